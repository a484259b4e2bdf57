package e2e

import (
	"bufio"
	"context"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"regexp"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	collectorv1 "go.opentelemetry.io/proto/otlp/collector/trace/v1"
	tracev1 "go.opentelemetry.io/proto/otlp/trace/v1"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/relayd/relayd/gateway/relaydv1"
	"github.com/relayd/relayd/internal/logtest"
)

// monitoring is the server as a probe meets it on --metrics-addr.
func (s *server) monitoring() *server {
	address := regexp.MustCompile(`(http://[0-9.:]+)/metrics`)
	require.Eventually(s.t, func() bool { return address.MatchString(s.output.String()) }, patience, tick)
	probe := s.holding("none")
	probe.url = address.FindStringSubmatch(s.output.String())[1]
	return probe
}

func (s *server) fetch(path string) answer {
	a, err := s.try(http.MethodGet, path, nil, "")
	assert.NoError(s.t, err)
	return a
}

// beginCheck returns once the server has admitted a check and waits for its body.
func (s *server) beginCheck() (finish func() int) {
	const body = `{"subject":"user:ana","permission":"view","resource":"doc:plan"}`
	conn, err := net.Dial("tcp", strings.TrimPrefix(s.url, "http://"))
	require.NoError(s.t, err)
	s.t.Cleanup(func() { _ = conn.Close() })
	answers := bufio.NewReader(conn)
	exchange := func(text string) int {
		_, err := io.WriteString(conn, text)
		require.NoError(s.t, err)
		response, err := http.ReadResponse(answers, nil)
		require.NoError(s.t, err)
		require.NoError(s.t, response.Body.Close())
		return response.StatusCode
	}
	head := "POST /v1/check HTTP/1.1\r\nHost: test\r\nExpect: 100-continue\r\nAuthorization: Bearer %s\r\nContent-Length: %d\r\n\r\n"
	require.Equal(s.t, http.StatusContinue, exchange(fmt.Sprintf(head, s.key, len(body))))
	return func() int { return exchange(body) }
}

func TestSIGTERMUnderLoadWithAWatchOpen(t *testing.T) {
	store, pack := sqliteStore(t), bansPack(t)
	s := start(t, store, append(pack, "--metrics-addr", "127.0.0.1:0", "--shutdown-delay", "3s", "--shutdown-grace", "1h", "--client-timeout", "1h")...)
	probe, endOfWatch, finishCheck := s.monitoring(), s.openWatch(s), s.beginCheck()

	var answers, answersWhileNotReady atomic.Int64
	var notReady atomic.Bool
	var load sync.WaitGroup
	client, ctx := s.client()
	for worker := range 4 {
		load.Go(func() {
			for i := 0; ; i++ {
				user, late := fmt.Sprintf("u%d-%d", worker, i), notReady.Load()
				_, err := client.WriteTuples(ctx, &relaydv1.WriteTuplesRequest{Add: []*relaydv1.Tuple{{Resource: "doc:plan", Relation: "viewer", Subject: "user:" + user}}})
				if err != nil {
					assert.Equal(t, codes.Unavailable, status.Code(err), "%v", err)
					return
				}
				if answers.Add(1); late {
					answersWhileNotReady.Add(1)
				}
			}
		})
	}
	require.Eventually(t, func() bool { return answers.Load() > 8 }, patience, tick)
	require.NoError(t, s.cmd.Process.Signal(syscall.SIGTERM))
	require.Eventually(t, func() bool { return probe.fetch("/readyz").status == http.StatusServiceUnavailable }, patience, tick)
	notReady.Store(true)

	require.ErrorContains(t, endOfWatch(), "shutting down")
	load.Wait()
	require.Positive(t, answersWhileNotReady.Load(), "readiness drops before the doors close")
	require.Equal(t, http.StatusOK, probe.fetch("/healthz").status)
	require.Equal(t, http.StatusOK, finishCheck(), "a call in flight drains")
	require.Zero(t, s.awaitExit())

	s = start(t, store, append(pack, "--shutdown-grace", "100ms", "--client-timeout", "1h")...)
	viewers := s.ok("/v1/lookup/subjects", object{"resource": "doc:plan", "permission": "view", "subject_type": "user"})
	require.EqualValues(t, answers.Load()+1, viewers.Total, "no write was cut off between its commit and its answer")
	s.beginCheck() // and never finish it
	s.stop()
	require.Contains(t, s.output.String(), "cut off")
}

func TestLogsMetricsAndTraces(t *testing.T) {
	var mu sync.Mutex
	spans := map[string][]*tracev1.Span{} // by trace
	collector := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		var export collectorv1.ExportTraceServiceRequest
		body, err := io.ReadAll(r.Body)
		assert.NoError(t, err)
		assert.NoError(t, proto.Unmarshal(body, &export))
		assert.Equal(t, "/v1/traces", r.URL.Path)
		mu.Lock()
		defer mu.Unlock()
		for _, resource := range export.GetResourceSpans() {
			assert.Contains(t, resource.GetResource().String(), `"relayd"`)
			for _, scope := range resource.GetScopeSpans() {
				for _, span := range scope.GetSpans() {
					id := hex.EncodeToString(span.GetTraceId())
					spans[id] = append(spans[id], span)
				}
			}
		}
	}))
	defer collector.Close()
	s := start(t, sqliteStore(t), append(bansPack(t), "--otlp-endpoint", collector.URL, "--trace-sample", "1",
		"--log-format", "json", "--log-level", "debug", "--metrics-addr", "127.0.0.1:0")...)

	const overHTTP, overGRPC, unsampled, parent = "11111111111111111111111111111111", "22222222222222222222222222222222", "33333333333333333333333333333333", "00f067aa0ba902b7"
	for _, header := range []string{"00-" + overHTTP + "-" + parent + "-01", "00-" + unsampled + "-" + parent + "-00", "none"} {
		_, err := s.try(http.MethodPost, "/v1/check", http.Header{"traceparent": {header}}, viewsPlan("ana"))
		require.NoError(t, err)
	}
	client, ctx := s.client()
	_, err := client.Check(metadata.AppendToOutgoingContext(ctx, "traceparent", "00-"+overGRPC+"-"+parent+"-01"),
		&relaydv1.CheckRequest{Subject: "user:ana", Permission: "view", Resource: "doc:plan", FullyConsistent: true})
	require.NoError(t, err)
	require.Contains(t, s.monitoring().fetch("/metrics").body, `relayd_requests_total{code="ok",method="POST /v1/check",protocol="http"}`)
	s.stop() // which sends the last spans

	mu.Lock()
	defer mu.Unlock()
	require.Len(t, spans, 3, "two callers' traces and one of its own: no probe, no poll, nothing unsampled")
	for id, name := range map[string]string{overHTTP: "POST /v1/check", overGRPC: "/relayd.v1.Relayd/Check"} {
		at := slices.IndexFunc(spans[id], func(span *tracev1.Span) bool { return span.GetName() == name })
		require.NotEqual(t, -1, at, name)
		require.Equal(t, parent, hex.EncodeToString(spans[id][at].GetParentSpanId()))
		require.Contains(t, spans[id][at].String(), "relayd.answered_by")
	}
	require.Contains(t, fmt.Sprint(spans[overGRPC]), "authzed.api.v1.PermissionsService/Check", "SpiceDB's work joins the trace")

	var calls []string
	for line := range strings.Lines(s.output.String()) {
		var record struct {
			Level, Msg, Method, Caller string
			TraceID                    string `json:"trace_id"`
		}
		if json.Unmarshal([]byte(line), &record) == nil {
			calls = append(calls, fmt.Sprint(record))
		}
	}
	require.Contains(t, calls, "{DEBUG call POST /v1/check admin "+overHTTP+"}")
}

type grpcCollector struct {
	collectorv1.UnimplementedTraceServiceServer
	received logtest.Buffer
}

func (c *grpcCollector) Export(_ context.Context, export *collectorv1.ExportTraceServiceRequest) (*collectorv1.ExportTraceServiceResponse, error) {
	_, err := fmt.Fprint(&c.received, export)
	return &collectorv1.ExportTraceServiceResponse{}, err
}

func TestTracesTravelOverGRPCToo(t *testing.T) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	collector, server := &grpcCollector{}, grpc.NewServer()
	collectorv1.RegisterTraceServiceServer(server, collector)
	go server.Serve(listener) //nolint:errcheck // It ends with Stop.
	defer server.Stop()

	s := start(t, sqliteStore(t), append(bansPack(t), "--otlp-endpoint", "http://"+listener.Addr().String(), "--otlp-protocol", "grpc", "--trace-sample", "1")...)
	s.ok("/v1/check", viewsPlan("ana"))
	s.stop()
	require.Contains(t, collector.received.String(), "POST /v1/check")
}

func TestTheDefaultsListenOnLoopbackOnly(t *testing.T) {
	help, err := command(t, nil, "serve", "--help").Output()
	require.NoError(t, err)
	require.Regexp(t, `--http-addr .*"127\.0\.0\.1:8080"`, string(help))
	require.Regexp(t, `--grpc-addr .*"127\.0\.0\.1:50051"`, string(help))

	s := start(t, sqliteStore(t), bansPack(t)...)
	process := fmt.Sprintf("/proc/%d/", s.cmd.Process.Pid)
	files, err := os.ReadDir(process + "fd")
	if err != nil {
		t.Skipf("the process's sockets cannot be listed here: %v", err)
	}
	owned := map[string]bool{}
	for _, file := range files {
		target, _ := os.Readlink(process + "fd/" + file.Name()) // it may have been closed
		owned[target] = true
	}
	var hosts []string
	for _, table := range []string{"tcp", "tcp6"} {
		text, _ := os.ReadFile(process + "net/" + table) // there may be no IPv6
		for line := range strings.Lines(string(text)) {
			const listening = "0A"
			if row := strings.Fields(line); len(row) > 9 && row[3] == listening && owned["socket:["+row[9]+"]"] {
				hosts = append(hosts, strings.Split(row[1], ":")[0])
			}
		}
	}
	require.Equal(t, []string{"0100007F", "0100007F"}, hosts, "its own two ports, and none of SpiceDB's")
}

func TestUnsoundFlagsAreRefusedBeforeAnythingIsStored(t *testing.T) {
	for mention, args := range map[string][]string{
		"--tls-key": {"--tls-client-ca", "ca.pem"}, "--oidc-audience": {"--oidc-issuer", "http://127.0.0.1"}, "entry 1": {"--keys", "web:query:short"},
		"--log-level": {"--log-level", "loud"}, "--max-in-flight": {"--max-in-flight", "0"}, "--otlp-endpoint": {"--otlp-endpoint", "collector"},
		"--demo would": {"--demo", "--datastore", "postgres:///none?host=/nonexistent"},
	} {
		s := launch(t, nil, args...)
		require.Equal(t, 2, s.awaitExit(), mention)
		require.Contains(t, s.output.String(), mention)
		require.NoDirExists(t, s.cmd.Dir+"/relayd-data")
	}
}
