package ledger

import (
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// release ends the audit trail of every entry so far.
func (b *bench) release() {
	for more := true; more; {
		var err error
		more, err = b.ReleaseAudit(b.t.Context(), b.clock.Add(time.Second))
		require.NoError(b.t, err)
	}
}

func (b *bench) prune(before time.Time, applied int64) Pruned {
	b.t.Helper()
	pruned, err := b.Prune(b.t.Context(), before, applied)
	require.NoError(b.t, err)
	return pruned
}

func (b *bench) pruneAll() Pruned {
	b.release()
	return b.prune(b.clock.Add(time.Second), math.MaxInt64)
}

func TestPruningKeepsWhatIsStillNeeded(t *testing.T) {
	onEveryDatabase(t, func(t *testing.T, open func(*testing.T) *bench) {
		b := open(t)
		live, revoked := happened(second(1), "+doc:a#viewer@user:live"), happened(second(2), "+doc:a#viewer@user:gone")
		timeless, waiting := happened(time.Time{}, "+doc:b#viewer@user:gone"), rejecting(happened(second(3)))
		for _, e := range []Event{live, revoked, timeless, waiting, happened(b.clock.Add(time.Second), "-user:gone")} {
			b.commit(e)
		}
		later := b.clock.Add(time.Hour)

		require.Zero(t, b.prune(later, math.MaxInt64), "the audit trail has every entry")
		b.release()
		require.Zero(t, b.prune(b.clock, math.MaxInt64), "nothing is old enough")
		require.Equal(t, Pruned{Entries: 1}, b.prune(later, 2), "SpiceDB is at entry 2, which names the revoked grant")
		require.Equal(t, Pruned{Entries: 3, Events: 2}, b.prune(later, math.MaxInt64))

		b.clock = later
		require.EqualValues(t, 1, b.count("relayd_removals"))
		require.EqualValues(t, 3, b.count("relayd_events"))
		page, _, err := b.Rejected(t.Context(), Selection{}, 0, 10, 100)
		require.NoError(t, err)
		require.Len(t, page, 1)
		require.Equal(t, []Outcome{Duplicate, Stale, Duplicate}, b.commit(live, revoked, timeless))
		b.requireTuples("doc:a#viewer@user:live")
	})
}

func TestPruningCrossesManyCommitsOfItsOwn(t *testing.T) {
	onEveryDatabase(t, func(t *testing.T, open func(*testing.T) *bench) {
		b := open(t)
		events := make([]Event, 2*scanBatch+1)
		for i := range events {
			events[i] = happened(second(i), "+doc:a#viewer@user:ana")
		}
		b.commit(events...)
		require.Equal(t, Pruned{Entries: 1, Events: len(events) - 1}, b.pruneAll())
		b.requireTuples("doc:a#viewer@user:ana")
	})
}

func TestAPrunedGrantDoesNotWinTheTieThatItLost(t *testing.T) {
	onEveryDatabase(t, func(t *testing.T, open func(*testing.T) *bench) {
		b := open(t)
		grant := happened(second(1), "+doc:a#viewer@user:ana")
		b.commit(grant, happened(second(1), "-doc:a#viewer@user:ana"))
		require.Equal(t, 2, b.pruneAll().Events)
		require.Equal(t, []Outcome{Stale}, b.commit(grant))
		b.requireTuples()
	})
}
