package main

import (
	"context"
	"errors"
	"io"
	"net/url"
	"os"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/relayd/relayd/gateway"
	"github.com/relayd/relayd/internal/node"
	"github.com/relayd/relayd/internal/telemetry"
	"github.com/relayd/relayd/schema"
)

// startupPatience is how long the server waits to be ready before it listens anyway, to say why it is not.
const startupPatience = 5 * time.Second

type serveOptions struct {
	node      node.Options
	gateway   gateway.Options
	config    configFile
	access    accessOptions
	ports     portOptions
	log       telemetry.LogOptions
	traces    telemetry.TraceOptions
	decisions decisionLog
	packs     []string
	demo      bool
}

func newServeCommand() *cobra.Command {
	o := &serveOptions{node: node.DefaultOptions()}
	cmd := &cobra.Command{
		Use:     "serve",
		Short:   "Run the server",
		Example: "  relayd serve --demo\n  relayd serve --pack sites --pack ./my-pack --data-dir /var/lib/relayd",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			err := o.run(cmd.Context(), cmd.Flags(), cmd.OutOrStdout(), cmd.ErrOrStderr())
			if cmd.Context().Err() != nil && errors.Is(err, context.Canceled) {
				return nil // told to stop while it was starting
			}
			return err
		},
	}
	flags := cmd.Flags()
	flags.BoolVar(&o.demo, "demo", false, "load the packs' demo events, into a throwaway store unless --data-dir is given")
	flags.StringArrayVar(&o.packs, "pack", nil, "built-in `name` or folder of a pack to load; repeat it for more (default: all built in)")
	flags.StringVar(&o.gateway.PublicURL, "public-url", "", "`URL` at which clients reach the REST API, if a proxy hides it")
	o.node.Flags(flags)
	o.gateway.Limits.Flags(flags)
	o.config.flags(flags)
	o.access.flags(flags)
	o.ports.flags(flags)
	o.log.Flags(flags)
	o.traces.Flags(flags)
	o.decisions.flags(flags)
	return cmd
}

func (o *serveOptions) run(ctx context.Context, flags *pflag.FlagSet, out, logs io.Writer) (err error) {
	if err := o.configure(flags, logs); err != nil {
		return err
	}
	access, err := o.access.load(o.node.Log)
	if err != nil {
		return err
	}
	var flushTraces func()
	if o.gateway.Tracer, flushTraces, err = o.traces.Open(ctx, buildVersion(), o.node.Log); err != nil {
		return err
	}
	defer flushTraces()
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
	n.Go(tuneCollector)
	if o.gateway.Observe, err = o.decisions.open(n); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, o.decisions.close()) }()
	return o.serve(ctx, n, access, out)
}

// configure completes and checks the options.
func (o *serveOptions) configure(flags *pflag.FlagSet, logs io.Writer) (err error) {
	if err := o.config.load(flags); err != nil {
		return err
	}
	if o.node.Log, err = o.log.Open(logs); err != nil {
		return err
	}
	if err := o.gateway.Limits.Check(); err != nil {
		return err
	}
	if u, err := url.Parse(o.gateway.PublicURL); o.gateway.PublicURL != "" && (err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https") {
		return errors.New("--public-url must start with http:// or https://")
	}
	if o.demo && o.node.Store.External() && !flags.Changed("data-dir") {
		return errors.New("--demo would give its people rights in the store of --datastore or --spicedb-endpoint; leave one out, or add --data-dir to say that you mean it")
	}
	packs, err := schema.LoadAll(o.packs)
	if err != nil {
		return err
	}
	o.node.Packs, err = schema.Compose(packs)
	return err
}

func (o *serveOptions) serve(ctx context.Context, n *node.Node, access access, out io.Writer) error {
	key, keyFile, err := firstKey(o.access.adminKey, o.node.Store.DataDir)
	if err != nil {
		return err
	}
	o.gateway.Node, o.gateway.Version = n, buildVersion()
	if o.gateway.Auth, o.gateway.Keys, err = access.start(ctx, n, key); err != nil {
		return err
	}
	patient, cancel := context.WithTimeout(ctx, startupPatience)
	_ = n.AwaitReady(patient) // /readyz reports what is wrong
	cancel()
	ports, err := o.ports.listen(ctx, access.certs, o.node.Log)
	if err != nil {
		return err
	}
	defer ports.close()
	if o.demo {
		if err := n.LoadDemo(ctx, o.node.Packs.Packs); err != nil {
			return err
		}
	}
	if o.gateway.Sources, err = o.config.startSources(n); err != nil {
		return err
	}
	forget := announce(ctx, out, n, runningServer{URL: ports.url(), GRPCAddr: ports.grpc.Addr().String(), Key: key, KeyFile: keyFile}, o.demo)
	defer forget()
	return ports.serve(ctx, gateway.New(o.gateway))
}
