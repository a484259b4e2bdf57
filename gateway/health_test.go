package gateway

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"google.golang.org/grpc/codes"
	healthv1 "google.golang.org/grpc/health/grpc_health_v1"
	reflectionv1 "google.golang.org/grpc/reflection/grpc_reflection_v1"

	"github.com/relayd/relayd/gateway/relaydv1"
)

func TestLeavingDropsReadinessFirstAndThenEndsWatches(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	health := healthv1.NewHealthClient(r.conn)
	changes, err := health.Watch(r.as(""), &healthv1.HealthCheckRequest{})
	require.NoError(t, err)
	requireHealth := func(want healthv1.HealthCheckResponse_ServingStatus) {
		now, err := health.Check(r.as(""), &healthv1.HealthCheckRequest{Service: "relayd.v1.Relayd"})
		require.NoError(t, err)
		change, err := changes.Recv()
		require.NoError(t, err)
		require.Equal(t, []any{want, want}, []any{now.GetStatus(), change.GetStatus()})
		require.Equal(t, http.StatusOK, r.do("GET /healthz", "", "").status)
	}
	requireHealth(healthv1.HealthCheckResponse_SERVING)
	require.Equal(t, http.StatusOK, r.do("GET /readyz", "", "").status)
	watch := r.watch(rigKey)
	idle, err := reflectionv1.NewServerReflectionClient(r.conn).ServerReflectionInfo(r.as(""))
	require.NoError(t, err)

	r.api.Leave()
	requireHealth(healthv1.HealthCheckResponse_NOT_SERVING)
	requireHTTPError(t, r.do("GET /readyz", "", ""), 503, "unavailable", "shutting down")
	require.Contains(t, r.do("POST /v1/check", rigKey, anaViewsPlan).body, `"allowed":true`)
	require.EqualValues(t, 1, r.api.watches.used.Load())

	r.api.EndWatches()
	for _, end := range []error{endOf(watch), endOf(changes), endOf(idle)} {
		requireGRPCError(t, end, codes.Unavailable, "shutting down")
	}
	r.grpcServer.GracefulStop()
}

func TestALostStoreIsNotReadyButAlive(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	require.NoError(t, r.node.DB.Close())
	r.await(func() bool { return r.do("GET /readyz", "", "").status == http.StatusServiceUnavailable })
	require.Equal(t, http.StatusOK, r.do("GET /healthz", "", "").status)
}

func TestReflectionDescribesEveryService(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	stream, err := reflectionv1.NewServerReflectionClient(r.conn).ServerReflectionInfo(r.as(""))
	require.NoError(t, err)
	ask := func(request *reflectionv1.ServerReflectionRequest) *reflectionv1.ServerReflectionResponse {
		require.NoError(t, stream.Send(request))
		response, err := stream.Recv()
		require.NoError(t, err)
		require.Nil(t, response.GetErrorResponse())
		return response
	}
	var names []string
	for _, service := range ask(&reflectionv1.ServerReflectionRequest{MessageRequest: &reflectionv1.ServerReflectionRequest_ListServices{}}).GetListServicesResponse().GetService() {
		names = append(names, service.GetName())
		file := ask(&reflectionv1.ServerReflectionRequest{MessageRequest: &reflectionv1.ServerReflectionRequest_FileContainingSymbol{FileContainingSymbol: service.GetName()}})
		require.NotEmpty(t, file.GetFileDescriptorResponse().GetFileDescriptorProto())
	}
	require.Subset(t, names, []string{"relayd.v1.Relayd", "authzed.api.v1.PermissionsService", "grpc.health.v1.Health"})
}

func TestTheOpenAPIFileListsEveryMethodAtItsRoute(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	var file struct {
		Info     struct{ Title string }
		Security []map[string]json.RawMessage
		Paths    map[string]struct {
			Post struct {
				OperationID string
				Responses   map[string]json.RawMessage
			}
		}
	}
	require.NoError(t, json.Unmarshal([]byte(r.do("GET /openapi.json", "", "").body), &file))
	require.Equal(t, "relayd", file.Info.Title)
	require.Len(t, file.Security, 1)
	var described []string
	for path, item := range file.Paths {
		_, pattern := r.mux.Handler(httptest.NewRequest(http.MethodPost, path, nil))
		require.Equal(t, "POST "+path, pattern)
		require.Contains(t, string(item.Post.Responses["default"]), "#/definitions/Error")
		described = append(described, strings.TrimPrefix(item.Post.OperationID, "Relayd_"))
	}
	for _, method := range relaydv1.Relayd_ServiceDesc.Methods {
		require.Contains(t, described, method.MethodName)
	}
}
