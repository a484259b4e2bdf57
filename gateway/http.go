package gateway

import (
	"cmp"
	_ "embed"
	"errors"
	"io"
	"log/slog"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/relayd/relayd/internal/auth"
	"github.com/relayd/relayd/internal/fault"
)

//go:embed relayd.swagger.json
var openAPI []byte

// idleTimeout is above that of common load balancers, so that it is they who close an idle connection.
const idleTimeout = 11 * time.Minute

// A route is an HTTP endpoint.
type route struct {
	pattern string // as for http.ServeMux
	// scope is what the caller's key needs, unless open says that it needs none. None means admin.
	scope auth.Scope
	open  bool
	// probe exempts the route from the limit on requests in flight.
	probe bool
	// stream is for a body or an answer of any size. The client may stall for longer, and the request's
	// context ends if its key stops working.
	stream bool
	// serve may return an error in place of writing an answer. One after it has written breaks the
	// connection, so that a part is not taken for the whole.
	serve func(http.ResponseWriter, *http.Request) error
	// fail, if set, writes the route's errors in place of writeError.
	fail func(http.ResponseWriter, *http.Request, error)
}

// HTTP returns the handler of the REST API.
func (s *Server) HTTP() (http.Handler, error) {
	routes, err := s.routes()
	if err != nil {
		return nil, err
	}
	mux := s.muxOf(routes)
	mux.Handle("/v1/", s.serveRoute(route{pattern: "unknown", scope: anyScope, serve: refuseUnknown(mux)}))
	return mux, nil
}

// Monitoring returns a handler of the probes and the metrics alone, which asks for no key.
func (s *Server) Monitoring() http.Handler {
	return s.muxOf(append(s.probeRoutes(), route{pattern: "GET /metrics", open: true, probe: true, serve: s.serveMetrics()}))
}

// HTTPServer returns a server for one of the handlers, with the limits on headers and slow clients.
func (s *Server) HTTPServer(handler http.Handler) *http.Server {
	return &http.Server{
		Handler: handler, MaxHeaderBytes: MaxHeader, ReadTimeout: s.limits.ClientTimeout, IdleTimeout: idleTimeout,
		HTTP2: &http.HTTP2Config{WriteByteTimeout: streamPatience * s.limits.ClientTimeout},
		// Its reports are of clients' failed handshakes, which anybody can cause.
		ErrorLog: slog.NewLogLogger(s.log.Handler(), slog.LevelDebug),
	}
}

func (s *Server) muxOf(routes []route) *http.ServeMux {
	mux := http.NewServeMux()
	for _, r := range routes {
		mux.Handle(r.pattern, s.serveRoute(r))
	}
	mux.Handle("/", s.serveRoute(route{pattern: "unknown", open: true, serve: refuseUnknown(mux)}))
	return mux
}

// routes lists every route. One that is written by hand replaces the generated one with its pattern.
func (s *Server) routes() ([]route, error) {
	routes := slices.Concat(s.probeRoutes(), []route{
		{pattern: "GET /metrics", scope: auth.Query, probe: true, serve: s.serveMetrics()},
		{pattern: "GET /openapi.json", open: true, serve: func(w http.ResponseWriter, _ *http.Request) error {
			writeRawJSON(w, http.StatusOK, openAPI)
			return nil
		}},
	}, s.eventRoutes(), s.webhookRoutes(), s.backupRoutes(), s.authZENRoutes(), s.consoleRoutes())
	generated, err := s.generatedRoutes()
	for _, g := range generated {
		if !slices.ContainsFunc(routes, func(r route) bool { return r.pattern == g.pattern }) {
			routes = append(routes, g)
		}
	}
	return routes, err
}

// refuseUnknown stands in for the mux's own 404 and 405, which are plain text.
func refuseUnknown(mux *http.ServeMux) func(http.ResponseWriter, *http.Request) error {
	return func(w http.ResponseWriter, r *http.Request) error {
		for _, method := range []string{http.MethodPost, http.MethodGet} {
			other := *r
			other.Method = method
			if _, pattern := mux.Handler(&other); strings.HasPrefix(pattern, method+" ") {
				w.Header().Set("Allow", method)
				return fault.New(fault.Unimplemented, "%.200s takes %s, and not %.20s", r.URL.Path, method, r.Method)
			}
		}
		return fault.New(fault.NotFound, "there is no %.200s; /openapi.json lists the calls", r.URL.Path)
	}
}

// externalURL is the scheme and host at which the request's sender reaches this server, with no final slash.
func (s *Server) externalURL(r *http.Request) string {
	scheme := "http"
	if r.TLS != nil || r.Header.Get("X-Forwarded-Proto") == "https" {
		scheme = "https"
	}
	return cmp.Or(s.publicURL, scheme+"://"+r.Host)
}

func readBody(w http.ResponseWriter, body io.ReadCloser) ([]byte, error) {
	if known, ok := body.(*requestBody); ok && known.declared > MaxBody {
		return nil, errBodyTooLarge
	}
	raw, err := io.ReadAll(http.MaxBytesReader(w, body, MaxBody))
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return nil, errBodyTooLarge
	}
	return raw, fault.In("body", err)
}
