package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"os"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"golang.org/x/sync/errgroup"

	"github.com/relayd/relayd/gateway"
	"github.com/relayd/relayd/internal/auth"
	"github.com/relayd/relayd/internal/node"
	"github.com/relayd/relayd/schema"
)

const (
	// startupPatience is how long the server waits to be ready before it listens anyway, to say why it is not.
	startupPatience = 5 * time.Second
	shutdownGrace   = 10 * time.Second
)

type serveOptions struct {
	node               node.Options
	config             configFile
	packs              []string
	demo               bool
	httpAddr, grpcAddr string
	adminKey           string
}

func newServeCommand() *cobra.Command {
	o := &serveOptions{node: node.DefaultOptions()}
	cmd := &cobra.Command{
		Use:     "serve",
		Short:   "Run the server",
		Example: "  relayd serve --demo\n  relayd serve --pack sites --pack ./my-pack --data-dir /var/lib/relayd",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return o.run(cmd.Context(), cmd.Flags(), cmd.OutOrStdout())
		},
	}
	flags := cmd.Flags()
	flags.BoolVar(&o.demo, "demo", false, "load the packs' demo events, into a throwaway store unless --data-dir is given")
	flags.StringArrayVar(&o.packs, "pack", nil, "built-in `name` or folder of a pack to load; repeat it for more (default: all built in)")
	flags.StringVar(&o.httpAddr, "http-addr", defaultHTTPAddr, "`address` of the REST API")
	flags.StringVar(&o.grpcAddr, "grpc-addr", "127.0.0.1:50051", "`address` of the gRPC API")
	flags.StringVar(&o.adminKey, "admin-key", "", "first `key`; give it as RELAYD_ADMIN_KEY (default: one made and kept in the data directory)")
	o.node.Flags(flags)
	o.config.flags(flags)
	return cmd
}

func (o *serveOptions) run(ctx context.Context, flags *pflag.FlagSet, out io.Writer) (err error) {
	if err := o.config.load(flags); err != nil {
		return err
	}
	o.node.Log = slog.New(slog.NewTextHandler(os.Stderr, nil))
	packs, err := schema.LoadAll(o.packs)
	if err != nil {
		return err
	}
	if o.node.Packs, err = schema.Compose(packs); err != nil {
		return err
	}
	if o.demo && !flags.Changed("data-dir") {
		if o.node.Store.DataDir, err = os.MkdirTemp("", "relayd-demo-"); err != nil {
			return err
		}
		defer func() { err = errors.Join(err, os.RemoveAll(o.node.Store.DataDir)) }()
	}
	n, err := node.Open(ctx, o.node)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, n.Close()) }()
	return o.serve(ctx, n, out)
}

func (o *serveOptions) serve(ctx context.Context, n *node.Node, out io.Writer) error {
	key, keyFile, err := firstKey(o.adminKey, o.node.Store.DataDir)
	if err != nil {
		return err
	}
	patient, cancel := context.WithTimeout(ctx, startupPatience)
	_ = n.AwaitReady(patient) // /readyz reports what is wrong
	cancel()
	if o.demo {
		if err := n.LoadDemo(ctx, o.node.Packs.Packs); err != nil {
			return err
		}
	}
	sources, err := o.config.startSources(n)
	if err != nil {
		return err
	}
	api := gateway.New(gateway.Options{Node: n, Auth: auth.AdminKey(key), Sources: sources, Version: buildVersion()})
	handler, err := api.HTTP()
	if err != nil {
		return err
	}
	httpListener, err := listen(ctx, "http-addr", o.httpAddr)
	if err != nil {
		return err
	}
	grpcListener, err := listen(ctx, "grpc-addr", o.grpcAddr)
	if err != nil {
		return errors.Join(err, httpListener.Close())
	}
	running := runningServer{URL: "http://" + httpListener.Addr().String(), GRPCAddr: grpcListener.Addr().String(), Key: key, KeyFile: keyFile}
	forget := announce(ctx, out, n, running, o.demo)
	defer forget()

	httpServer, grpcServer := &http.Server{Handler: handler, ReadHeaderTimeout: 10 * time.Second}, api.GRPC()
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return grpcServer.Serve(grpcListener) })
	group.Go(func() error {
		if err := httpServer.Serve(httpListener); !errors.Is(err, http.ErrServerClosed) {
			return err
		}
		return nil
	})
	group.Go(func() error {
		<-ctx.Done()
		grace, cancel := context.WithTimeout(context.WithoutCancel(ctx), shutdownGrace)
		defer cancel()
		context.AfterFunc(grace, grpcServer.Stop)
		grpcServer.GracefulStop()
		return httpServer.Shutdown(grace)
	})
	return group.Wait()
}

func listen(ctx context.Context, flag, address string) (net.Listener, error) {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", address)
	if err != nil {
		return nil, fmt.Errorf("%w; choose another address with --%s", err, flag)
	}
	return listener, nil
}
