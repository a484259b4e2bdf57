package main

import (
	"cmp"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/gofrs/flock"

	"github.com/relayd/relayd/internal/node"
)

// A localServer is the note that a running server leaves for its user's client commands.
//
// A note counts only while its server holds the lock beside it. One that a crash left behind is passed
// over, so its key never goes to whatever listens on that port next.
type localServer struct {
	URL     string `json:"url"`
	Key     string `json:"key"`
	DataDir string `json:"data_dir"`
}

const noteSuffix, noteLockSuffix = ".json", ".lock"

// noteFolders lists where notes are kept, best first. The data directory serves a user with no home.
func noteFolders(dataDir string) []string {
	var folders []string
	if dir := os.Getenv("XDG_RUNTIME_DIR"); filepath.IsAbs(dir) {
		folders = append(folders, filepath.Join(dir, "relayd"))
	}
	if dir, err := os.UserCacheDir(); err == nil {
		folders = append(folders, filepath.Join(dir, "relayd"))
	}
	if dataDir != "" {
		folders = append(folders, filepath.Join(dataDir, "running"))
	}
	return slices.Compact(folders)
}

// publish leaves the note in the first folder that takes it, and returns how to take it back.
func (s localServer) publish(folders []string) (withdraw func(), err error) {
	err = errors.New("the user has no runtime or cache folder")
	for _, folder := range folders {
		if withdraw, err = s.publishIn(folder); err == nil {
			return withdraw, nil
		}
	}
	return nil, err
}

func (s localServer) publishIn(folder string) (withdraw func(), err error) {
	text, err := json.Marshal(s)
	if err != nil {
		return nil, err
	}
	if err := os.MkdirAll(folder, 0o700); err != nil {
		return nil, err
	}
	liveNotes(folder) // clears away the stale ones
	name := filepath.Join(folder, "server-"+strings.ToLower(rand.Text()[:12]))
	lock := flock.New(name + noteLockSuffix)
	if err := lock.Lock(); err != nil {
		return nil, err
	}
	withdraw = func() { removeNote(name, lock) }
	if err := os.WriteFile(name+noteSuffix, text, 0o600); err != nil {
		withdraw()
		return nil, err
	}
	return withdraw, nil
}

// removeNote reports no failure, since a note whose lock is free is harmless.
func removeNote(name string, lock *flock.Flock) {
	_ = os.Remove(name + noteSuffix)
	_ = lock.Close()
	_ = os.Remove(name + noteLockSuffix)
}

// liveNotes reads the notes of the servers that are running, and removes the others.
func liveNotes(folder string) []localServer {
	entries, _ := os.ReadDir(folder) // no folder, no notes
	var servers []localServer
	for _, entry := range entries {
		name, isNote := strings.CutSuffix(filepath.Join(folder, entry.Name()), noteSuffix)
		if !isNote || !strings.HasPrefix(entry.Name(), "server-") {
			continue
		}
		// A shared lock, so that one client's look does not make a note seem live to another.
		lock := flock.New(name + noteLockSuffix)
		if stale, err := lock.TryRLock(); stale {
			removeNote(name, lock)
			continue
		} else if err != nil {
			continue
		}
		var s localServer
		if text, err := os.ReadFile(name + noteSuffix); err == nil && json.Unmarshal(text, &s) == nil {
			servers = append(servers, s)
		}
	}
	return servers
}

// findLocalServer returns the running server that has an address or, given none, the one that the user
// must mean. It returns the zero localServer if there is none.
func findLocalServer(address string) (localServer, error) {
	dataDir, err := filepath.Abs(cmp.Or(os.Getenv("RELAYD_DATA_DIR"), node.DefaultDataDir))
	if err != nil {
		dataDir = ""
	}
	var servers []localServer
	for _, folder := range noteFolders(dataDir) {
		servers = append(servers, liveNotes(folder)...)
	}
	var urls []string
	for _, s := range servers {
		if address == "" && s.DataDir == dataDir || address != "" && s.isAt(address) {
			return s, nil
		}
		urls = append(urls, s.URL)
	}
	slices.Sort(urls)
	switch urls = slices.Compact(urls); {
	case address != "" || len(urls) == 0:
		return localServer{}, nil
	case len(urls) > 1:
		return localServer{}, fmt.Errorf("%d servers are running here; choose one with --url or RELAYD_URL: %s", len(urls), strings.Join(urls, ", "))
	}
	return servers[0], nil
}

// isAt takes localhost for the server's own loopback address. Without TLS the caller then uses s.URL, because
// the name may also lead to another listener.
func (s localServer) isAt(address string) bool {
	own, ownErr := url.Parse(s.URL)
	other, otherErr := url.Parse(address)
	if ownErr != nil || otherErr != nil || own.Scheme != other.Scheme || own.Port() != other.Port() || other.Path != "" {
		return false
	}
	return own.Hostname() == other.Hostname() || other.Hostname() == "localhost" && isLoopbackURL(s.URL)
}

func isLoopbackURL(address string) bool {
	parsed, err := url.Parse(address)
	return err == nil && (parsed.Hostname() == "localhost" || net.ParseIP(parsed.Hostname()).IsLoopback())
}

// reachableURL turns the address of a listener on every interface into one that a client can use.
func reachableURL(address string) string {
	parsed, err := url.Parse(address)
	if err != nil || !net.ParseIP(parsed.Hostname()).IsUnspecified() {
		return address
	}
	parsed.Host = net.JoinHostPort("127.0.0.1", parsed.Port())
	return parsed.String()
}
