package gateway

import (
	"bufio"
	"bytes"
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/types/known/emptypb"

	"github.com/relayd/relayd/gateway/relaydv1"
	"github.com/relayd/relayd/internal/paging"
	"github.com/relayd/relayd/internal/sync/event"
	"github.com/relayd/relayd/internal/sync/mapping"
)

func withLimits(l Limits) func(*Options) { return func(o *Options) { o.Limits = l } }

// stall sends the start of an HTTP request and no more.
func (r *rig) stall(address, text string) net.Conn {
	conn, err := net.Dial("tcp", address)
	require.NoError(r.t, err)
	r.t.Cleanup(func() { _ = conn.Close() })
	require.NoError(r.t, conn.SetDeadline(time.Now().Add(rigPatience)))
	_, err = io.WriteString(conn, text)
	require.NoError(r.t, err)
	return conn
}

func headOf(call string, length int) string {
	return fmt.Sprintf("%s HTTP/1.1\r\nHost: test\r\nAuthorization: Bearer %s\r\nContent-Length: %d\r\n\r\n", call, rigKey, length)
}

func answerOn(t *testing.T, conn net.Conn) rigAnswer {
	response, err := http.ReadResponse(bufio.NewReader(conn), nil)
	require.NoError(t, err)
	defer response.Body.Close() //nolint:errcheck // It has been read.
	body, err := io.ReadAll(response.Body)
	require.NoError(t, err)
	return rigAnswer{response.StatusCode, response.Header, string(body)}
}

// stallGRPC starts a check and never sends its message.
func (r *rig) stallGRPC(ctx context.Context) grpc.ClientStream {
	stream, err := r.conn.NewStream(ctx, &grpc.StreamDesc{ClientStreams: true}, relaydv1.Relayd_Check_FullMethodName)
	require.NoError(r.t, err)
	return stream
}

func TestRequestsPastTheLimitAreRefusedAndProbesAreNot(t *testing.T) {
	t.Parallel()
	r := newRig(t, withLimits(Limits{InFlight: 2, ClientTimeout: time.Hour}))
	r.watch(rigKey) // it is counted apart
	ctx, leave := context.WithCancel(r.as(rigKey))
	r.stallGRPC(ctx)
	r.stall(r.httpAddr, headOf("POST /v1/check", 10))
	r.await(func() bool { return r.api.keyed.used.Load() == 2 })

	answer := r.do("POST /v1/check", rigKey, anaViewsPlan)
	requireHTTPError(t, answer, http.StatusTooManyRequests, "resource_exhausted", "limit of 2 requests in flight")
	require.Equal(t, "1", answer.header.Get("Retry-After"))
	_, err := r.client.Check(r.as(rigKey), anaCheck())
	requireGRPCError(t, err, codes.ResourceExhausted, "--max-in-flight")
	for _, probe := range []string{"GET /healthz", "GET /readyz", "GET /metrics"} {
		require.Equal(t, http.StatusOK, r.do(probe, rigKey, "").status, probe)
	}

	leave()
	r.await(func() bool { return r.api.keyed.used.Load() == 1 })
	require.Equal(t, http.StatusOK, r.do("POST /v1/check", rigKey, anaViewsPlan).status)
}

func TestBodiesAreBoundedAloneAndTogether(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	requireHTTPError(t, answerOn(t, r.stall(r.httpAddr, headOf("POST /v1/events", MaxBody+1))), 413, "resource_exhausted", "32 MiB")
	padded := func(size int) io.Reader { // of a length that is not declared
		return io.MultiReader(strings.NewReader(anaViewsPlan), bytes.NewReader(bytes.Repeat([]byte(" "), size-len(anaViewsPlan))))
	}
	answer, err := r.send(r.request("POST /v1/check", rigKey, padded(MaxBody+1)))
	require.NoError(t, err)
	requireHTTPError(t, answer, 413, "resource_exhausted", "32 MiB")
	answer, err = r.send(r.request("POST /v1/check", rigKey, padded(MaxBody)))
	require.NoError(t, err)
	require.Equal(t, http.StatusOK, answer.status)
	r.await(func() bool { return r.api.bodyBytes.Load() == 0 })

	r.api.bodyBytes.Add(MaxBodiesInFlight) // as if others were uploading
	large := strings.Repeat(" ", smallBody+1)
	requireHTTPError(t, r.do("POST /v1/check", rigKey, large), 429, "resource_exhausted", "256 MiB")
	_, err = r.client.Check(r.as(rigKey), &relaydv1.CheckRequest{Subject: large})
	requireGRPCError(t, err, codes.ResourceExhausted, "256 MiB")
	require.Equal(t, http.StatusOK, r.do("POST /v1/check", rigKey, anaViewsPlan).status)
	require.EqualValues(t, MaxBodiesInFlight, r.api.bodyBytes.Load())

	require.Equal(t, http.StatusRequestHeaderFieldsTooLarge, r.do("GET /healthz", "", "", "X-Large", strings.Repeat("a", MaxHeader+8192)).status)
}

func TestARefusalNamesItsLimit(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	list := func(item string, n int) string { return "[" + strings.Repeat(item+",", n-1) + item + "]" }
	cloudEvent := func(id, eventType, users string) string {
		return fmt.Sprintf(`{"specversion":"1.0","source":"test","id":%q,"type":%q,"data":{"users":%s}}`, id, eventType, users)
	}
	const lookup = `{"subject":"user:ana","permission":"view","resource_type":"doc",`
	for _, c := range []struct {
		path, body    string
		status, limit int
	}{
		{"/v1/lookup/resources", lookup + `"among":` + list(`"a"`, MaxAmong+1) + "}", 413, MaxAmong},
		{"/v1/lookup/resources", lookup + `"page_size":10001}`, 400, paging.MaxSize},
		{"/v1/events", list("{}", MaxBatchEvents+1), 413, MaxBatchEvents},
		{"/v1/events", cloudEvent(strings.Repeat("a", event.MaxAttribute+1), "doc.shared", "[]"), 422, event.MaxAttribute},
		{"/v1/events", cloudEvent("deep", "doc.shared", strings.Repeat("[", event.MaxNesting)+strings.Repeat("]", event.MaxNesting)), 422, event.MaxNesting},
		{"/v1/events", cloudEvent("many", "doc.shared", list("1", mapping.MaxTuples+1)), 422, mapping.MaxTuples},
		{"/v1/events", cloudEvent("costly", "doc.compared", list("1", 2000)), 422, mapping.MaxCost},
	} {
		answer := r.do("POST "+c.path, rigKey, c.body)
		assert.Equal(t, c.status, answer.status, "%.300s", answer.body)
		assert.Regexp(t, fmt.Sprintf(`\b%d\b`, c.limit), strings.ReplaceAll(answer.body, ",0", "0"))
	}
	require.Equal(t, []string{"doc:plan#viewer@user:ana"}, r.node.Tuples())
}

func TestSlowClientsTimeOut(t *testing.T) {
	t.Parallel()
	r := newRig(t, withLimits(Limits{ClientTimeout: 2 * time.Second}))
	wrote := make(chan error, 1)
	r.mux.Handle("GET /large", r.api.serveRoute(route{pattern: "GET /large", serve: func(w http.ResponseWriter, _ *http.Request) (err error) {
		for err == nil {
			_, err = w.Write(make([]byte, 1<<20))
		}
		wrote <- err
		return err
	}}))
	noHeaders, noPreface := r.stall(r.httpAddr, "POST /v1/check HTTP/1.1\r\n"), r.stall(r.grpcAddr, "")
	noBody, noMessage := r.stall(r.httpAddr, headOf("POST /v1/check", 10)+"{"), r.stallGRPC(r.as(rigKey))
	r.stall(r.httpAddr, headOf("GET /large", 0))

	trickle := r.stall(r.httpAddr, headOf("POST /v1/check", MaxBody))
	r.await(func() bool {
		_, err := trickle.Write([]byte(" "))
		return err != nil
	})
	for _, conn := range []net.Conn{noHeaders, noPreface} {
		_, err := io.Copy(io.Discard, conn)
		require.NoError(t, err, "the server should have closed it")
	}
	requireHTTPError(t, answerOn(t, noBody), http.StatusRequestTimeout, "deadline_exceeded", "2s (--client-timeout)")
	requireGRPCError(t, noMessage.RecvMsg(&emptypb.Empty{}), codes.DeadlineExceeded, "2s (--client-timeout)")
	require.ErrorContains(t, <-wrote, "--client-timeout")
	r.await(func() bool { return r.api.keyed.used.Load() == 0 })
}

func TestOnlyTheClientsDelaysCountAgainstIt(t *testing.T) {
	t.Parallel()
	r := newRig(t, withLimits(Limits{ClientTimeout: 2 * time.Second}))
	begun, resume := make(chan struct{}), make(chan struct{})
	r.mux.Handle("POST /slow", r.api.serveRoute(route{pattern: "POST /slow", serve: func(w http.ResponseWriter, request *http.Request) error {
		body, err := readBody(w, request.Body)
		close(begun)
		if <-resume; err != nil {
			return err
		}
		writeRawJSON(w, http.StatusOK, fmt.Appendf(body, " %v", request.Context().Err()))
		return nil
	}}))
	r.mux.Handle("POST /upload", r.api.serveRoute(route{pattern: "POST /upload", stream: true, serve: func(w http.ResponseWriter, request *http.Request) error {
		body, err := io.ReadAll(request.Body)
		writeRawJSON(w, http.StatusOK, body)
		return err
	}}))
	slowServer := r.stall(r.httpAddr, headOf("POST /slow", 2)+"{}")
	<-begun
	slowUpload := r.stall(r.httpAddr, headOf("POST /upload", 2)+"{")
	// When a later client has timed out, the timeout has passed for both of these.
	require.Equal(t, http.StatusRequestTimeout, answerOn(t, r.stall(r.httpAddr, headOf("POST /v1/check", 1))).status)

	close(resume)
	_, err := io.WriteString(slowUpload, "}")
	require.NoError(t, err)
	require.Equal(t, "{} <nil>", answerOn(t, slowServer).body)
	require.Equal(t, "{}", answerOn(t, slowUpload).body)
}

func TestTrafficReachesANewReplicaWithinTheConnectionAge(t *testing.T) {
	t.Parallel()
	old, added := newRig(t, withLimits(Limits{ConnectionAge: time.Second})), newRig(t)
	// Like a Kubernetes Service, the balancer chooses a replica once for each connection.
	var next atomic.Pointer[rig]
	next.Store(old)
	var listener atomic.Value
	address := serveOnLoopback(t, func(l net.Listener) error {
		for listener.Store(l); ; {
			client, err := l.Accept()
			if err != nil {
				return err
			}
			replica, err := net.Dial("tcp", next.Load().grpcAddr)
			if err != nil {
				return err
			}
			for _, pair := range [][2]net.Conn{{client, replica}, {replica, client}} {
				go func() {
					_, _ = io.Copy(pair[0], pair[1]) // until either end closes
					_ = pair[0].Close()
				}()
			}
		}
	}, func() { _ = listener.Load().(net.Listener).Close() })

	client := relaydv1.NewRelaydClient(dialLoopback(t, address))
	storeOf := func() string {
		answer, err := client.Check(old.as(rigKey), anaCheck())
		require.NoError(t, err, "no call may fail as connections are replaced")
		return answer.GetToken()
	}
	first := storeOf()
	next.Store(added)
	for deadline := time.Now().Add(rigPatience); storeOf() == first; {
		require.True(t, time.Now().Before(deadline), "the client stayed with the old replica")
	}
}
