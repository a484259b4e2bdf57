package e2e

import (
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

func restoreInto(t *testing.T, s store, file string) (string, error) {
	out, err := command(t, nil, slices.Concat([]string{"restore", file}, s)...).CombinedOutput()
	return string(out), err
}

func TestBackupAndRestoreBetweenStores(t *testing.T) {
	file := filepath.Join(t.TempDir(), "monday.backup")
	lateGrant := eventAt(1, "doc.shared", object{"id": "plan", "user": "ben"})
	untimedGrant := newEvent("doc.shared", object{"id": "plan", "user": "cy"})
	old := start(t, sqliteStore(t), "--pack", docsPack)
	old.send(eventAt(1, "doc.shared", object{"id": "plan", "user": "ana"}), eventAt(2, "doc.unshared", object{"id": "plan", "user": "ben"}), untimedGrant)
	old.send(newEvent("doc.unshared", object{"id": "plan", "user": "cy"}))
	oldToken := old.ok("/v1/tuples/read", object{}).Token
	out, status := old.run("backup", file)
	require.Zero(t, status, out)
	require.Contains(t, out, "1 tuples and 2 removals")

	onEveryStore(t, func(t *testing.T, store store) {
		out, err := restoreInto(t, store, file)
		require.NoError(t, err, out)
		require.Contains(t, out, "cannot know later revocations")
		out, err = restoreInto(t, store, file)
		require.Error(t, err)
		require.Contains(t, out, "not empty")

		s := start(t, store, "--pack", docsPack)
		require.Equal(t, []string{"stale", "duplicate"}, s.send(lateGrant, untimedGrant))
		require.Equal(t, []string{"ana"}, s.ok("/v1/lookup/subjects", object{"resource": "doc:plan", "permission": "view", "subject_type": "user"}).IDs)
		refused := s.post("/v1/check", object{"subject": "user:ana", "permission": "view", "resource": "doc:plan", "token": oldToken})
		require.Equal(t, http.StatusBadRequest, refused.status)
		out, _ = s.run("audit", "user:cy")
		require.Regexp(t, `(?s)removed +doc:plan#viewer@user:cy +doc.unshared .* admin\n.*added +doc:plan#viewer@user:cy +doc.shared`, out)

		// And back again, from whatever kind of store this is.
		again, back := filepath.Join(t.TempDir(), "tuesday.backup"), sqliteStore(t)
		out, status := s.run("backup", again)
		require.Zero(t, status, out)
		out, err = restoreInto(t, back, again)
		require.NoError(t, err, out)
		require.True(t, start(t, back, "--pack", docsPack).allowed("user:ana", "view", "doc:plan"))
	})

	whole, err := os.ReadFile(file)
	require.NoError(t, err)
	require.NoError(t, os.WriteFile(file, whole[:len(whole)-20], 0o600))
	target := filepath.Join(t.TempDir(), "new")
	out, err = restoreInto(t, store{"--data-dir", target}, file)
	require.Error(t, err)
	require.Contains(t, out, "damaged or cut short")
	require.NoDirExists(t, target)
}

func TestExplainAuditAndDecisionLog(t *testing.T) {
	decisions := filepath.Join(t.TempDir(), "decisions.ndjson")
	s := start(t, sqliteStore(t), "--pack", docsPack, "--decision-log", decisions)
	joined := eventAt(5, "team.member_added", object{"id": "ops", "user": "ana"})
	s.send(joined, eventAt(6, "doc.shared_with_team", object{"id": "plan", "team": "ops"}))

	out, status := s.run("explain", "user:ana", "view", "doc:plan")
	require.Zero(t, status, out)
	require.Contains(t, out, "✓ team:ops#member@user:ana")
	require.Contains(t, out, "by team.member_added at 2026-01-01T00:00:05Z (source e2e, id "+joined["id"].(string)+")")

	s.ok("/v1/tuples/write", object{"add": []object{{"resource": "doc:plan", "relation": "banned", "subject": "user:ana"}}})
	out, status = s.run("explain", "user:ana", "view", "doc:plan")
	require.Equal(t, 1, status, out)
	require.Contains(t, out, "unless ✓ doc:plan#banned (this excludes)")

	first := s.ok("/v1/audit", object{"subject": "user:ana", "page_size": 1})
	require.Contains(t, first.body, `"relation":"banned"`)
	second := s.ok("/v1/audit", object{"subject": "user:ana", "page_size": 1, "page_token": first.NextPageToken})
	require.Contains(t, second.body, `"type":"team.member_added"`)
	require.Empty(t, second.NextPageToken)

	require.False(t, overGRPC(s).allowed("ana", "plan"))
	s.stop()
	log, err := os.ReadFile(decisions)
	require.NoError(t, err)
	require.Contains(t, string(log), `"question":{"subject":"user:ana","permission":"view","resource":"doc:plan"},"answer":{"allowed":false,`)
	require.Contains(t, string(log), `"answer":{"allowed":true,`)
	require.NotContains(t, string(log), adminKey)
}
