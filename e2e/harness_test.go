// Package e2e tests the built relayd binary from outside, as its users meet it.
package e2e

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/metadata"

	"github.com/relayd/relayd/gateway/relaydv1"
	"github.com/relayd/relayd/internal/logtest"
	"github.com/relayd/relayd/internal/pgtest"
)

const (
	adminKey = "e2e-admin-key-0123456789"
	// patience bounds every wait. It is long because tests share few cores, and none waits it out.
	patience = 90 * time.Second
	tick     = 20 * time.Millisecond
)

// binary is the relayd under test. RELAYD_TEST_BINARY names one that is built already.
var binary = os.Getenv("RELAYD_TEST_BINARY")

func TestMain(m *testing.M) { os.Exit(runTests(m)) }

func runTests(m *testing.M) int {
	if binary == "" {
		dir, err := os.MkdirTemp("", "relayd-e2e-")
		if err != nil {
			panic(err)
		}
		defer os.RemoveAll(dir) //nolint:errcheck // It is a temporary folder.
		binary = filepath.Join(dir, "relayd")
		if out, err := exec.Command("go", "build", "-ldflags=-s -w", "-o", binary, "../cmd/relayd").CombinedOutput(); err != nil {
			fmt.Fprintf(os.Stderr, "build relayd: %v\n%s", err, out)
			return 1
		}
	}
	return m.Run()
}

// A store is the flags of serve that name one, new at first.
type store []string

func sqliteStore(t *testing.T) store { return store{"--data-dir", t.TempDir()} }

func sharedStore(t *testing.T, url string) store {
	// Tests restart after a kill, and would wait each time for the dead applier.
	return store{"--data-dir", t.TempDir(), "--datastore", url, "--takeover-after", "500ms"}
}

// onEveryStore runs a test once for each kind of store.
func onEveryStore(t *testing.T, test func(t *testing.T, s store)) {
	t.Run("sqlite", func(t *testing.T) { test(t, sqliteStore(t)) })
	pgtest.Each(t, func(t *testing.T, url string) { test(t, sharedStore(t, url)) })
}

// command prepares relayd in an empty folder, with none of the developer's own settings.
func command(t *testing.T, env []string, args ...string) *exec.Cmd {
	cmd := exec.Command(binary, args...)
	cmd.Dir = t.TempDir()
	cmd.Env = slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "RELAYD_") })
	cmd.Env = append(append(cmd.Env, "HOME="+cmd.Dir, "XDG_CACHE_HOME="+cmd.Dir, "XDG_RUNTIME_DIR="+cmd.Dir, "TMPDIR="+cmd.Dir), env...)
	return cmd
}

// A server is a relayd process on free loopback ports. It is killed when its test ends.
type server struct {
	t             *testing.T
	cmd           *exec.Cmd
	output        *logtest.Buffer
	exited        chan struct{}
	url, grpcAddr string
	key           string
}

// start runs relayd serve and waits until it is ready.
func start(t *testing.T, s store, args ...string) *server {
	t.Helper()
	srv := launch(t, []string{"RELAYD_ADMIN_KEY=" + adminKey}, slices.Concat(s, args)...)
	srv.awaitReady()
	return srv
}

// launch runs relayd serve and does not wait.
func launch(t *testing.T, env []string, args ...string) *server {
	t.Helper()
	s := &server{t: t, output: &logtest.Buffer{}, exited: make(chan struct{}), key: adminKey}
	s.cmd = command(t, env, append([]string{"serve", "--http-addr", "127.0.0.1:0", "--grpc-addr", "127.0.0.1:0"}, args...)...)
	s.cmd.Stdout, s.cmd.Stderr = s.output, s.output
	require.NoError(t, s.cmd.Start())
	go func() {
		_ = s.cmd.Wait() // ProcessState has the status
		close(s.exited)
	}()
	t.Cleanup(func() {
		if s.kill(); t.Failed() {
			t.Logf("relayd %s:\n%s", strings.Join(args, " "), s.output)
		}
	})
	return s
}

var addresses = regexp.MustCompile(`REST +(\S+)\n +gRPC +(\S+)\n`)

func (s *server) awaitListening() {
	s.t.Helper()
	require.Eventually(s.t, func() bool { return s.hasExited() || addresses.MatchString(s.output.String()) }, patience, tick)
	match := addresses.FindStringSubmatch(s.output.String())
	require.NotNil(s.t, match, "relayd exited")
	s.url, s.grpcAddr = match[1], match[2]
}

func (s *server) awaitReady() {
	s.t.Helper()
	s.awaitListening()
	require.Eventually(s.t, func() bool {
		answer, err := s.try(http.MethodGet, "/readyz", nil, "")
		return err == nil && answer.status == http.StatusOK
	}, patience, tick)
}

func (s *server) hasExited() bool {
	select {
	case <-s.exited:
		return true
	default:
		return false
	}
}

// awaitExit returns the exit status.
func (s *server) awaitExit() int {
	s.t.Helper()
	require.Eventually(s.t, s.hasExited, patience, tick)
	return s.cmd.ProcessState.ExitCode()
}

// kill is kill -9.
func (s *server) kill() {
	_ = s.cmd.Process.Kill() // it may have exited
	<-s.exited
}

// stop asks for a clean exit, and requires one.
func (s *server) stop() {
	s.t.Helper()
	require.NoError(s.t, s.cmd.Process.Signal(syscall.SIGTERM))
	require.Zero(s.t, s.awaitExit())
}

// run runs a client command against the server.
func (s *server) run(args ...string) (text string, status int) {
	s.t.Helper()
	cmd := command(s.t, []string{"RELAYD_URL=" + s.url, "RELAYD_KEY=" + s.key}, args...)
	out, err := cmd.CombinedOutput()
	require.NotNil(s.t, cmd.ProcessState, "%v", err)
	return string(out), cmd.ProcessState.ExitCode()
}

// grpc returns a connection, and a context that carries the key.
func (s *server) grpc() (*grpc.ClientConn, context.Context) {
	s.t.Helper()
	conn, err := grpc.NewClient(s.grpcAddr, grpc.WithTransportCredentials(insecure.NewCredentials()))
	require.NoError(s.t, err)
	s.t.Cleanup(func() { _ = conn.Close() })
	return conn, metadata.AppendToOutgoingContext(s.t.Context(), "authorization", "Bearer "+s.key)
}

func (s *server) client() (relaydv1.RelaydClient, context.Context) {
	conn, ctx := s.grpc()
	return relaydv1.NewRelaydClient(conn), ctx
}

// object is a JSON object in a request.
type object = map[string]any

// An answer is an HTTP response, with the members of its JSON that tests ask for most.
type answer struct {
	status int
	header http.Header
	body   string

	Allowed        bool     `json:"allowed"`
	MissingContext []string `json:"missing_context"`
	IDs            []string `json:"ids"`
	Total          int      `json:"total"`
	NextPageToken  string   `json:"next_page_token"`
	Token          string   `json:"token"`
	AnsweredBy     string   `json:"answered_by"`
	Code           string   `json:"code"`
	Message        string   `json:"message"`
	Field          string   `json:"field"`
	Results        []struct {
		ID      string `json:"id"`
		Outcome string `json:"outcome"`
		Reason  string `json:"reason"`
		Allowed bool   `json:"allowed"`
	} `json:"results"`
}

// try makes a request, with the key unless the header has an Authorization. It is safe in any goroutine.
// A body that is not a string is sent as JSON.
func (s *server) try(method, path string, header http.Header, body any) (answer, error) {
	text, isText := body.(string)
	if !isText {
		raw, err := json.Marshal(body)
		if err != nil {
			return answer{}, err
		}
		text = string(raw)
	}
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, method, s.url+path, strings.NewReader(text))
	if err != nil {
		return answer{}, err
	}
	request.Header.Set("Authorization", "Bearer "+s.key)
	for name, values := range header {
		request.Header[http.CanonicalHeaderKey(name)] = values
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return answer{}, err
	}
	defer response.Body.Close() //nolint:errcheck // It has been read.
	raw, err := io.ReadAll(response.Body)
	a := answer{status: response.StatusCode, header: response.Header, body: string(raw)}
	_ = json.Unmarshal(raw, &a) // not every answer has these members, or is JSON
	return a, err
}

func (s *server) post(path string, body any) answer {
	s.t.Helper()
	a, err := s.try(http.MethodPost, path, nil, body)
	require.NoError(s.t, err)
	return a
}

// ok posts, and requires a 200.
func (s *server) ok(path string, body any) answer {
	s.t.Helper()
	a := s.post(path, body)
	require.Equal(s.t, http.StatusOK, a.status, a.body)
	return a
}

func (s *server) allowed(subject, permission, resource string) bool {
	s.t.Helper()
	return s.ok("/v1/check", object{"subject": subject, "permission": permission, "resource": resource}).Allowed
}

// send posts events as one batch, and returns their outcomes.
func (s *server) send(events ...object) []string {
	s.t.Helper()
	a := s.post("/v1/events", events)
	require.Len(s.t, a.Results, len(events), a.body)
	outcomes := make([]string, len(events))
	for i, result := range a.Results {
		outcomes[i] = result.Outcome
	}
	return outcomes
}
