package gateway

import (
	"context"
	"io"
	"log/slog"
	"net"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	v1 "github.com/authzed/authzed-go/proto/authzed/api/v1"
	"github.com/stretchr/testify/require"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/encoding/protojson"

	"github.com/relayd/relayd/gateway/relaydv1"
	"github.com/relayd/relayd/internal/auth"
	"github.com/relayd/relayd/internal/logtest"
	"github.com/relayd/relayd/internal/node/nodetest"
	"github.com/relayd/relayd/internal/sync/source"
)

const (
	rigKey    = "rig-admin-key-0123456789"
	rigSchema = `
definition user {}
definition doc {
	relation viewer: user
	permission view = viewer
}`
	rigEvents = `
events:
  doc.shared:
    - add: doc:plan#viewer@user:{u}
      for: u in data.users
  doc.compared:
    - add: doc:plan#viewer@user:bo
      if: data.users.all(a, data.users.all(b, a == b))`
	anaViewsPlan = `{"subject":"user:ana","permission":"view","resource":"doc:plan"}`

	rigPatience = 90 * time.Second
	rigTick     = 10 * time.Millisecond
)

func anaCheck() *relaydv1.CheckRequest {
	return &relaydv1.CheckRequest{Subject: "user:ana", Permission: "view", Resource: "doc:plan"}
}

// A rig is a gateway on loopback, over a node in which Ana views doc:plan.
type rig struct {
	t                  testing.TB
	node               nodetest.Node
	api                *Server
	mux                *http.ServeMux
	grpcServer         *grpc.Server
	httpAddr, grpcAddr string
	http               *http.Client
	conn               *grpc.ClientConn
	client             relaydv1.RelaydClient
	log                *logtest.Buffer
}

func newRig(t testing.TB, changes ...func(*Options)) *rig {
	t.Helper()
	r := &rig{t: t, log: &logtest.Buffer{}}
	nodeOptions := nodetest.Options(t, nodetest.Pack(t, rigSchema, rigEvents))
	nodeOptions.Log = slog.New(slog.NewTextHandler(r.log, nil))
	r.node = nodetest.Start(t, nodeOptions)
	r.node.Write("doc:plan#viewer@user:ana")
	keys, err := auth.OpenKeyring(t.Context(), r.node.DB, nodeOptions.Log, time.Now)
	require.NoError(t, err)
	r.node.Go(keys.Run)
	options := Options{Node: r.node.Node, Auth: auth.FirstOf(auth.AdminKey(rigKey), keys), Keys: keys, Sources: &source.Set{}, Version: "test"}
	for _, change := range changes {
		change(&options)
	}
	r.api = New(options)
	handler, err := r.api.HTTP()
	require.NoError(t, err)
	r.mux, r.grpcServer = handler.(*http.ServeMux), r.api.GRPC()
	httpServer := r.api.HTTPServer(handler)
	r.httpAddr = serveOnLoopback(t, httpServer.Serve, func() { _ = httpServer.Close() })
	r.grpcAddr = serveOnLoopback(t, r.grpcServer.Serve, r.grpcServer.Stop)
	r.http = &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: 256}, Timeout: rigPatience}
	t.Cleanup(r.http.CloseIdleConnections)
	r.conn = dialLoopback(t, r.grpcAddr)
	r.client = relaydv1.NewRelaydClient(r.conn)
	return r
}

func serveOnLoopback(t testing.TB, serve func(net.Listener) error, stop func()) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	var serving sync.WaitGroup
	serving.Go(func() { _ = serve(listener) }) // it fails when it is stopped
	t.Cleanup(func() {
		stop()
		serving.Wait()
	})
	return listener.Addr().String()
}

func dialLoopback(t testing.TB, address string) *grpc.ClientConn {
	conn, err := grpc.NewClient(address, grpc.WithTransportCredentials(insecure.NewCredentials()))
	require.NoError(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	return conn
}

// as returns a context that sends a key, or none if it is empty.
func (r *rig) as(key string) context.Context {
	ctx, cancel := context.WithTimeout(r.t.Context(), rigPatience)
	r.t.Cleanup(cancel)
	if key == "" {
		return ctx
	}
	return metadata.AppendToOutgoingContext(ctx, "authorization", "Bearer "+key)
}

func (r *rig) newKey(scope auth.Scope) string {
	made, err := r.client.CreateKey(r.as(rigKey), &relaydv1.CreateKeyRequest{Name: "test", Scopes: []string{string(scope)}})
	require.NoError(r.t, err)
	return made.GetKey()
}

func (r *rig) revoke(key string) {
	_, err := r.client.RevokeKey(r.as(rigKey), &relaydv1.RevokeKeyRequest{Id: key})
	require.NoError(r.t, err)
}

type rigAnswer struct {
	status int
	header http.Header
	body   string
}

// request prepares a call such as "POST /v1/check". The header is pairs of name and value.
func (r *rig) request(call, key string, body io.Reader, header ...string) *http.Request {
	method, path, _ := strings.Cut(call, " ")
	request, err := http.NewRequestWithContext(r.t.Context(), method, "http://"+r.httpAddr+path, body)
	require.NoError(r.t, err)
	if key != "" {
		request.Header.Set("Authorization", "Bearer "+key)
	}
	for i := 0; i < len(header); i += 2 {
		request.Header.Add(header[i], header[i+1])
	}
	return request
}

func (r *rig) send(request *http.Request) (rigAnswer, error) {
	response, err := r.http.Do(request)
	if err != nil {
		return rigAnswer{}, err
	}
	defer response.Body.Close() //nolint:errcheck // It has been read.
	body, err := io.ReadAll(response.Body)
	return rigAnswer{response.StatusCode, response.Header, string(body)}, err
}

func (r *rig) do(call, key, body string, header ...string) rigAnswer {
	r.t.Helper()
	answer, err := r.send(r.request(call, key, strings.NewReader(body), header...))
	require.NoError(r.t, err, call)
	return answer
}

// watch opens a watch of SpiceDB's API, and returns once the server holds it.
func (r *rig) watch(key string) grpc.ServerStreamingClient[v1.WatchResponse] {
	stream, err := v1.NewWatchServiceClient(r.conn).Watch(r.as(key), &v1.WatchRequest{OptionalObjectTypes: []string{"doc"}})
	require.NoError(r.t, err)
	r.await(func() bool { return r.api.watches.used.Load() > 0 })
	return stream
}

func (r *rig) await(condition func() bool) {
	r.t.Helper()
	require.Eventually(r.t, condition, rigPatience, rigTick)
}

// endOf reads a stream until it fails.
func endOf[Message any](stream interface{ Recv() (*Message, error) }) error {
	for {
		if _, err := stream.Recv(); err != nil {
			return err
		}
	}
}

// requireHTTPError requires the one shape of errors.
func requireHTTPError(t testing.TB, answer rigAnswer, status int, code, mention string) *relaydv1.Error {
	t.Helper()
	require.Equal(t, status, answer.status, answer.body)
	require.Equal(t, "application/json", answer.header.Get("Content-Type"))
	var shape relaydv1.Error
	require.NoError(t, protojson.Unmarshal([]byte(answer.body), &shape), answer.body)
	require.Equal(t, code, shape.GetCode())
	require.Contains(t, shape.GetMessage(), mention)
	require.Contains(t, answer.body, `"field":`)
	return &shape
}

// requireGRPCError requires that shape as the status's detail.
func requireGRPCError(t testing.TB, err error, code codes.Code, mention string) *relaydv1.Error {
	t.Helper()
	s := status.Convert(err)
	require.Equal(t, code, s.Code(), "%v", err)
	require.Contains(t, s.Message(), mention)
	require.Len(t, s.Details(), 1, "%v", err)
	shape := s.Details()[0].(*relaydv1.Error)
	require.Equal(t, []string{codeName(code), s.Message()}, []string{shape.GetCode(), shape.GetMessage()})
	return shape
}
