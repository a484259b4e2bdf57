package main

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"sync"
	"time"

	"github.com/spf13/pflag"
	"golang.org/x/sync/errgroup"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"

	"github.com/relayd/relayd/gateway"
	"github.com/relayd/relayd/internal/certs"
)

// portOptions say where the server listens, and how it stops.
type portOptions struct {
	httpAddr, grpcAddr, metricsAddr string
	shutdownDelay, shutdownGrace    time.Duration
}

func (o *portOptions) flags(flags *pflag.FlagSet) {
	flags.StringVar(&o.httpAddr, "http-addr", defaultHTTPAddr, "`address` of the REST API")
	flags.StringVar(&o.grpcAddr, "grpc-addr", "127.0.0.1:50051", "`address` of the gRPC API")
	flags.StringVar(&o.metricsAddr, "metrics-addr", "", "`address` of a further port with only /metrics and the probes, without key or TLS")
	flags.DurationVar(&o.shutdownDelay, "shutdown-delay", 0, "how long to go on serving after SIGTERM while not ready, so that load balancers notice")
	flags.DurationVar(&o.shutdownGrace, "shutdown-grace", 20*time.Second, "how long calls in flight then have to finish")
}

// ports are the open listeners. Without --metrics-addr the third is nil.
type ports struct {
	options             portOptions
	certs               *certs.Files // nil without TLS
	log                 *slog.Logger
	rest, grpc, metrics net.Listener
}

func (o portOptions) listen(ctx context.Context, files *certs.Files, log *slog.Logger) (*ports, error) {
	p := &ports{options: o, certs: files, log: log}
	var err error
	if p.rest, err = listen(ctx, "http-addr", o.httpAddr); err == nil {
		p.grpc, err = listen(ctx, "grpc-addr", o.grpcAddr)
	}
	if err == nil && o.metricsAddr != "" {
		p.metrics, err = listen(ctx, "metrics-addr", o.metricsAddr)
	}
	if err != nil {
		p.close()
		return nil, err
	}
	if files == nil && (!isLoopback(p.rest) || !isLoopback(p.grpc)) {
		log.Warn("listening beyond loopback without TLS, so keys cross the network in the clear unless a proxy or mesh encrypts them")
	}
	return p, nil
}

func listen(ctx context.Context, flag, address string) (net.Listener, error) {
	if address == "" { // to net.Listen that is every interface
		return nil, fmt.Errorf("--%s is empty; want HOST:PORT", flag)
	}
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", address)
	if err != nil {
		return nil, fmt.Errorf("%w; choose another address with --%s", err, flag)
	}
	return listener, nil
}

func isLoopback(listener net.Listener) bool {
	address, ok := listener.Addr().(*net.TCPAddr)
	return ok && address.IP.IsLoopback()
}

func (p *ports) close() {
	for _, listener := range []net.Listener{p.rest, p.grpc, p.metrics} {
		if listener != nil {
			_ = listener.Close() // Its server may have closed it.
		}
	}
}

func (p *ports) url() string {
	if p.certs != nil {
		return "https://" + p.rest.Addr().String()
	}
	return "http://" + p.rest.Addr().String()
}

// serve answers until ctx ends or a listener fails, and returns once the calls have drained.
func (p *ports) serve(ctx context.Context, api *gateway.Server) error {
	handler, err := api.HTTP()
	if err != nil {
		return err
	}
	restListener, grpcOptions := p.rest, []grpc.ServerOption(nil)
	if p.certs != nil {
		restListener = tls.NewListener(p.rest, p.certs.Config("h2", "http/1.1"))
		grpcOptions = append(grpcOptions, grpc.Creds(credentials.NewTLS(p.certs.Config("h2"))))
	}
	restServer, grpcServer, monitoring := api.HTTPServer(handler), api.GRPC(grpcOptions...), api.HTTPServer(api.Monitoring())

	group, ctx := errgroup.WithContext(ctx)
	run := func(serve func(net.Listener) error, listener net.Listener) {
		group.Go(func() error {
			if err := serve(listener); !errors.Is(err, http.ErrServerClosed) && !errors.Is(err, grpc.ErrServerStopped) {
				return err
			}
			return nil
		})
	}
	run(restServer.Serve, restListener)
	run(grpcServer.Serve, p.grpc)
	if p.metrics != nil {
		run(monitoring.Serve, p.metrics)
		p.log.Info("serving metrics", "url", "http://"+p.metrics.Addr().String()+"/metrics")
	}
	<-ctx.Done()
	p.drain(api, restServer, grpcServer)
	return errors.Join(monitoring.Close(), group.Wait()) // last, so that the process is seen alive while it drains
}

func (p *ports) drain(api *gateway.Server, restServer *http.Server, grpcServer *grpc.Server) {
	api.Leave()
	p.log.Info("shutting down", "delay", p.options.shutdownDelay.String(), "grace", p.options.shutdownGrace.String())
	time.Sleep(p.options.shutdownDelay)
	api.EndWatches()

	cutOff := time.AfterFunc(p.options.shutdownGrace, func() {
		p.log.Warn("the grace period is over, so the calls still in flight are cut off")
		_ = restServer.Close() // Its listener is closed already.
		grpcServer.Stop()
	})
	defer cutOff.Stop()
	var draining sync.WaitGroup
	draining.Go(grpcServer.GracefulStop)
	draining.Go(func() { _ = restServer.Shutdown(context.Background()) }) // As above; cutOff bounds it.
	draining.Wait()
}
