package pgtest

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"
)

// Commits are not flushed, which only a power cut would reveal.
var defaultSettings = []string{
	"listen_addresses='127.0.0.1'", "unix_socket_directories=''", "max_connections=400", "shared_buffers=64MB",
	"fsync=off", "full_page_writes=off", "track_commit_timestamp=on",
}

// binaries is the folder of the newest server, or empty.
var binaries = sync.OnceValue(func() string {
	if found, _ := filepath.Glob("/usr/lib/postgresql/[1-9][0-9]/bin/initdb"); len(found) > 0 {
		return filepath.Dir(found[len(found)-1])
	}
	if found, err := exec.LookPath("initdb"); err == nil {
		return filepath.Dir(found)
	}
	return ""
})

// A Server is a PostgreSQL that one test has to itself, and so may stop.
type Server struct {
	dir, password string
	port          int
	owner         *syscall.Credential

	// The sweeper waits for the end of its input, then stops the server and removes its files.
	sweeper  *exec.Cmd
	lifeline io.Closer
}

// Start runs a server until the test ends. Settings are lines of postgresql.conf.
func Start(tb testing.TB, settings ...string) *Server {
	tb.Helper()
	requireInstalled(tb)
	s, err := newServer(settings)
	require.NoError(tb, err)
	tb.Cleanup(func() { require.NoError(tb, s.remove()) })
	return s
}

// URL returns the URL of a new, empty database.
func (s *Server) URL(tb testing.TB) string {
	tb.Helper()
	return newDatabase(tb, s.adminURL(), "")
}

// Stop ends the server as a crash would.
func (s *Server) Stop(tb testing.TB) {
	tb.Helper()
	require.NoError(tb, s.run("pg_ctl", "stop", "--mode=immediate", "--timeout=120"))
}

// Restart starts a stopped server on its old port, and waits until it takes connections.
func (s *Server) Restart(tb testing.TB) {
	tb.Helper()
	require.NoError(tb, s.start())
}

func (s *Server) adminURL() string {
	return fmt.Sprintf("postgres://relayd:%s@127.0.0.1:%d/postgres?sslmode=disable", s.password, s.port)
}

func newServer(settings []string) (_ *Server, err error) {
	s := &Server{password: rand.Text()}
	if s.owner, err = unprivileged(); err != nil {
		return nil, err
	}
	if s.dir, err = os.MkdirTemp("", "relayd-pgtest-"); err != nil {
		return nil, err
	}
	if err := s.startSweeper(); err != nil {
		return nil, errors.Join(err, os.RemoveAll(s.dir))
	}
	if err := s.initialize(settings); err != nil {
		return nil, errors.Join(err, s.remove())
	}
	return s, nil
}

// unprivileged returns whom to run as, since PostgreSQL refuses root. Nil is the current user.
func unprivileged() (*syscall.Credential, error) {
	if os.Geteuid() != 0 {
		return nil, nil
	}
	account, err := user.Lookup("postgres")
	if err != nil {
		return nil, err
	}
	uid, uidErr := strconv.ParseUint(account.Uid, 10, 32)
	gid, gidErr := strconv.ParseUint(account.Gid, 10, 32)
	return &syscall.Credential{Uid: uint32(uid), Gid: uint32(gid)}, errors.Join(uidErr, gidErr)
}

func (s *Server) startSweeper() (err error) {
	if s.owner != nil {
		if err := os.Chown(s.dir, int(s.owner.Uid), int(s.owner.Gid)); err != nil {
			return err
		}
	}
	s.sweeper = s.command("/bin/sh", "-c", `read -r _; "$0" stop --mode=immediate; cd / && rm -rf "$1"`, filepath.Join(binaries(), "pg_ctl"), s.dir)
	if s.lifeline, err = s.sweeper.StdinPipe(); err != nil {
		return err
	}
	return s.sweeper.Start()
}

func (s *Server) remove() error { return errors.Join(s.lifeline.Close(), s.sweeper.Wait()) }

func (s *Server) initialize(settings []string) error {
	passwordFile := filepath.Join(s.dir, "password")
	if err := os.WriteFile(passwordFile, []byte(s.password), 0o644); err != nil {
		return err
	}
	// Text sorts as it does in most installations, which is not bytewise.
	err := s.run("initdb", "--no-sync", "--username=relayd", "--pwfile="+passwordFile, "--auth=scram-sha-256",
		"--encoding=UTF8", "--locale=C", "--locale-provider=icu", "--icu-locale=en")
	if err != nil {
		return err
	}
	conf := strings.Join(defaultSettings, "\n") + "\n" + strings.Join(settings, "\n") + "\n"
	if err := os.WriteFile(filepath.Join(s.dir, "data", "postgresql.auto.conf"), []byte(conf), 0o600); err != nil {
		return err
	}
	for range 3 { // another process may take the port first
		if s.port, err = freePort(); err == nil {
			err = s.start()
		}
		if err == nil {
			break
		}
	}
	return err
}

func freePort() (int, error) {
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		return 0, err
	}
	return listener.Addr().(*net.TCPAddr).Port, listener.Close()
}

func (s *Server) start() error {
	logFile := filepath.Join(s.dir, "log")
	if err := s.run("pg_ctl", "start", "--timeout=120", "--log="+logFile, "--options=-p "+strconv.Itoa(s.port)); err != nil {
		log, _ := os.ReadFile(logFile) // it may not have got that far
		return fmt.Errorf("%w\n%s", err, log)
	}
	return nil
}

func (s *Server) run(program string, args ...string) error {
	if out, err := s.command(filepath.Join(binaries(), program), args...).CombinedOutput(); err != nil {
		return fmt.Errorf("%s %s: %w\n%s", program, args[0], err, out)
	}
	return nil
}

func (s *Server) command(path string, args ...string) *exec.Cmd {
	cmd := exec.Command(path, args...)
	cmd.Dir = s.dir
	cmd.Env = []string{"PATH=" + os.Getenv("PATH"), "LC_ALL=C", "PGDATA=" + filepath.Join(s.dir, "data")}
	// A group of its own keeps Ctrl-C from the sweeper.
	cmd.SysProcAttr = &syscall.SysProcAttr{Credential: s.owner, Setpgid: true}
	return cmd
}
