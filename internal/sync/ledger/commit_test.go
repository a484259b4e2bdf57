package ledger

import (
	"crypto/rand"
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/relayd/relayd/internal/tuples"
)

const anaViews = "doc:a#viewer@user:ana"

func TestAnEventWithNoTimeKeepsItsFirstVersion(t *testing.T) {
	onEveryDatabase(t, func(t *testing.T, open func(*testing.T) *bench) {
		b := open(t)
		grant := happened(time.Time{}, "+"+anaViews)
		b.commit(grant)
		b.clock = b.clock.Add(-time.Hour) // and the order of arrival holds when the clock steps back
		require.Equal(t, []Outcome{Applied, Duplicate}, b.commit(happened(time.Time{}, "-"+anaViews), grant))

		b.clock, grant.EffectDigest = b.clock.Add(2*time.Hour), Digest{2}
		require.Equal(t, []Outcome{Stale}, b.commit(grant), "under other rules")
		b.requireTuples()
		grant.Content = Digest{2}
		require.Equal(t, []Outcome{Applied}, b.commit(grant), "with other content")
	})
}

func TestARejectedEventWaitsOnceAndKeepsItsVersion(t *testing.T) {
	onEveryDatabase(t, func(t *testing.T, open func(*testing.T) *bench) {
		b := open(t)
		first, other := happened(time.Time{}, "+"+anaViews), happened(time.Time{}, "+doc:b#viewer@user:ana")
		require.Equal(t, []Outcome{Rejected, Rejected, Rejected}, b.commit(rejecting(first), rejecting(first), rejecting(other)))
		b.commit(rejecting(first), happened(time.Time{}, "-user:ana"))

		page, more, err := b.Rejected(t.Context(), Selection{}, 0, 1, 2)
		require.NoError(t, err)
		require.True(t, more)
		require.Len(t, page, 1)
		require.Equal(t, first.ID, page[0].ID)
		require.Equal(t, []int64{3, 3}, []int64{page[0].Attempts, page[0].Size})
		require.Equal(t, "{\x00", string(page[0].Body))

		b.clock, other.Restamp = b.clock.Add(time.Hour), true
		require.Equal(t, []Outcome{Stale, Applied, Duplicate}, b.commit(first, other, other))
		b.requireTuples("doc:b#viewer@user:ana")
		require.Zero(t, b.count("relayd_rejected"))

		recent, err := b.Recent(t.Context(), 2)
		require.NoError(t, err)
		require.Equal(t, []Outcome{Applied, Stale}, []Outcome{recent[0].Outcome, recent[1].Outcome})
	})
}

func TestABrokersTimeThatWasFarAheadDoesNotBindARedelivery(t *testing.T) {
	onEveryDatabase(t, func(t *testing.T, open func(*testing.T) *bench) {
		b := open(t)
		grant := happened(time.Time{}, "+"+anaViews)
		grant.Time = b.clock.Add(24 * time.Hour)
		b.commit(rejecting(grant))
		grant.Time = second(1)
		b.commit(grant, happened(second(2), "-"+anaViews))
		b.requireTuples()
	})
}

func TestAPreviewSaysWhatACommitDoesAndStoresNothing(t *testing.T) {
	onEveryDatabase(t, func(t *testing.T, open func(*testing.T) *bench) {
		b := open(t)
		b.commit(happened(second(1), "+doc:a#folder@folder:x"))
		batch := Batch{Basis: Basis{Mirrors: testMirrors}, Events: []Event{
			rejecting(happened(second(2))), happened(second(2), "-doc:a#folder", "+doc:a#folder@folder:y"), happened(second(0), "+doc:a#folder@folder:z"),
		}}
		preview, err := b.Preview(t.Context(), batch)
		require.NoError(t, err)
		require.Equal(t, []Outcome{Rejected, Applied, Stale}, preview.Outcomes)
		require.Len(t, preview.Changes[1], 4)
		b.requireTuples("doc:a#folder@folder:x", "folder:x#doc@doc:a")
		require.EqualValues(t, 1, b.count("relayd_events")+b.count("relayd_rejected"))

		receipt, err := b.Commit(t.Context(), batch)
		require.NoError(t, err)
		require.Equal(t, preview.Changes, receipt.Changes)
	})
}

func TestNothingIsCommittedBelowSpiceDBsPosition(t *testing.T) {
	onEveryDatabase(t, func(t *testing.T, open func(*testing.T) *bench) {
		b := open(t)
		batch := Batch{Basis: Basis{Seen: 5000}, Events: []Event{happened(second(1), "+"+anaViews)}}
		_, err := b.Commit(t.Context(), batch)
		require.ErrorIs(t, err, ErrBehind)

		require.NoError(t, b.Surpass(t.Context(), 5000))
		_, err = b.Commit(t.Context(), batch)
		require.NoError(t, err)
		entries, _, err := b.Entries(t.Context(), 0, 10, math.MaxInt32)
		require.NoError(t, err)
		require.Len(t, entries, 2)
		require.EqualValues(t, 5002, entries[0].Position, "the entry after SpiceDB's must not exist")
	})
}

func TestTheLongestIDsAreStoredAndToldApart(t *testing.T) {
	onEveryDatabase(t, func(t *testing.T, open func(*testing.T) *bench) {
		b := open(t)
		incompressible := func(size int) (text string) {
			for len(text) < size {
				text += rand.Text()
			}
			return text[:size]
		}
		doc, user := "doc:"+incompressible(tuples.MaxEncodedID), "user:"+incompressible(tuples.MaxEncodedID-1)
		e := happened(second(1), "+"+doc+"#viewer@"+user+"1", "+"+doc+"#viewer@"+user+"2", "+"+doc+"#viewer@"+user+"3")
		e.Source, e.ID = incompressible(1024), incompressible(1024)
		b.commit(e)
		require.Len(t, b.grants(Filter{Subject: tuples.Subject{Object: patternOf(user + "1").Resource}}), 1)
		b.commit(happened(second(2), "-"+user+"1"), happened(second(2), "-doc:*#viewer@"+user+"2"))
		b.requireTuples(doc + "#viewer@" + user + "3")
	})
}

func TestAReconciliationLeavesDirectWritesToEvents(t *testing.T) {
	onEveryDatabase(t, func(t *testing.T, open func(*testing.T) *bench) {
		b := open(t)
		const boViews = "doc:a#viewer@user:bo"
		bo := tuples.Grant{Tuple: tuples.Tuple(patternOf(boViews))}
		b.commit(happened(second(1), "+"+boViews), directly("+"+anaViews, "-"+boViews))
		written := b.clock
		b.clock = b.clock.Add(time.Hour)

		for range 2 {
			require.Equal(t, Differences{Spared: 2}, b.reconcile(b.clock, bo).Differences)
			b.requireTuples(anaViews)
		}
		require.Equal(t, []Outcome{Stale}, b.commit(happened(written.Add(-time.Second), "-"+anaViews)))
		require.Equal(t, []Outcome{Applied}, b.commit(happened(written.Add(time.Second), "-"+anaViews)),
			"a revocation that is newer than the write, though older than the snapshot")
		b.requireTuples()

		// Once an event has granted it again, the direct removal is history.
		b.commit(happened(b.clock.Add(time.Second), "+"+boViews))
		require.Equal(t, 1, b.reconcile(b.clock.Add(2*time.Second)).Extra)
		require.Equal(t, 1, b.reconcile(b.clock.Add(3*time.Second), bo).Missing)
		b.requireTuples(boViews)
	})
}

func FuzzStoredEntry(f *testing.F) {
	change := Change{Arrival: 7, Change: tuples.Change{Grant: tuples.Grant{
		Tuple: tuples.Tuple(patternOf("doc:a b#viewer@team:x#member")), Condition: tuples.Condition{Caveat: "on", Context: `{"n":1}`, Expires: 9},
	}}}
	f.Add(Entry{}.encode())
	f.Add(Entry{Changes: []Change{change, change}}.encode())
	f.Add(Entry{Changes: []Change{change}, Schema: &SchemaChange{Text: "definition user {}", Drop: []string{"old"}, After: 1}}.encode())
	f.Add([]byte("\xfe\xff\xff\xff\xff\xff\xff\xff\xff\x01"))
	f.Fuzz(func(t *testing.T, body []byte) {
		entry, err := decodeEntry(string(body))
		if err != nil {
			return
		}
		stored := entry.encode()
		again, err := decodeEntry(string(stored))
		require.NoError(t, err)
		require.Equal(t, entry, again)
		_, err = decodeEntry(string(stored[:len(stored)-1]))
		require.Error(t, err, "an entry that is cut short")
	})
}
