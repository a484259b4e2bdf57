// Package apitest serves the whole API inside a test's own process, on free loopback ports.
package apitest

import (
	"net"
	"net/http/httptest"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/relayd/relayd/gateway"
	"github.com/relayd/relayd/internal/auth"
	"github.com/relayd/relayd/internal/node/nodetest"
	"github.com/relayd/relayd/internal/sync/source"
	"github.com/relayd/relayd/schema"
)

// Key is the admin key of every server.
const Key = "apitest-admin-key-0123456789"

// A Server is a node behind a gateway. It stops when its test ends.
type Server struct {
	nodetest.Node
	URL, GRPCAddr string
}

// Demo serves packs, by name or folder, with their demo events.
func Demo(tb testing.TB, namesOrDirs ...string) Server {
	tb.Helper()
	packs, err := schema.LoadAll(namesOrDirs)
	require.NoError(tb, err)
	set, err := schema.Compose(packs)
	require.NoError(tb, err)
	s := Start(tb, set)
	require.NoError(tb, s.LoadDemo(tb.Context(), packs))
	return s
}

// Start serves packs with an empty store, and runs any sources.
func Start(tb testing.TB, packs *schema.Set, sources ...source.Config) Server {
	tb.Helper()
	n := nodetest.Start(tb, nodetest.Options(tb, packs))
	running := source.New(sources, source.Options{Intake: n.Intake, Log: n.Options.Log, Metrics: n.Options.Metrics, Now: n.Options.Now})
	n.Go(running.Run)
	api := gateway.New(gateway.Options{Node: n.Node, Auth: auth.AdminKey(Key), Sources: running, Version: "test"})

	handler, err := api.HTTP()
	require.NoError(tb, err)
	rest := httptest.NewServer(handler)
	tb.Cleanup(rest.Close)

	listener, err := new(net.ListenConfig).Listen(tb.Context(), "tcp", "127.0.0.1:0")
	require.NoError(tb, err)
	grpcServer, served := api.GRPC(), make(chan struct{})
	go func() {
		defer close(served)
		_ = grpcServer.Serve(listener) // it fails only if the test ended before it began
	}()
	tb.Cleanup(func() {
		grpcServer.Stop()
		<-served
	})
	return Server{Node: n, URL: rest.URL, GRPCAddr: listener.Addr().String()}
}
