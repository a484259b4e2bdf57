// Package gateway serves relayd's API, as gRPC and as REST, from one service definition.
//
// Both ways in pass the same guard before a byte of the request's body is read, and reach the same
// methods. Errors become statuses in one place.
// This package serves the relayd command; applications use the client and gateway/relaydv1 packages.
package gateway

//go:generate go tool -modfile=../tools/go.mod buf generate

import (
	"context"
	"log/slog"
	"strings"
	"sync/atomic"

	"go.opentelemetry.io/otel/trace"
	"golang.org/x/time/rate"

	"github.com/relayd/relayd/gateway/relaydv1"
	"github.com/relayd/relayd/internal/auth"
	"github.com/relayd/relayd/internal/node"
	"github.com/relayd/relayd/internal/sync/source"
)

// Options are what a gateway serves. Node and Auth are required.
type Options struct {
	Node *node.Node
	Auth auth.Authenticator
	// Keys are what the calls about keys manage. They prove callers only if Auth asks them.
	Keys    *auth.Keyring
	Sources *source.Set
	Version string
	Limits  Limits
	// PublicURL is where clients reach the REST API, if a request's own host and scheme do not tell.
	PublicURL string
	// Tracer starts a span for each call.
	Tracer trace.Tracer
	// Observe sees each finished call, on the call's goroutine. It must not block.
	Observe func(Call)
}

// A Server implements the API.
type Server struct {
	relaydv1.UnimplementedRelaydServer

	node      *node.Node
	auth      auth.Authenticator
	keys      *auth.Keyring
	sources   *source.Set
	version   string
	publicURL string

	limits                  Limits
	keyed, keyless, watches slots
	bodyBytes               atomic.Int64

	log      *slog.Logger
	logQuota *rate.Limiter // for failed calls, which an outage makes by the thousand
	metrics  requestMetrics
	tracer   trace.Tracer
	observe  func(Call)

	leaving    atomic.Bool
	watching   context.Context // ends with EndWatches
	endWatches context.CancelFunc
}

// New returns a server that listens nowhere yet.
func New(o Options) *Server {
	s := &Server{
		node: o.Node, auth: o.Auth, keys: o.Keys, sources: o.Sources, version: o.Version, publicURL: strings.TrimSuffix(o.PublicURL, "/"),
		limits: o.Limits.orDefaults(), log: o.Node.Options.Log, logQuota: rate.NewLimiter(1, 20), tracer: o.Tracer, observe: o.Observe,
	}
	s.keyed.setLimit(s.limits.InFlight, "requests in flight (--max-in-flight)")
	s.keyless.setLimit(s.limits.InFlight, "requests without a key in flight (--max-in-flight)")
	s.watches.setLimit(s.limits.InFlight, "open watches (--max-in-flight)")
	s.watching, s.endWatches = context.WithCancel(context.Background())
	s.registerMetrics(o.Node.Options.Metrics)
	return s
}

// Leave makes the server report that it is not ready, and ask HTTP clients to connect anew. It goes on
// answering.
func (s *Server) Leave() { s.leaving.Store(true) }

// EndWatches ends the streams that would never end by themselves, now and from now on.
func (s *Server) EndWatches() { s.endWatches() }

func actorOf(ctx context.Context) string { return auth.CallerOf(ctx).Name }
