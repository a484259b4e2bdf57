package auth

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"slices"
	"strings"
	"sync/atomic"
	"time"
)

// MinKeyLength is the length below which a configured key is too easy to guess.
const MinKeyLength = 16

// Configured is a fixed list of keys. It holds their hashes only.
type Configured []configuredKey

type configuredKey struct {
	hash   digest
	caller Caller
}

// AdminKey is an authenticator that knows one key, which has every scope.
func AdminKey(key string) Configured {
	return Configured{{hash: digestOf(key), caller: Caller{Name: "admin", Scopes: []Scope{Admin}}}}
}

// ParseKeys reads keys written as NAME:SCOPE[+SCOPE]:KEY, where KEY may be "sha256:" and the key's hash in
// hexadecimal. It skips blank entries and those that start with #. With an error it still returns the
// sound entries. No error quotes an entry, since a misplaced key could be anywhere in it.
func ParseKeys(entries []string) (Configured, error) {
	var keys Configured
	var failures error
	for i, entry := range entries {
		if entry = strings.TrimSpace(entry); entry == "" || entry[0] == '#' {
			continue
		}
		key, err := parseKey(entry)
		if err == nil && slices.ContainsFunc(keys, func(k configuredKey) bool { return k.hash == key.hash }) {
			err = errors.New("an earlier entry has the same key")
		}
		if err != nil {
			failures = errors.Join(failures, fmt.Errorf("entry %d: %w", i+1, err))
			continue
		}
		keys = append(keys, key)
	}
	return keys, failures
}

func parseKey(entry string) (key configuredKey, err error) {
	parts := strings.SplitN(entry, ":", 3)
	if len(parts) != 3 {
		return key, errors.New("want NAME:SCOPE[+SCOPE]:KEY")
	}
	if err := checkName(parts[0]); err != nil {
		return key, err
	}
	key.caller.Name = parts[0]
	if key.caller.Scopes, err = ParseScopes(strings.Split(parts[1], "+")); err != nil {
		return key, errors.New("want the scopes query, write or admin, joined by +, after the name")
	}
	if text, hashed := strings.CutPrefix(parts[2], "sha256:"); hashed {
		raw, err := hex.DecodeString(text)
		if err != nil || len(raw) != len(key.hash) {
			return key, errors.New("want 64 hexadecimal digits after sha256")
		}
		key.hash = digest(raw)
		return key, nil
	}
	if len(parts[2]) < MinKeyLength || strings.ContainsFunc(parts[2], func(r rune) bool { return r <= ' ' || r > '~' }) {
		return key, fmt.Errorf("want a key of at least %d printable ASCII characters, without spaces", MinKeyLength)
	}
	key.hash = digestOf(parts[2])
	return key, nil
}

// Authenticate implements [Authenticator].
func (c Configured) Authenticate(_ context.Context, credential string) (Caller, error) {
	if credential != "" && len(c) > 0 {
		given := digestOf(credential)
		for i := range c {
			if c[i].hash.equal(&given) {
				return c[i].caller, nil
			}
		}
	}
	return Caller{}, errWrongKey
}

// A KeyFile is a file with one entry of [ParseKeys] a line, which may change while the server runs.
type KeyFile struct {
	path string
	log  *slog.Logger
	keys atomic.Pointer[Configured]
}

// OpenKeyFile reads the file, which must be sound.
func OpenKeyFile(path string, log *slog.Logger) (*KeyFile, error) {
	f := &KeyFile{path: path, log: log}
	if err := f.load(); err != nil {
		return nil, err
	}
	return f, nil
}

// load puts in force exactly the sound lines. Keeping the old keys after an error would let a slip on one
// line undo the removal of another.
func (f *KeyFile) load() error {
	text, readErr := os.ReadFile(f.path)
	keys, err := ParseKeys(strings.Split(strings.TrimPrefix(string(text), "\ufeff"), "\n"))
	f.keys.Store(&keys)
	if err != nil {
		return fmt.Errorf("%s: %w", f.path, err)
	}
	return readErr
}

// Run follows the file until ctx ends.
func (f *KeyFile) Run(ctx context.Context) {
	follow(ctx, time.Second, f.log, "read the file of keys", f.load)
}

// Authenticate implements [Authenticator].
func (f *KeyFile) Authenticate(ctx context.Context, credential string) (Caller, error) {
	return f.keys.Load().Authenticate(ctx, credential)
}
