package e2e

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/relayd/relayd/internal/pgtest"
)

// serveExample runs relayd as an example's README says.
func serveExample(t *testing.T, name, pack, variable string) *server {
	dir, err := filepath.Abs(filepath.Join("../examples", name))
	require.NoError(t, err)
	s := launch(t, []string{"RELAYD_ADMIN_KEY=" + adminKey, variable},
		slices.Concat(sqliteStore(t), []string{"--pack", filepath.Join(dir, pack), "--config", filepath.Join(dir, "relayd.yaml")})...)
	s.awaitReady()
	return s
}

func TestExamplePacksPassTheirOwnTests(t *testing.T) {
	for _, pack := range []string{"../examples/outbox/pack", "../examples/github"} {
		dir, err := filepath.Abs(pack)
		require.NoError(t, err)
		out, err := command(t, nil, "pack", "test", dir).CombinedOutput()
		require.NoError(t, err, "%s", out)
	}
}

func TestOutboxExample(t *testing.T) {
	url, app := pgtest.URL(t), filepath.Join(t.TempDir(), "notes")
	out, err := exec.Command("go", "build", "-ldflags=-s -w", "-o", app, "../examples/outbox").CombinedOutput()
	require.NoError(t, err, "%s", out)
	notes := func(args ...string) error {
		cmd := exec.Command(app, args...)
		cmd.Env = []string{"NOTES_DATABASE_URL=" + url}
		return cmd.Run()
	}
	ddl, err := command(t, nil, "outbox", "ddl").Output()
	require.NoError(t, err)
	pgtest.Exec(t, url, string(ddl))
	require.NoError(t, notes("init"))
	require.NoError(t, notes("create", "plan", "ana"))
	s := serveExample(t, "outbox", "pack", "NOTES_DATABASE_URL="+url)
	becomes := func(want bool, user string) {
		t.Helper()
		(&sourceRun{t: t}).until(func() bool { return s.allowed(user, "read", "note:plan") == want })
	}

	require.Error(t, notes("create", "plan", "eve"), "the ID is taken, so nothing commits")
	require.NoError(t, notes("share", "plan", "bo"))
	becomes(true, "user:bo")
	require.True(t, s.allowed("user:ana", "edit", "note:plan"))
	require.False(t, s.allowed("user:eve", "read", "note:plan"))
	require.NoError(t, notes("unshare", "plan", "bo"))
	becomes(false, "user:bo")
	require.NoError(t, notes("delete", "plan"))
	becomes(false, "user:ana")
}

func TestGitHubExample(t *testing.T) {
	const samples = "../../shared/data/events/github"
	if _, err := os.Stat(samples); errors.Is(err, fs.ErrNotExist) {
		t.Skip("../shared/data/events is absent")
	}
	const secret, repository, member = "github-secret-0123456789", "repository:186853261", "user:21031067"
	s := serveExample(t, "github", ".", "GITHUB_WEBHOOK_SECRET="+secret)
	call := func(path, name, secret, body string) answer {
		mac := hmac.New(sha256.New, []byte(secret))
		mac.Write([]byte(body))
		a, err := s.try(http.MethodPost, path, http.Header{
			"X-GitHub-Event": {name}, "X-GitHub-Delivery": {rand.Text()}, "X-Hub-Signature-256": {fmt.Sprintf("sha256=%x", mac.Sum(nil))},
		}, body)
		require.NoError(t, err)
		return a
	}
	// deliver sends a sample, with some of its text replaced.
	deliver := func(sample string, replacements ...string) {
		t.Helper()
		raw, err := os.ReadFile(filepath.Join(samples, sample+".json"))
		require.NoError(t, err)
		name, _, _ := strings.Cut(sample, ".")
		a := call("/v1/webhooks/github", name, secret, strings.NewReplacer(replacements...).Replace(string(raw)))
		require.Equal(t, http.StatusOK, a.status, a.body)
		require.NotEqual(t, "rejected", a.Results[0].Outcome, a.body)
	}
	access := func(user, repository string) (levels string) {
		for _, permission := range []string{"read", "write", "administer"} {
			if s.allowed(user, permission, repository) {
				levels += permission[:1]
			}
		}
		return levels
	}

	require.Equal(t, http.StatusUnauthorized, call("/v1/webhooks/github", "ping", "another secret", "{}").status, "relayd's own key is no signature")
	require.Equal(t, http.StatusNotFound, call("/v1/webhooks/gitlab", "ping", secret, "{}").status)
	require.Equal(t, "ignored", call("/v1/webhooks/github", "ping", secret, "{}").Results[0].Outcome)

	joins := []string{"39652351", "21031067", "pending", "active"}
	for i, step := range []struct {
		sample       string
		replacements []string
		user, want   string
	}{
		{"repository.created", nil, "user:7", "r"},
		{"repository.created", []string{`"created"`, `"privatized"`}, "user:7", ""},
		{"organization.member_added", []string{`"member"`, `"admin"`}, "user:39652351", ""}, // it is pending
		{"organization.member_added", []string{`"member"`, `"admin"`, "pending", "active"}, "user:39652351", "rwa"},
		{"organization.member_added", []string{"member_added", "member_removed"}, "user:39652351", ""},
		{"team.created", nil, member, ""},
		{"membership.added", nil, member, ""},
		{"team.added_to_repository", nil, member, ""}, // a team counts for members of the organization
		{"organization.member_added", joins, member, "r"},
		{"organization.member_added", []string{"39652351", "21031067", "member_added", "member_removed"}, member, ""},
		{"organization.member_added", joins, member, "r"},
		{"team.added_to_repository", []string{"added_to_repository", "edited", `"push": false`, `"push": true`}, member, "rw"},
		{"team.added_to_repository", []string{"added_to_repository", "edited"}, member, "r"},
		{"membership.removed", nil, member, ""},
		{"membership.added", nil, member, "r"},
		{"membership.removed.with-deleted-team", nil, member, ""},
		{"membership.added", nil, member, "r"},
		{"team.removed_from_repository", nil, member, ""},
		{"team.added_to_repository", nil, member, "r"},
		{"repository.transferred", []string{`"private": false`, `"private": true`}, member, ""},
		{"team.added_to_repository", nil, member, "r"},
		{"team.deleted", nil, member, ""},
		{"member.added", []string{"186853002", "186853261"}, "user:39652351", "r"},
		{"member.edited", []string{"135493233", "186853261", `"old_permission"`, `"permission"`, `"from": "write"`, `"to": "admin"`}, "user:583231", "rwa"},
		{"member.edited", []string{"135493233", "186853261"}, "user:583231", "r"},
		{"member.edited", []string{"135493233", "186853261", `"edited"`, `"removed"`}, "user:583231", ""},
		{"repository.created", []string{`"created"`, `"deleted"`}, "user:39652351", ""},
	} {
		deliver(step.sample, step.replacements...)
		require.Equal(t, step.want, access(step.user, repository), "step %d: %s", i+1, step.sample)
	}
}

func TestConfigurationFileRanksBelowFlagsAndVariables(t *testing.T) {
	secretFile := writeConfig(t, "key-from-a-file-0123456789\n")
	path := writeConfig(t, fmt.Sprintf("http-addr: not an address\npack: [no-such-pack]\ndata-dir: %q\nadmin-key: ${file:%s}\n", t.TempDir(), secretFile))
	s := launch(t, []string{"RELAYD_CONFIG=" + path, "RELAYD_PACK=" + docsPack})
	s.key = "key-from-a-file-0123456789"
	s.awaitReady()
	require.False(t, s.allowed("user:ana", "view", "doc:plan"))

	s = launch(t, nil, "--config", writeConfig(t, "\nmax_staleness: 1s\n"))
	require.Equal(t, 2, s.awaitExit())
	require.Contains(t, s.output.String(), `relayd.yaml:2: unknown key "max_staleness"; write "max-staleness"`)
}
