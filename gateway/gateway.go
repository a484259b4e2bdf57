// Package gateway serves relayd's API, as gRPC and as REST, from one service definition.
//
// Both ways in pass the same guard and reach the same methods, and errors become statuses in one place.
// This package serves the relayd command; applications use the client and gateway/relaydv1 packages.
package gateway

//go:generate go tool -modfile=../tools/go.mod buf generate

import (
	"context"
	"log/slog"
	"math"

	"google.golang.org/grpc"
	"google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/reflection"

	"github.com/relayd/relayd/gateway/relaydv1"
	"github.com/relayd/relayd/internal/auth"
	"github.com/relayd/relayd/internal/node"
	"github.com/relayd/relayd/internal/sync/source"
)

// MaxBody bounds a request, in bytes.
const MaxBody = 32 << 20

// Options are what a gateway serves.
type Options struct {
	Node    *node.Node
	Auth    auth.Authenticator
	Sources *source.Set
	Version string
}

// A Server implements the API.
type Server struct {
	relaydv1.UnimplementedRelaydServer

	node    *node.Node
	auth    auth.Authenticator
	sources *source.Set
	version string
	log     *slog.Logger
	scopes  map[string]auth.Scope // by full gRPC method name
}

// New returns a server that listens nowhere yet.
func New(o Options) *Server {
	return &Server{node: o.Node, auth: o.Auth, sources: o.Sources, version: o.Version, log: o.Node.Options.Log, scopes: methodScopes()}
}

// GRPC returns a gRPC server with relayd's service, the read side of SpiceDB's, health and reflection.
func (s *Server) GRPC(options ...grpc.ServerOption) *grpc.Server {
	server := grpc.NewServer(append(options,
		grpc.MaxRecvMsgSize(MaxBody), grpc.MaxSendMsgSize(math.MaxInt32),
		grpc.UnaryInterceptor(s.guardUnary), grpc.StreamInterceptor(s.guardStream))...)
	relaydv1.RegisterRelaydServer(server, s)
	s.registerSpiceDB(server)
	grpc_health_v1.RegisterHealthServer(server, healthServer{ready: s.node.Ready})
	reflection.Register(server)
	return server
}

func actorOf(ctx context.Context) string { return auth.CallerOf(ctx).Name }
