package gateway

import (
	"context"
	"strings"

	middleware "github.com/grpc-ecosystem/go-grpc-middleware/v2"
	"google.golang.org/grpc"
	"google.golang.org/grpc/metadata"
	"google.golang.org/protobuf/proto"

	"github.com/relayd/relayd/gateway/relaydv1"
	"github.com/relayd/relayd/internal/auth"
	"github.com/relayd/relayd/internal/fault"
)

// methodScopes reads the scope of each method from the service definition, and adds SpiceDB's.
func methodScopes() map[string]auth.Scope {
	scopes := map[string]auth.Scope{}
	service := relaydv1.File_relayd_v1_relayd_proto.Services().Get(0)
	for i := range service.Methods().Len() {
		method := service.Methods().Get(i)
		if scope, _ := proto.GetExtension(method.Options(), relaydv1.E_Scope).(string); scope != "" {
			scopes["/"+string(service.FullName())+"/"+string(method.Name())] = auth.Scope(scope)
		}
	}
	for _, method := range spiceDBReads {
		scopes[method] = auth.Query
	}
	return scopes
}

// isOpen reports whether a gRPC method needs no key.
func isOpen(method string) bool {
	return strings.HasPrefix(method, "/grpc.health.v1.") || strings.HasPrefix(method, "/grpc.reflection.")
}

// authenticate puts the caller that an Authorization header proves in the context.
func (s *Server) authenticate(ctx context.Context, header string) (context.Context, error) {
	scheme, credential, _ := strings.Cut(header, " ")
	if !strings.EqualFold(scheme, "Bearer") {
		return ctx, fault.New(fault.Unauthenticated, `send a key in the header "Authorization: Bearer KEY"`)
	}
	caller, err := s.auth.Authenticate(ctx, strings.TrimSpace(credential))
	if err != nil {
		return ctx, err
	}
	return auth.WithCaller(ctx, caller), nil
}

// authorize holds the caller against a method's scope. A method that has none needs admin.
func (s *Server) authorize(ctx context.Context, method string) error {
	scope, known := s.scopes[method]
	if !known {
		scope = auth.Admin
	}
	return auth.CallerOf(ctx).Require(scope)
}

func (s *Server) guard(ctx context.Context, method string) (context.Context, error) {
	if isOpen(method) {
		return ctx, nil
	}
	var header string
	if values := metadata.ValueFromIncomingContext(ctx, "authorization"); len(values) == 1 {
		header = values[0]
	}
	ctx, err := s.authenticate(ctx, header)
	if err != nil {
		return ctx, err
	}
	return ctx, s.authorize(ctx, method)
}

func (s *Server) guardUnary(ctx context.Context, request any, info *grpc.UnaryServerInfo, handler grpc.UnaryHandler) (response any, err error) {
	if ctx, err = s.guard(ctx, info.FullMethod); err == nil {
		response, err = handler(ctx, request)
	}
	return response, s.statusOf(info.FullMethod, err)
}

func (s *Server) guardStream(server any, stream grpc.ServerStream, info *grpc.StreamServerInfo, handler grpc.StreamHandler) error {
	ctx, err := s.guard(stream.Context(), info.FullMethod)
	if err == nil {
		err = handler(server, &middleware.WrappedServerStream{ServerStream: stream, WrappedContext: ctx})
	}
	return s.statusOf(info.FullMethod, err)
}
