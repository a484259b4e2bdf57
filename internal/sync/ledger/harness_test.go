package ledger

import (
	"crypto/rand"
	"math"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/relayd/relayd/internal/database"
	"github.com/relayd/relayd/internal/pgtest"
	"github.com/relayd/relayd/internal/tuples"
)

var (
	epoch       = time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)
	testMirrors = tuples.Mirrors{{Type: "doc", Name: "folder"}: {{Type: "folder", Name: "doc"}}}
)

func second(n int) time.Time { return epoch.Add(time.Duration(n) * time.Second) }

// A bench is a ledger with a clock that stands still until a test moves it.
type bench struct {
	*Ledger
	t     *testing.T
	clock time.Time
}

// onEveryDatabase runs a test on SQLite and on PostgreSQL. Each call of open gives a new ledger.
func onEveryDatabase(t *testing.T, test func(t *testing.T, open func(*testing.T) *bench)) {
	on := func(connect func(*testing.T) (database.DB, error)) func(*testing.T) {
		return func(t *testing.T) {
			test(t, func(t *testing.T) *bench {
				db, err := connect(t)
				require.NoError(t, err)
				t.Cleanup(func() { require.NoError(t, db.Close()) })
				b := &bench{t: t, clock: second(10_000)}
				b.Ledger, err = Open(t.Context(), db, func() time.Time { return b.clock })
				require.NoError(t, err)
				return b
			})
		}
	}
	t.Run("sqlite", on(func(t *testing.T) (database.DB, error) {
		return database.OpenSQLite(filepath.Join(t.TempDir(), "ledger.db"), database.SurviveCrash)
	}))
	t.Run("postgres", on(func(t *testing.T) (database.DB, error) {
		return database.OpenPostgres(t.Context(), pgtest.URL(t), database.PostgresOptions{})
	}))
}

// patternOf reads "type:id", "type:id#relation" or a tuple.
func patternOf(text string) tuples.Pattern {
	part := func(text string) (s tuples.Subject) {
		text, s.Relation, _ = strings.Cut(text, "#")
		s.Type, s.ID, _ = strings.Cut(text, ":")
		return s
	}
	left, right, _ := strings.Cut(text, "@")
	return tuples.Pattern{Resource: part(left).Object, Relation: part(left).Relation, Subject: part(right)}
}

// happened makes an event with a new ID from steps: "+tuple" adds, and "-pattern" removes.
func happened(at time.Time, steps ...string) Event {
	e := Event{Identity: Identity{Source: "test", ID: rand.Text(), Content: Digest{1}}, Type: "test", Time: at, Timeless: at.IsZero()}
	for _, step := range steps {
		if p := patternOf(step[1:]); step[0] == '-' {
			e.Effect.Removes = append(e.Effect.Removes, p)
		} else {
			e.Effect.Adds = append(e.Effect.Adds, tuples.Grant{Tuple: tuples.Tuple(p)})
		}
	}
	return e
}

func directly(steps ...string) Event {
	e := happened(time.Time{}, steps...)
	e.Direct, e.Timeless = true, false
	return e
}

func rejecting(e Event) Event {
	e.Effect, e.Rejection = tuples.Effect{}, &Rejection{Reason: "no rule", Replayable: true, Body: []byte("{\x00\xff")}
	return e
}

func (b *bench) commit(events ...Event) []Outcome {
	b.t.Helper()
	receipt, err := b.Commit(b.t.Context(), Batch{Basis: Basis{Mirrors: testMirrors}, Events: events})
	require.NoError(b.t, err)
	return receipt.Outcomes
}

// reconcile applies a snapshot of doc and team.
func (b *bench) reconcile(asOf time.Time, grants ...tuples.Grant) Report {
	b.t.Helper()
	var snapshot Snapshot
	snapshot.Add(tuples.Effect{Adds: grants}, tuples.NewVersion(asOf, "", 1))
	report, err := b.Reconcile(b.t.Context(), Reconciliation{
		Basis: Basis{Mirrors: testMirrors}, Snapshot: &snapshot, AsOf: asOf, Apply: true, AllowMassDeletion: true,
		Scope: []tuples.Relation{{Type: "doc", Name: "viewer"}, {Type: "doc", Name: "folder"}, {Type: "team", Name: "member"}},
	})
	require.NoError(b.t, err)
	return report
}

// grants reads the tuples that have not expired.
func (b *bench) grants(f Filter) map[string]tuples.Condition {
	b.t.Helper()
	records, _, err := b.Read(b.t.Context(), f, "", math.MaxInt)
	require.NoError(b.t, err)
	found := map[string]tuples.Condition{}
	for _, r := range records {
		require.NotEmpty(b.t, r.Origin.ID, "%s names no event", r.Tuple)
		found[r.String()] = r.Condition
	}
	return found
}

func (b *bench) requireTuples(want ...string) {
	b.t.Helper()
	expected := map[string]tuples.Condition{}
	for _, text := range want {
		expected[text] = tuples.Condition{}
	}
	require.Equal(b.t, expected, b.grants(Filter{}))
}

func (b *bench) count(table string) (n int64) {
	b.t.Helper()
	require.NoError(b.t, b.db.Read(b.t.Context(), func(tx database.Tx) error {
		_, err := database.One(tx, `SELECT count(*) FROM `+table, nil, &n)
		return err
	}))
	return n
}
