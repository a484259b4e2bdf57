package gateway

import (
	"context"
	_ "embed"
	"errors"
	"io"
	"net/http"

	"github.com/grpc-ecosystem/grpc-gateway/v2/runtime"
	"google.golang.org/grpc"
	"google.golang.org/protobuf/proto"

	"github.com/relayd/relayd/gateway/relaydv1"
	"github.com/relayd/relayd/internal/auth"
	"github.com/relayd/relayd/internal/fault"
)

//go:embed relayd.swagger.json
var openAPI []byte

// A route is an HTTP endpoint that grpc-gateway does not serve.
type route struct {
	pattern string // as for http.ServeMux
	// scope is what the caller's key needs, unless open says that it needs none.
	scope auth.Scope
	open  bool
	// serve may return an error in place of writing an answer.
	serve func(http.ResponseWriter, *http.Request) error
}

// HTTP returns the handler of the REST API.
func (s *Server) HTTP() (http.Handler, error) {
	generated := runtime.NewServeMux(
		runtime.WithMarshalerOption(runtime.MIMEWildcard, strictJSON{}),
		runtime.WithDisablePathLengthFallback(),
		runtime.WithErrorHandler(func(_ context.Context, _ *runtime.ServeMux, _ runtime.Marshaler, w http.ResponseWriter, r *http.Request, err error) {
			if body, ok := r.Body.(*requestBody); ok && body.err != nil {
				err = body.err // the generated code keeps only its text
			}
			s.writeError(w, r, err)
		}),
		runtime.WithRoutingErrorHandler(func(_ context.Context, _ *runtime.ServeMux, _ runtime.Marshaler, w http.ResponseWriter, r *http.Request, status int) {
			writeJSON(w, status, describe(fault.New(fault.NotFound, "there is no %s %s; calls are POST, and /openapi.json lists them", r.Method, r.URL.Path)).body)
		}),
	)
	if err := relaydv1.RegisterRelaydHandlerClient(context.Background(), generated, relaydv1.NewRelaydClient(newLocalConn(s))); err != nil {
		return nil, err
	}
	mux := http.NewServeMux()
	mux.Handle("/", s.serveRoute(route{serve: func(w http.ResponseWriter, r *http.Request) error {
		r.Body = &requestBody{ReadCloser: r.Body, w: w}
		generated.ServeHTTP(w, r)
		return nil
	}}))
	for _, r := range s.routes() {
		if !r.open && r.scope == "" {
			r.scope = auth.Admin
		}
		mux.Handle(r.pattern, s.serveRoute(r))
	}
	return mux, nil
}

func (s *Server) routes() []route {
	routes := []route{
		{pattern: "GET /healthz", open: true, serve: serveHealth},
		{pattern: "GET /readyz", open: true, serve: s.serveReadiness},
		{pattern: "GET /openapi.json", open: true, serve: func(w http.ResponseWriter, _ *http.Request) error {
			writeRawJSON(w, http.StatusOK, openAPI)
			return nil
		}},
	}
	for _, more := range [][]route{s.eventRoutes(), s.webhookRoutes(), s.backupRoutes(), s.authZENRoutes(), s.consoleRoutes()} {
		routes = append(routes, more...)
	}
	return routes
}

func (s *Server) serveRoute(route route) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		ctx, err := r.Context(), error(nil)
		if !route.open {
			ctx, err = s.authenticate(ctx, r.Header.Get("Authorization"))
		}
		if err == nil && route.scope != "" {
			err = auth.CallerOf(ctx).Require(route.scope)
		}
		if err == nil {
			err = route.serve(w, r.WithContext(ctx))
		}
		if err != nil {
			s.writeError(w, r, err)
		}
	})
}

func readBody(w http.ResponseWriter, body io.ReadCloser) ([]byte, error) {
	raw, err := io.ReadAll(http.MaxBytesReader(w, body, MaxBody))
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return nil, fault.New(fault.TooLarge, "the body is over the limit of %d MiB; send it in parts", MaxBody>>20)
	}
	return raw, fault.In("body", err)
}

// A localConn carries grpc-gateway's calls to the service without a network, past the scope check.
type localConn struct {
	server  *Server
	methods map[string]grpc.MethodHandler
}

func newLocalConn(s *Server) localConn {
	c := localConn{server: s, methods: map[string]grpc.MethodHandler{}}
	for _, method := range relaydv1.Relayd_ServiceDesc.Methods {
		c.methods["/"+relaydv1.Relayd_ServiceDesc.ServiceName+"/"+method.MethodName] = method.Handler
	}
	return c
}

func (c localConn) Invoke(ctx context.Context, method string, request, response any, _ ...grpc.CallOption) error {
	if err := c.server.authorize(ctx, method); err != nil {
		return err
	}
	answer, err := c.methods[method](c.server, ctx, func(to any) error { return merge(to, request) }, nil)
	if err != nil {
		return err
	}
	return merge(response, answer)
}

func (localConn) NewStream(context.Context, *grpc.StreamDesc, string, ...grpc.CallOption) (grpc.ClientStream, error) {
	return nil, errors.New("the REST API has no streams")
}

func merge(to, from any) error {
	target, isTarget := to.(proto.Message)
	source, isSource := from.(proto.Message)
	if !isTarget || !isSource {
		return errors.New("not a protobuf message")
	}
	proto.Merge(target, source)
	return nil
}
