package gateway

import (
	"context"
	"errors"
	"io"
	"slices"
	"strings"

	v1 "github.com/authzed/authzed-go/proto/authzed/api/v1"
	"google.golang.org/grpc"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/reflect/protoregistry"

	"github.com/relayd/relayd/internal/fault"
)

// spiceDBReads is the allow-list of SpiceDB's own methods. One that a later SpiceDB adds is refused.
var spiceDBReads = []string{
	v1.PermissionsService_CheckPermission_FullMethodName,
	v1.PermissionsService_CheckBulkPermissions_FullMethodName,
	v1.PermissionsService_ExpandPermissionTree_FullMethodName,
	v1.PermissionsService_LookupResources_FullMethodName,
	v1.PermissionsService_LookupSubjects_FullMethodName,
	v1.PermissionsService_ReadRelationships_FullMethodName,
	v1.PermissionsService_ExportBulkRelationships_FullMethodName,
	v1.SchemaService_ReadSchema_FullMethodName,
	v1.SchemaService_ReflectSchema_FullMethodName,
	v1.SchemaService_ComputablePermissions_FullMethodName,
	v1.SchemaService_DependentRelations_FullMethodName,
	v1.SchemaService_DiffSchema_FullMethodName,
	v1.WatchService_Watch_FullMethodName,
	v1.ExperimentalService_BulkCheckPermission_FullMethodName,
	v1.ExperimentalService_BulkExportRelationships_FullMethodName,
}

// registerSpiceDB registers every method of SpiceDB's services as a stream, which on the wire serves a
// unary call too, so that one handler can pass on any of them.
func (s *Server) registerSpiceDB(server *grpc.Server) {
	for _, file := range []protoreflect.FileDescriptor{
		v1.File_authzed_api_v1_permission_service_proto, v1.File_authzed_api_v1_schema_service_proto,
		v1.File_authzed_api_v1_watch_service_proto, v1.File_authzed_api_v1_experimental_service_proto,
	} {
		service := file.Services().Get(0)
		description := &grpc.ServiceDesc{ServiceName: string(service.FullName()), Metadata: file.Path()}
		for i := range service.Methods().Len() {
			method := service.Methods().Get(i)
			name := "/" + description.ServiceName + "/" + string(method.Name())
			description.Streams = append(description.Streams, grpc.StreamDesc{
				StreamName: string(method.Name()), ServerStreams: method.IsStreamingServer(), ClientStreams: method.IsStreamingClient(),
				Handler: func(_ any, stream grpc.ServerStream) error { return s.passToSpiceDB(name, method, stream) },
			})
		}
		server.RegisterService(description, nil)
	}
}

func (s *Server) passToSpiceDB(name string, method protoreflect.MethodDescriptor, caller grpc.ServerStream) error {
	if !slices.Contains(spiceDBReads, name) {
		return errWritePath(method)
	}
	requestType, requestErr := protoregistry.GlobalTypes.FindMessageByName(method.Input().FullName())
	responseType, responseErr := protoregistry.GlobalTypes.FindMessageByName(method.Output().FullName())
	if err := errors.Join(requestErr, responseErr); err != nil {
		return err
	}
	request := requestType.New().Interface()
	if err := caller.RecvMsg(request); err != nil {
		return err
	}
	ctx, cancel := context.WithCancel(caller.Context())
	defer cancel()
	snapshot, err := s.pinToSettled(ctx, request)
	if err != nil {
		return err
	}
	spicedb, err := s.node.Engine.Conn.NewStream(ctx, &grpc.StreamDesc{ServerStreams: true}, name)
	if err != nil {
		return err
	}
	if err := spicedb.SendMsg(request); err != nil && !errors.Is(err, io.EOF) { // after EOF, RecvMsg has the status
		return err
	}
	for {
		response := responseType.New().Interface()
		if err := spicedb.RecvMsg(response); err != nil {
			trailer := spicedb.Trailer().Copy()
			for key := range trailer {
				if !strings.HasPrefix(key, "io.spicedb.") {
					delete(trailer, key)
				}
			}
			if caller.SetTrailer(trailer); errors.Is(err, io.EOF) {
				return nil
			}
			return err
		}
		markCursor(response, snapshot)
		if err := caller.SendMsg(response); err != nil {
			return err
		}
	}
}

func errWritePath(method protoreflect.MethodDescriptor) error {
	return fault.New(fault.Forbidden, "%s is not served: this port has the read side of SpiceDB's API. "+
		"Change tuples through /v1/events or /v1/tuples/write (relayd.v1.Relayd), and the schema through a pack", method.Name())
}
