package gateway

import (
	"cmp"
	"context"
	_ "embed"
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/grpc-ecosystem/grpc-gateway/v2/runtime"
	"go.yaml.in/yaml/v3"
	"google.golang.org/grpc"
	"google.golang.org/grpc/metadata"
	"google.golang.org/protobuf/proto"

	"github.com/relayd/relayd/gateway/relaydv1"
	"github.com/relayd/relayd/internal/fault"
)

//go:embed proto/routes.yaml
var routeRules []byte

// generatedRoutes gives each method of the service its route, served by grpc-gateway's code.
func (s *Server) generatedRoutes() ([]route, error) {
	var config struct {
		HTTP struct {
			Rules []struct{ Selector, Post string }
		}
	}
	if err := yaml.Unmarshal(routeRules, &config); err != nil {
		return nil, fmt.Errorf("routes.yaml: %w", err)
	}
	generated := runtime.NewServeMux(
		runtime.WithMarshalerOption(runtime.MIMEWildcard, strictJSON{}),
		runtime.WithDisablePathLengthFallback(),
		runtime.WithIncomingHeaderMatcher(func(string) (string, bool) { return "", false }),
		runtime.WithErrorHandler(func(_ context.Context, _ *runtime.ServeMux, _ runtime.Marshaler, w http.ResponseWriter, _ *http.Request, err error) {
			x := w.(*exchange)
			x.failure = cmp.Or(x.undecoded, err) // of the first, the generated code keeps only the text
		}),
	)
	serve := func(w http.ResponseWriter, r *http.Request) error {
		if err := requireJSON(r.Header.Get("Content-Type")); err != nil {
			return err
		}
		generated.ServeHTTP(w, r)
		return w.(*exchange).failure
	}
	var routes []route
	for _, rule := range config.HTTP.Rules {
		method := strings.TrimPrefix(rule.Selector, relaydv1.Relayd_ServiceDesc.ServiceName+".")
		routes = append(routes, route{pattern: "POST " + rule.Post, scope: scopeOf(method), serve: serve})
	}
	return routes, relaydv1.RegisterRelaydHandlerClient(context.Background(), generated, relaydv1.NewRelaydClient(newLocalConn(s)))
}

// requireJSON also passes the types that curl and fetch send when they are not told one.
func requireJSON(contentType string) error {
	mediaType, _, _ := strings.Cut(contentType, ";")
	switch mediaType = strings.ToLower(strings.TrimSpace(mediaType)); mediaType {
	case "application/json", "", "application/x-www-form-urlencoded", "text/plain", "application/octet-stream":
		return nil
	}
	if strings.HasSuffix(mediaType, "+json") {
		return nil
	}
	return fault.New(fault.Unsupported, "the content type %.60q is not read; send application/json", mediaType)
}

// A localConn carries grpc-gateway's calls to the service without a network. They have passed the guard.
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
	// grpc-gateway has put the caller's key in the outgoing metadata, from where it would travel to SpiceDB.
	var outgoing metadata.MD
	if admitted, ok := ctx.Value(callKey{}).(*call); ok {
		outgoing, _ = metadata.FromOutgoingContext(admitted)
	}
	ctx = metadata.NewOutgoingContext(ctx, outgoing)
	answer, err := c.methods[method](c.server, ctx, func(to any) error { return merge(to, request) }, nil)
	asked, _ := request.(proto.Message)
	answered, _ := answer.(proto.Message)
	if note(ctx, asked, answered); err != nil {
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
