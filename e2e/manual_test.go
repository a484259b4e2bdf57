package e2e

import (
	"io/fs"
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

	"github.com/relayd/relayd/internal/logtest"
)

// A reader follows a page: each sh block is typed as it stands, and each line of a text block after it
// must be in what it printed. These tests use the default ports, as the pages do.
type reader struct {
	t        *testing.T
	dir      string
	env      []string
	terminal *logtest.Buffer // of the server
	ctrlC    func()
}

// buildPatience bounds a command that links relayd first.
const buildPatience = 5 * time.Minute

var codeBlock = regexp.MustCompile("(?ms)^```(\\w*)\n(.*?)^```$")

func newReader(t *testing.T) *reader {
	root, err := filepath.Abs("..")
	require.NoError(t, err)
	home := t.TempDir()
	env := slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "RELAYD_") })
	r := &reader{t: t, dir: root, ctrlC: func() {}, env: append(env, "GOBIN="+home, "PATH="+home+":"+os.Getenv("PATH"), "XDG_RUNTIME_DIR="+home)}
	t.Cleanup(func() { r.ctrlC() })
	return r
}

func (r *reader) follow(page string) {
	text, err := os.ReadFile(page)
	require.NoError(r.t, err)
	blocks := codeBlock.FindAllStringSubmatch(string(text), -1)
	require.NotEmpty(r.t, blocks)
	var printed string
	for i, block := range blocks {
		switch script := block[2]; {
		case block[1] == "text":
			for line := range strings.Lines(script) {
				start, _, _ := strings.Cut(strings.TrimSpace(line), "…")
				require.Contains(r.t, printed, start, "after %s", blocks[i-1][2])
			}
		case block[1] != "sh", script == "go test ./...\n": // that one is running
		case strings.Contains(script, "relayd serve"):
			r.serve(script)
		default:
			printed = r.run(script, i+1 < len(blocks) && strings.HasPrefix(blocks[i+1][2], "denied"))
			if strings.HasPrefix(script, "go install") {
				r.dir = r.t.TempDir() // "go to an empty folder"
			}
		}
	}
}

func (r *reader) shell(script string) *exec.Cmd {
	cmd := exec.Command("bash", "-e", "-c", script)
	cmd.Dir, cmd.Env = r.dir, r.env
	return cmd
}

func (r *reader) run(script string, denied bool) string {
	cmd := r.shell(script)
	out, _ := cmd.CombinedOutput() // the status is checked next
	require.Equal(r.t, map[bool]int{false: 0, true: 1}[denied], cmd.ProcessState.ExitCode(), "%s\n%s", script, out)
	return string(out)
}

func (r *reader) serve(script string) {
	r.ctrlC()
	cmd, terminal := r.shell(script), &logtest.Buffer{}
	cmd.Stdout, cmd.Stderr, cmd.SysProcAttr = terminal, terminal, &syscall.SysProcAttr{Setpgid: true}
	require.NoError(r.t, cmd.Start())
	s := &server{exited: make(chan struct{})}
	go func() {
		_ = cmd.Wait() // it ends by a signal
		close(s.exited)
	}()
	r.terminal, r.ctrlC = terminal, func() {
		if !s.hasExited() {
			require.NoError(r.t, syscall.Kill(-cmd.Process.Pid, syscall.SIGINT))
			<-s.exited
		}
	}
	require.Eventually(r.t, func() bool { return s.hasExited() || strings.Contains(terminal.String(), "relayd is serving") }, buildPatience, tick)
	require.False(r.t, s.hasExited(), "%s\n%s", script, terminal)
}

func TestTheREADMEAsItIsWritten(t *testing.T) {
	r := newReader(t)
	r.follow("../README.md")
	pasted := regexp.MustCompile(`(?m)^ +(curl .*)$`).FindAllStringSubmatch(r.terminal.String(), -1)
	require.Len(t, pasted, 2)
	require.Contains(t, r.run(pasted[0][1], false), `"allowed":true`)
	require.Contains(t, r.run(pasted[1][1], false), `"rehab"`)
}

func TestTheTutorialAsItIsWritten(t *testing.T) { newReader(t).follow("../docs/tutorial.md") }

func TestLinksInTheManualLeadSomewhere(t *testing.T) {
	link := regexp.MustCompile(`\]\(([^):#]+)(#[^)]*)?\)`)
	require.NoError(t, filepath.WalkDir("..", func(page string, _ fs.DirEntry, err error) error {
		if err != nil || filepath.Ext(page) != ".md" {
			return err
		}
		text, err := os.ReadFile(page)
		for _, match := range link.FindAllStringSubmatch(codeBlock.ReplaceAllString(string(text), ""), -1) {
			_, statErr := os.Stat(filepath.Join(filepath.Dir(page), match[1]))
			require.NoError(t, statErr, "in %s", page)
		}
		return err
	}))
}
