package main

import (
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/testscript"
)

func TestQuestionScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{
		Dir: filepath.Join("testdata", "questions"),
		Setup: func(env *testscript.Env) error {
			env.Setenv("XDG_RUNTIME_DIR", filepath.Join(env.WorkDir, "run"))
			env.Setenv("RELAYD_HTTP_ADDR", "127.0.0.1:0")
			env.Setenv("RELAYD_GRPC_ADDR", "127.0.0.1:0")
			other := &otherServer{}
			server := httptest.NewServer(other)
			env.Defer(server.Close)
			env.Setenv("OTHER_URL", server.URL)
			env.Values["other"] = other
			return nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){"serving": awaitServing, "overheard": printOverheard},
	})
}

var announcedURL = regexp.MustCompile(`(?s)REST +(\S+)\n.*The console:`)

// awaitServing is "serving FILE VARIABLE": it waits for a server's announcement, and keeps its address.
func awaitServing(ts *testscript.TestScript, _ bool, args []string) {
	var text []byte
	for deadline := time.Now().Add(90 * time.Second); time.Now().Before(deadline); <-time.After(20 * time.Millisecond) {
		text, _ = os.ReadFile(ts.MkAbs(args[0]))
		if match := announcedURL.FindSubmatch(text); match != nil {
			ts.Setenv(args[1], string(match[1]))
			return
		}
	}
	ts.Fatalf("the server did not start:\n%s", text)
}

// An otherServer is not relayd, and notes the credentials that it is sent.
type otherServer struct {
	mu    sync.Mutex
	heard []string
}

func (o *otherServer) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.heard = append(o.heard, r.Header.Get("Authorization"))
	http.Redirect(w, r, "/elsewhere", http.StatusTemporaryRedirect)
}

func printOverheard(ts *testscript.TestScript, _ bool, _ []string) {
	other := ts.Value("other").(*otherServer)
	other.mu.Lock()
	defer other.mu.Unlock()
	_, err := io.WriteString(ts.Stdout(), strings.Join(other.heard, "\n"))
	ts.Check(err)
}
