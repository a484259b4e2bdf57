package gateway

import (
	"context"
	"errors"
	"io"
	"net/http"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/types/known/emptypb"

	"github.com/relayd/relayd/gateway/relaydv1"
	"github.com/relayd/relayd/internal/auth"
)

// whoMayCall is written apart from the server's own tables. What it does not match is for admins only, so
// a new call fails the walk unless it is closed or somebody lists it here.
var whoMayCall = map[string]*regexp.Regexp{
	"anybody": anyOf(`GET /(healthz|readyz|openapi\.json|\{\$\}|console/.*|\.well-known/authzen-configuration)`,
		`/grpc\.health\.v1\.Health/(Check|List|Watch)`, `/grpc\.reflection\.v1(alpha)?\.ServerReflection/ServerReflectionInfo`),
	"query": anyOf(`GET /metrics`, `POST /v1/(check|check/batch|permissions|lookup/resources|lookup/subjects|explain|tuples/read|model)`,
		`POST /access/v1/(evaluations?|search/(subject|resource|action))`,
		`/relayd\.v1\.Relayd/(Check|CheckBatch|Permissions|LookupResources|LookupSubjects|Explain|ReadTuples|GetModel)`,
		`/authzed\.api\.v1\.PermissionsService/(CheckPermission|CheckBulkPermissions|ExpandPermissionTree|LookupResources|LookupSubjects|ReadRelationships|ExportBulkRelationships)`,
		`/authzed\.api\.v1\.SchemaService/(ReadSchema|ReflectSchema|ComputablePermissions|DependentRelations|DiffSchema)`,
		`/authzed\.api\.v1\.WatchService/Watch`, `/authzed\.api\.v1\.ExperimentalService/(BulkCheckPermission|BulkExportRelationships)`),
	"write": anyOf(`POST /v1/(events|tuples/write)`, `/relayd\.v1\.Relayd/(SendEvents|WriteTuples)`),
}

func anyOf(patterns ...string) *regexp.Regexp {
	return regexp.MustCompile("^(" + strings.Join(patterns, "|") + ")$")
}

// wantVerdict is 200 for a call that gets past the guard, whatever it then answers.
func wantVerdict(call, holder string) int {
	switch {
	case whoMayCall["anybody"].MatchString(call):
		return http.StatusOK
	case !slices.Contains([]string{"query", "write", "admin"}, holder):
		return http.StatusUnauthorized
	case strings.HasPrefix(call, "/authzed.") && !whoMayCall["query"].MatchString(call):
		return http.StatusForbidden
	case holder == "admin" || whoMayCall[holder].MatchString(call):
		return http.StatusOK
	}
	return http.StatusForbidden
}

func TestEveryRouteAndMethodNeedsItsScope(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	keys := map[string]string{
		"no key": "", "wrong key": rigKey + "x", "revoked key": r.newKey(auth.Admin),
		"query": r.newKey(auth.Query), "write": r.newKey(auth.Write), "admin": r.newKey(auth.Admin),
	}
	keys["wrong secret"] = keys["admin"][:len(keys["admin"])-1] + "0"
	r.revoke(keys["revoked key"])

	routes, err := r.api.routes()
	require.NoError(t, err)
	require.Greater(t, len(routes), len(relaydv1.Relayd_ServiceDesc.Methods))
	wildcard := regexp.MustCompile(`\{[^}]*\}`)
	for _, route := range routes {
		call := wildcard.ReplaceAllString(strings.TrimSuffix(route.pattern, "{$}"), "x")
		for holder, key := range keys {
			verdict := r.do(call, key, "{}").status
			if strings.HasPrefix(route.pattern, "POST /v1/webhooks/") { // each has a secret of its own, and none is set up
				assert.Contains(t, []int{http.StatusUnauthorized, http.StatusNotFound}, verdict, "%s with %s", route.pattern, holder)
				continue
			}
			if verdict != http.StatusUnauthorized && verdict != http.StatusForbidden {
				verdict = http.StatusOK
			}
			assert.Equal(t, wantVerdict(route.pattern, holder), verdict, "%s with %s", route.pattern, holder)
		}
	}

	r.api.EndWatches() // so that every call ends
	services := r.grpcServer.GetServiceInfo()
	require.Contains(t, services, "authzed.api.v1.PermissionsService")
	require.Contains(t, services, "relayd.v1.Relayd")
	for service, info := range services {
		for _, method := range info.Methods {
			name := path.Join("/", service, method.Name)
			for holder, key := range keys {
				assert.Equal(t, wantVerdict(name, holder), grpcVerdict(r.as(key), t, r.conn, name), "%s with %s", name, holder)
			}
		}
	}
	require.Equal(t, []string{"doc:plan#viewer@user:ana"}, r.node.Tuples())
	for _, key := range keys {
		require.True(t, key == "" || !strings.Contains(r.log.String(), key), "a key is in the log")
	}
}

func grpcVerdict(ctx context.Context, t *testing.T, conn *grpc.ClientConn, method string) int {
	stream, err := conn.NewStream(ctx, &grpc.StreamDesc{ServerStreams: true}, method)
	require.NoError(t, err)
	_ = stream.SendMsg(&emptypb.Empty{}) // RecvMsg has the status
	for err == nil {
		err = stream.RecvMsg(&emptypb.Empty{})
	}
	switch status.Code(err) {
	case codes.Unauthenticated:
		return http.StatusUnauthorized
	case codes.PermissionDenied:
		return http.StatusForbidden
	}
	return http.StatusOK
}

func TestOnlyOneBearerHeaderProvesACaller(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	for _, values := range [][]string{{rigKey}, {"Basic " + rigKey}, {"Bearer"}, {"Bearer " + rigKey, "Bearer " + rigKey}} {
		request := r.request("POST /v1/check", "", strings.NewReader(anaViewsPlan))
		request.Header["Authorization"] = values
		answer, err := r.send(request)
		require.NoError(t, err)
		requireHTTPError(t, answer, http.StatusUnauthorized, "unauthenticated", "Authorization: Bearer KEY")
		require.Equal(t, "Bearer", answer.header.Get("WWW-Authenticate"))
		_, err = r.client.Check(metadata.NewOutgoingContext(t.Context(), metadata.MD{"authorization": values}), anaCheck())
		requireGRPCError(t, err, codes.Unauthenticated, "Authorization: Bearer KEY")
	}
	require.Equal(t, http.StatusOK, r.do("POST /v1/check", "", anaViewsPlan, "Authorization", "bearer  "+rigKey).status)
}

func TestACallWithNoKeyIsRefusedBeforeItsMessageIsRead(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	silent, err := r.conn.NewStream(r.as(""), &grpc.StreamDesc{ClientStreams: true}, relaydv1.Relayd_Check_FullMethodName)
	require.NoError(t, err)
	requireGRPCError(t, silent.RecvMsg(&emptypb.Empty{}), codes.Unauthenticated, "key")
}

func TestRevokingAKeyEndsItsStreams(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	r.mux.Handle("GET /endless", r.api.serveRoute(route{pattern: "GET /endless", scope: auth.Query, stream: true, serve: func(w http.ResponseWriter, _ *http.Request) (err error) {
		for err == nil {
			_, err = w.Write(make([]byte, 1<<16))
		}
		return err
	}}))
	key := r.newKey(auth.Query)
	watch := r.watch(key)
	download, err := r.http.Do(r.request("GET /endless", key, nil))
	require.NoError(t, err)
	defer download.Body.Close() //nolint:errcheck // It is broken by then.
	require.Equal(t, http.StatusOK, download.StatusCode)

	r.revoke(key)
	_, err = r.client.Check(r.as(key), anaCheck())
	requireGRPCError(t, err, codes.Unauthenticated, "revoked")
	requireGRPCError(t, endOf(watch), codes.Unauthenticated, "revoked")
	r.await(func() bool { return r.api.keyed.used.Load() == 0 }) // though nobody reads the download
	_, err = io.Copy(io.Discard, download.Body)
	require.Error(t, err)
}

func TestTheCallersKeyDoesNotTravelToSpiceDB(t *testing.T) {
	var outgoing metadata.MD
	stop := errors.New("stop")
	conn := localConn{methods: map[string]grpc.MethodHandler{"m": func(_ any, ctx context.Context, _ func(any) error, _ grpc.UnaryServerInterceptor) (any, error) {
		outgoing, _ = metadata.FromOutgoingContext(ctx)
		return nil, stop
	}}}
	ctx := metadata.AppendToOutgoingContext(t.Context(), "authorization", "Bearer "+rigKey)
	require.ErrorIs(t, conn.Invoke(ctx, "m", anaCheck(), nil), stop)
	require.Empty(t, outgoing)
}

// An idleStream is a call whose messages cost nothing.
type idleStream struct {
	grpc.ServerStream
	ctx context.Context
}

func (s idleStream) Context() context.Context { return s.ctx }
func (idleStream) RecvMsg(any) error          { return nil }
func (idleStream) SendMsg(any) error          { return nil }

// BenchmarkGuard is what keys, limits, timeouts and metrics add to a gRPC call.
func BenchmarkGuard(b *testing.B) {
	r := newRig(b)
	e := r.api.methodEndpoint("relayd.v1.Relayd", grpc.MethodInfo{Name: "Check"})
	var stream grpc.ServerStream = idleStream{ctx: metadata.NewIncomingContext(b.Context(), metadata.Pairs("authorization", "Bearer "+r.newKey(auth.Query)))}
	message := anaCheck()
	handler := func(_ any, s grpc.ServerStream) error { return errors.Join(s.RecvMsg(message), s.SendMsg(message)) }
	b.ReportAllocs()
	for b.Loop() {
		if err := r.api.serveStream(e, nil, stream, handler); err != nil {
			b.Fatal(err)
		}
	}
}
