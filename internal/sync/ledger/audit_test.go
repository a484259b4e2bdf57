package ledger_test

import (
	"fmt"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/relayd/relayd/internal/database"
	"github.com/relayd/relayd/internal/node/nodetest"
	"github.com/relayd/relayd/internal/pgtest"
	"github.com/relayd/relayd/internal/sync/ledger"
	"github.com/relayd/relayd/internal/tuples"
)

func TestAuditTrail(t *testing.T) {
	t.Run("sqlite", func(t *testing.T) {
		db, err := database.OpenSQLite(filepath.Join(t.TempDir(), "ledger.db"), database.SurviveCrash)
		require.NoError(t, err)
		testAuditTrail(t, db)
	})
	pgtest.Each(t, func(t *testing.T, url string) {
		db, err := database.OpenPostgres(t.Context(), url, database.PostgresOptions{MaxConns: 4, StallTimeout: time.Minute})
		require.NoError(t, err)
		testAuditTrail(t, db)
	})
}

func testAuditTrail(t *testing.T, db database.DB) {
	t.Cleanup(func() { require.NoError(t, db.Close()) })
	day := func(n int) time.Time { return time.Date(2026, 1, n, 0, 0, 0, 0, time.UTC) }
	now := day(1)
	l, err := ledger.Open(t.Context(), db, func() time.Time { return now })
	require.NoError(t, err)
	grant := func(text string) tuples.Grant { return tuples.Grant{Tuple: nodetest.Tuple(t, text)} }
	ana, plan := tuples.Object{Type: "user", ID: "ana"}, tuples.Object{Type: "doc", ID: "plan"}
	for i, effect := range []tuples.Effect{
		{Adds: []tuples.Grant{grant("doc:plan#viewer@user:ana"), grant("doc:plan#viewer@user:ben"), grant("doc:memo#owner@user:ana")}},
		{Adds: []tuples.Grant{grant("doc:memo#viewer@user:ben")}},
		{Removes: []tuples.Pattern{tuples.Naming(plan)}},
	} {
		now = day(i + 1)
		_, err := l.Commit(t.Context(), ledger.Batch{Events: []ledger.Event{{
			Identity: ledger.Identity{Source: "app", ID: fmt.Sprint("e", i+1)}, Type: "changed", Time: now, Actor: "key", Effect: effect,
		}}})
		require.NoError(t, err)
	}
	// trail reads one change at a time, so that paging is tried at every place.
	trail := func(q ledger.AuditQuery) (lines []string) {
		for q.Limit = 1; ; {
			records, err := l.Audit(t.Context(), q)
			require.NoError(t, err)
			if len(records) == 0 {
				return lines
			}
			r := records[0]
			lines = append(lines, fmt.Sprint(r.Committed.Day(), " ", map[bool]string{false: "+", true: "-"}[r.Deleted], r.Tuple, " ", r.Origin.ID, " ", r.Origin.Actor))
			q.Before = r.AuditPlace
		}
	}
	upkeep := func(step func() (bool, error)) {
		for more := true; more; {
			more, err = step()
			require.NoError(t, err)
		}
	}
	ofAna := []string{"3 -doc:plan#viewer@user:ana e3 key", "1 +doc:memo#owner@user:ana e1 key", "1 +doc:plan#viewer@user:ana e1 key"}
	for _, indexedBefore := range []time.Time{day(1), day(2), day(4)} {
		upkeep(func() (bool, error) { return l.IndexAudit(t.Context(), indexedBefore) })
		require.Equal(t, ofAna, trail(ledger.AuditQuery{Subject: ana}))
		require.Equal(t, ofAna, trail(ledger.AuditQuery{Object: ana}))
		require.Empty(t, trail(ledger.AuditQuery{Resource: ana}))
		require.Equal(t, []string{ofAna[0], ofAna[2]}, trail(ledger.AuditQuery{Subject: ana, Resource: plan}))
		require.Equal(t, ofAna[1:], trail(ledger.AuditQuery{Subject: ana, Until: day(3)}))
		require.Equal(t, []string{"2 +doc:memo#viewer@user:ben e2 key"}, trail(ledger.AuditQuery{Since: day(2), Until: day(3)}))
		require.Len(t, trail(ledger.AuditQuery{}), 6)
	}
	upkeep(func() (bool, error) { return l.ReleaseAudit(t.Context(), day(2)) })
	require.Equal(t, ofAna[:1], trail(ledger.AuditQuery{Subject: ana}))
	require.Len(t, trail(ledger.AuditQuery{}), 3)
}
