package e2e

import (
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/relayd/relayd/internal/pgtest"
)

func mayView(user, doc string) object {
	return object{"subject": "user:" + user, "permission": "view", "resource": "doc:" + doc}
}

func asOf(token string, question object) object {
	question["token"] = token
	return question
}

func (s *server) statusOf(path string) int {
	a, _ := s.try(http.MethodGet, path, nil, "") // a failure has no status
	return a.status
}

func (s *server) launchRefused(message string) {
	s.t.Helper()
	require.Equal(s.t, 2, s.awaitExit())
	require.Contains(s.t, s.output.String(), message)
}

func launchOn(t *testing.T, s store, args ...string) *server {
	t.Helper()
	return launch(t, []string{"RELAYD_ADMIN_KEY=" + adminKey}, slices.Concat(s, args)...)
}

// startTogether launches three replicas before it waits for any.
func startTogether(t *testing.T, s store, args ...string) []*server {
	t.Helper()
	replicas := []*server{launchOn(t, s, args...), launchOn(t, s, args...), launchOn(t, s, args...)}
	for _, replica := range replicas {
		replica.awaitReady()
	}
	return replicas
}

// editedDocsPack copies the docs pack, with pairs of old and new text replaced.
func editedDocsPack(t *testing.T, replacements ...string) string {
	dir := filepath.Join(t.TempDir(), "docs")
	require.NoError(t, os.Mkdir(dir, 0o755))
	for _, name := range []string{"schema.zed", "events.yaml"} {
		text, err := os.ReadFile(filepath.Join(docsPack, name))
		require.NoError(t, err)
		require.NoError(t, os.WriteFile(filepath.Join(dir, name), []byte(strings.NewReplacer(replacements...).Replace(string(text))), 0o644))
	}
	return dir
}

func TestThreeReplicasStartAtOnceOnAnEmptyDatabase(t *testing.T) {
	pgtest.Each(t, func(t *testing.T, url string) {
		replicas := startTogether(t, sharedStore(t, url), "--pack", docsPack)
		for i, replica := range replicas {
			next := replicas[(i+1)%3]
			granted := replica.ok("/v1/events", newEvent("doc.shared", object{"id": "plan", "user": "ana"}))
			require.True(t, next.ok("/v1/check", asOf(granted.Token, mayView("ana", "plan"))).Allowed)
			revoked := replica.ok("/v1/events", newEvent("doc.unshared", object{"id": "plan", "user": "ana"}))
			require.False(t, next.ok("/v1/check", asOf(revoked.Token, mayView("ana", "plan"))).Allowed)
		}
		for _, replica := range replicas {
			replica.stop()
		}
	})
}

func TestTheDatabaseStopsAndReturns(t *testing.T) {
	database := pgtest.Start(t)
	address := database.URL(t)
	s := start(t, sharedStore(t, address), "--pack", docsPack)
	s.send(newEvent("doc.shared", object{"id": "plan", "user": "ana"}))

	database.Stop(t)
	require.Eventually(t, func() bool { return s.statusOf("/readyz") == http.StatusServiceUnavailable }, patience, tick)
	require.Equal(t, http.StatusOK, s.statusOf("/healthz"))
	require.Eventually(t, func() bool {
		a, _ := s.try(http.MethodPost, "/v1/check", nil, mayView("ana", "plan"))
		return a.status == http.StatusServiceUnavailable
	}, patience, tick)
	revocation := newEvent("doc.unshared", object{"id": "plan", "user": "ana"})
	refusal := s.post("/v1/events", revocation)
	require.Equal(t, http.StatusServiceUnavailable, refusal.status)
	unready, err := s.try(http.MethodGet, "/readyz", nil, "")
	require.NoError(t, err)

	database.Restart(t)
	s.awaitReady()
	require.True(t, s.insist(t, "/v1/check", mayView("ana", "plan")).Allowed)
	s.insist(t, "/v1/events", revocation)
	require.False(t, s.insist(t, "/v1/check", mayView("ana", "plan")).Allowed)
	s.stop()

	parsed, err := url.Parse(address)
	require.NoError(t, err)
	password, _ := parsed.User.Password()
	require.NotContains(t, s.output.String()+refusal.body+unready.body, password)
}

// insist posts until the answer is no 503, since a pool may still hold connections to a server that has gone.
func (s *server) insist(t *testing.T, path string, body any) (a answer) {
	t.Helper()
	require.Eventually(t, func() bool {
		a, _ = s.try(http.MethodPost, path, nil, body)
		return a.status != http.StatusServiceUnavailable
	}, patience, tick)
	require.Equal(t, http.StatusOK, a.status, a.body)
	return a
}

func TestAReplicaWithTheOldPacksFollowsARolloutAndCannotUndoIt(t *testing.T) {
	pgtest.Each(t, func(t *testing.T, url string) {
		store := sharedStore(t, url)
		old := start(t, store, "--pack", docsPack)
		old.send(newEvent("doc.published", object{"id": "plan"}))
		require.True(t, old.allowed("user:ana", "view", "doc:plan"))

		start(t, store, "--pack", editedDocsPack(t, "(owner + viewer + folder->view)", "(owner + folder->view)", "doc.banned:", "doc.barred:"))
		require.Eventually(t, func() bool { return strings.Contains(old.output.String(), "took up the packs") }, patience, tick)
		require.False(t, old.allowed("user:ana", "view", "doc:plan"))

		old.kill()
		old = start(t, store, "--pack", docsPack)
		require.False(t, old.allowed("user:ana", "view", "doc:plan"))
		ban := object{"id": "plan", "user": "ben"}
		require.Equal(t, []string{"applied", "rejected"}, old.send(newEvent("doc.barred", ban), newEvent("doc.banned", ban)))
		require.Contains(t, old.output.String(), "superseded")
	})
}

func TestASecondProcessOnOneDataDirectoryIsRefused(t *testing.T) {
	dir := t.TempDir()
	first := start(t, store{"--data-dir", dir}, "--pack", docsPack)
	launchOn(t, store{"--data-dir", dir}, "--pack", docsPack).launchRefused("another relayd is using the data directory " + dir)
	require.Equal(t, []string{"applied"}, first.send(newEvent("doc.published", object{"id": "plan"})))
}

func TestATokenFromAnotherStoreIsRefused(t *testing.T) {
	event := newEvent("doc.published", object{"id": "plan"})
	foreign := start(t, sqliteStore(t), "--pack", docsPack).ok("/v1/events", event).Token
	onEveryStore(t, func(t *testing.T, store store) {
		s := start(t, store, "--pack", docsPack)
		require.True(t, s.ok("/v1/check", asOf(s.ok("/v1/events", event).Token, mayView("ana", "plan"))).Allowed)
		refusal := s.post("/v1/check", asOf(foreign, mayView("ana", "plan")))
		require.Equal(t, http.StatusBadRequest, refusal.status)
		require.Equal(t, "token", refusal.Field)
		require.Contains(t, refusal.Message, "another store")
	})
}

func TestWithoutCommitTimestampsTheSettingIsNamedAndSpiceDBAnswers(t *testing.T) {
	s := start(t, sharedStore(t, pgtest.Start(t, "track_commit_timestamp=off").URL(t)), "--pack", docsPack)
	s.send(newEvent("doc.shared", object{"id": "plan", "user": "ana"}))
	a := s.ok("/v1/check", mayView("ana", "plan"))
	require.True(t, a.Allowed)
	require.Equal(t, "spicedb", a.AnsweredBy)
	require.False(t, s.allowed("user:ben", "view", "doc:plan"))
	require.Eventually(t, func() bool { return strings.Contains(s.output.String(), "track_commit_timestamp") }, patience, tick)
}

func TestBadStoreFlagsAreExplainedWithoutTheirSecrets(t *testing.T) {
	for message, flags := range map[string]store{
		"postgres://USER:PASSWORD@HOST":  {"--datastore", "mysql://u:hunter2@127.0.0.1/db"},
		"password authentication failed": {"--datastore", pgtest.URL(t) + "&password=hunter2"},
		"need --spicedb-endpoint":        {"--spicedb-key", "hunter2"},
		"RELAYD_SPICEDB_KEY":             {"--spicedb-endpoint", "127.0.0.1:0"},
	} {
		s := launchOn(t, flags, "--pack", docsPack)
		s.launchRefused(message)
		require.NotContains(t, s.output.String(), "hunter2")
	}
}
