package auth

import (
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/relayd/relayd/internal/fault"
)

const webKey, jobKey = "web:secret-0123456789", "job-secret-0123456789"

func TestConfiguredKeys(t *testing.T) {
	hashed := fmt.Sprintf("sha256:%x", sha256.Sum256([]byte(jobKey)))
	keys, err := ParseKeys([]string{"# a comment", "", " web:query:" + webKey + "\r", "job:write+query:" + hashed})
	require.NoError(t, err)
	require.Equal(t, Caller{Name: "web", Scopes: []Scope{Query}}, accepted(t, keys, webKey))
	require.Equal(t, Caller{Name: "job", Scopes: []Scope{Query, Write}}, accepted(t, keys, jobKey))
	for _, wrong := range []string{"", hashed, webKey + "x", webKey[:16]} {
		refused(t, keys, wrong, fault.Unauthenticated)
	}
	refused(t, AdminKey(""), "", fault.Unauthenticated)
	require.Error(t, Caller{}.Require(Query))
}

func TestAnUnsoundEntryIsRefusedAndNotQuoted(t *testing.T) {
	for _, entry := range []string{
		jobKey, "job:" + jobKey, "job:" + jobKey + ":query", ":query:" + jobKey, "job::" + jobKey, "job:query:secret",
		"job:query:sha256:secret", "job:query:" + jobKey + " # a comment", "twin:admin:" + webKey,
	} {
		keys, err := ParseKeys([]string{"web:query:" + webKey, entry})
		require.ErrorContains(t, err, "entry 2: ", entry)
		require.NotContains(t, err.Error(), "secret")
		require.Len(t, keys, 1)
	}
}

func TestASlipInTheFileDoesNotUndoARemoval(t *testing.T) {
	path := filepath.Join(t.TempDir(), "keys")
	_, err := OpenKeyFile(path, quiet)
	require.ErrorIs(t, err, os.ErrNotExist)
	require.NoError(t, os.WriteFile(path, []byte("web:query:"+webKey+"\njob:write:"+jobKey+"\n"), 0o600))
	file, err := OpenKeyFile(path, quiet)
	require.NoError(t, err)
	accepted(t, file, jobKey)

	require.NoError(t, os.WriteFile(path, []byte("web:query:"+webKey+"\noops\n"), 0o600))
	require.ErrorContains(t, file.load(), "entry 2")
	refused(t, file, jobKey, fault.Unauthenticated)
	accepted(t, file, webKey)

	require.NoError(t, os.Remove(path))
	require.Error(t, file.load())
	refused(t, file, webKey, fault.Unauthenticated)
}

func FuzzParseKeys(f *testing.F) {
	for _, seed := range []string{"", "#", "web:query:" + webKey, "a:admin+write:sha256:" + strings.Repeat("ab", 32), "a:query:sha256:ab", "::", "a:+:" + jobKey} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, entry string) {
		keys, err := ParseKeys([]string{entry})
		if err != nil || len(keys) == 0 {
			require.Empty(t, keys)
			return
		}
		parts := strings.SplitN(strings.TrimSpace(entry), ":", 3)
		require.Subset(t, strings.Split(parts[1], "+"), ScopeNames(keys[0].caller.Scopes))
		if strings.HasPrefix(parts[2], "sha256:") {
			refused(t, keys, parts[2], fault.Unauthenticated)
		} else {
			require.Equal(t, parts[0], accepted(t, keys, parts[2]).Name)
		}
	})
}
