package gateway

import (
	"context"
	"math"
	"runtime"
	"slices"
	"strings"
	"time"

	v1 "github.com/authzed/authzed-go/proto/authzed/api/v1"
	"google.golang.org/grpc"
	"google.golang.org/grpc/encoding"
	"google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/keepalive"
	"google.golang.org/grpc/reflection"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/relayd/relayd/gateway/relaydv1"
	"github.com/relayd/relayd/internal/auth"
	"github.com/relayd/relayd/internal/fault"
)

const (
	// Fixed windows spare the pings with which gRPC would measure each connection.
	streamWindow     = 1 << 20
	connectionWindow = 16 << 20
	// workersPerCore goroutines keep their grown stacks from call to call. More start when all are busy.
	workersPerCore = 16
	// connectionGrace is how long streams may go on using a connection that has passed its age.
	connectionGrace = time.Hour
)

// GRPC returns a gRPC server with relayd's service, the read side of SpiceDB's, health and reflection.
func (s *Server) GRPC(options ...grpc.ServerOption) *grpc.Server {
	methods := map[string]*endpoint{}
	unknown := &endpoint{protocol: "grpc", name: "unknown", scope: anyScope, slots: &s.keyed}
	server := grpc.NewServer(append([]grpc.ServerOption{
		grpc.MaxRecvMsgSize(MaxBody), grpc.MaxSendMsgSize(math.MaxInt32), grpc.MaxHeaderListSize(MaxHeader),
		// Above the limit on requests, since a client queues the calls that it may not start.
		grpc.MaxConcurrentStreams(uint32(min(4*s.limits.InFlight+100, math.MaxInt32))),
		grpc.StaticStreamWindowSize(streamWindow), grpc.StaticConnWindowSize(connectionWindow),
		grpc.NumStreamWorkers(uint32(workersPerCore * runtime.GOMAXPROCS(0))),
		grpc.ConnectionTimeout(s.limits.ClientTimeout), grpc.WaitForHandlers(true),
		grpc.KeepaliveParams(keepalive.ServerParameters{MaxConnectionAge: s.limits.ConnectionAge, MaxConnectionAgeGrace: connectionGrace, Time: time.Minute}),
		grpc.KeepaliveEnforcementPolicy(keepalive.EnforcementPolicy{MinTime: 5 * time.Second, PermitWithoutStream: true}),
		grpc.ForceServerCodecV2(requestCodec{encoding.GetCodecV2("proto")}),
		grpc.UnknownServiceHandler(func(_ any, stream grpc.ServerStream) error {
			name, _ := grpc.MethodFromServerStream(stream)
			return fault.New(fault.Unimplemented, "there is no method %.200s; reflection lists those that there are", name)
		}),
		grpc.StreamInterceptor(func(service any, stream grpc.ServerStream, info *grpc.StreamServerInfo, handler grpc.StreamHandler) error {
			if e := methods[info.FullMethod]; e != nil {
				return s.serveStream(e, service, stream, handler)
			}
			return s.serveStream(unknown, service, stream, handler)
		}),
		grpc.UnaryInterceptor(func(_ context.Context, _ any, info *grpc.UnaryServerInfo, _ grpc.UnaryHandler) (any, error) {
			return nil, describe(fault.New(fault.Internal, "%s was registered past the guard", info.FullMethod)).status().Err()
		}),
	}, options...)...)

	registrar := streamRegistrar{server}
	relaydv1.RegisterRelaydServer(registrar, s)
	s.registerSpiceDB(server)
	grpc_health_v1.RegisterHealthServer(registrar, healthServer{ready: s.ready})
	reflection.Register(registrar)
	for service, info := range server.GetServiceInfo() {
		for _, method := range info.Methods {
			e := s.methodEndpoint(service, method)
			methods[e.name] = e
		}
	}
	return server
}

func (s *Server) methodEndpoint(service string, method grpc.MethodInfo) *endpoint {
	e := &endpoint{protocol: "grpc", name: "/" + service + "/" + method.Name, slots: &s.keyed, long: method.IsServerStream}
	switch {
	case service == grpc_health_v1.Health_ServiceDesc.ServiceName || strings.HasPrefix(service, "grpc.reflection."):
		e.open, e.slots, e.endless = true, &s.keyless, method.IsServerStream
	case service == relaydv1.Relayd_ServiceDesc.ServiceName:
		e.scope = scopeOf(method.Name)
	case e.name == v1.WatchService_Watch_FullMethodName:
		e.scope, e.slots, e.endless = auth.Query, &s.watches, true
	case slices.Contains(spiceDBReads, e.name):
		e.scope = auth.Query
	case strings.HasPrefix(service, "authzed."):
		e.scope = anyScope // its handler refuses everybody, and names the write path
	}
	return e
}

// scopeOf reads the scope of one of relayd's methods from the service definition.
func scopeOf(name string) auth.Scope {
	method := relaydv1.File_relayd_v1_relayd_proto.Services().Get(0).Methods().ByName(protoreflect.Name(name))
	scope, _ := proto.GetExtension(method.Options(), relaydv1.E_Scope).(string)
	return auth.Scope(scope)
}

// A streamRegistrar registers unary methods as streams, which are the same on the wire. gRPC reads a unary
// request before any interceptor runs, so otherwise a caller with no key could send megabytes, or
// nothing for ever, outside every limit.
type streamRegistrar struct{ *grpc.Server }

func (r streamRegistrar) RegisterService(service *grpc.ServiceDesc, implementation any) {
	streams := *service
	streams.Methods, streams.Streams = nil, slices.Clone(service.Streams)
	for _, method := range service.Methods {
		streams.Streams = append(streams.Streams, grpc.StreamDesc{StreamName: method.MethodName, Handler: func(server any, stream grpc.ServerStream) error {
			response, err := method.Handler(server, stream.Context(), stream.RecvMsg, nil)
			if err != nil {
				return err
			}
			return stream.SendMsg(response)
		}})
	}
	r.Server.RegisterService(&streams, implementation)
}
