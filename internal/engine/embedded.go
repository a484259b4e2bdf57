package engine

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/authzed/spicedb/pkg/cmd/server"
	"github.com/authzed/spicedb/pkg/cmd/util"
	"github.com/authzed/spicedb/pkg/datastore"
	"github.com/prometheus/client_golang/prometheus"
	"google.golang.org/grpc"
)

// embeddedMaxUpdates trades the cost of a commit against how long one write holds the lock.
const embeddedMaxUpdates = 4000

// Embed runs SpiceDB in this process, on a datastore that the engine then owns. It opens no port and
// sends no telemetry.
func Embed(ctx context.Context, store datastore.Datastore) (*Engine, error) {
	return embed(ctx, store, embeddedMaxUpdates)
}

func embed(ctx context.Context, store datastore.Datastore, maxUpdates int) (*Engine, error) {
	running, stop := context.WithCancel(context.WithoutCancel(ctx))
	spicedb, err := embeddedConfig(store).Complete(running)
	if err != nil {
		stop()
		return nil, errors.Join(fmt.Errorf("start SpiceDB: %w", err), store.Close())
	}
	stopped := make(chan error, 1)
	go func() { stopped <- spicedb.Run(running) }()
	halt := func() error {
		stop()
		err := <-stopped
		if errors.Is(err, context.Canceled) || errors.Is(err, grpc.ErrServerStopped) {
			err = nil
		}
		return errors.Join(err, store.Close())
	}
	conn, err := spicedb.NewClient(grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(math.MaxInt32)), grpc.WithIdleTimeout(0))
	if err != nil {
		return nil, errors.Join(fmt.Errorf("connect to SpiceDB: %w", err), halt())
	}
	return New(conn, maxUpdates, func() error { return errors.Join(conn.Close(), halt()) }), nil
}

func embeddedConfig(store datastore.Datastore) *server.Config {
	c := server.NewConfigWithOptionsAndDefaults()
	c.Datastore = store

	c.GRPCServer = util.GRPCServerConfig{Network: util.BufferedNetwork, Enabled: true, BufferSize: 1 << 20}
	c.DispatchServer.Enabled = false
	c.HTTPGateway.HTTPEnabled = false
	c.MetricsAPI.HTTPEnabled = false
	c.SilentlyDisableTelemetry = true
	c.TelemetryEndpoint = ""
	// Only this process can reach the listener, and the gateway has checked the caller's key.
	c.GRPCAuthFunc = func(ctx context.Context) (context.Context, error) { return ctx, nil }

	// These caches are keyed by revision. On an idle store they would go on allowing through a tuple
	// that has expired.
	c.DispatchCacheConfig.Enabled = false
	c.ClusterDispatchCacheConfig.Enabled = false
	c.LR3ResourceChunkCacheConfig.Enabled = false
	c.NamespaceCacheConfig.Metrics = false
	c.StoredSchemaCacheConfig.Metrics = false
	c.DispatchClientMetricsEnabled = false
	c.DispatchClusterMetricsEnabled = false
	c.OTel.PrometheusRegistry = prometheus.NewRegistry()

	c.EnableMemoryProtectionMiddleware = false
	c.MaximumUpdatesPerWrite = embeddedMaxUpdates
	c.WatchHeartbeat = 100 * time.Millisecond // the floor; it bounds the lag of Watch on PostgreSQL
	c.ShutdownGracePeriod = time.Second
	return c
}
