package applier_test

import (
	"errors"
	"fmt"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/relayd/relayd/internal/freshness"
)

func users(prefix string, count int) (names []string) {
	for i := range count {
		names = append(names, fmt.Sprintf("%s%d", prefix, i))
	}
	return names
}

func TestEntriesSurviveTheLossOfRequestsAndOfAnswers(t *testing.T) {
	onEveryStore(t, func(t *testing.T, r *rig) {
		var calls atomic.Int64
		lost := errors.New("lost")
		p := r.start(0, func(c call) error {
			switch calls.Add(1) % 5 {
			case 1:
				return lost
			case 3:
				return errors.Join(c.send(), lost)
			default:
				return c.send()
			}
		})
		r.setViewers(users("old", 7)...)
		r.useSchema(strictSchema)
		r.useSchema(openSchema)
		p.await(r.setViewers(users("new", 7)...))
		require.Equal(t, users("new", 7), r.viewers())
	})
}

func TestNothingAnswersFromHalfAnEntryAndAnotherApplierEndsIt(t *testing.T) {
	onEveryStore(t, func(t *testing.T, r *rig) {
		bystander := r.newTracker()
		pause := newTrap(t, func(c call) bool { return c.grants("new5") })
		old := r.start(never, pause.carry)
		old.await(r.setViewers(users("old", 9)...))
		position := r.setViewers(users("new", 9)...)
		<-pause.caught
		require.NotEqual(t, users("old", 9), r.viewers())

		// The bystander has never seen a settled cursor.
		for _, tracker := range []*freshness.Tracker{old.tracker, bystander} {
			view, _, err := tracker.Require(t.Context(), freshness.Need{})
			require.NoError(t, err)
			require.Equal(t, position-1, view.Cursor.Position)
			require.Equal(t, users("old", 9), r.viewersAt(view.Snapshot))
		}

		r.start(soon, nil).await(position)
		require.Error(t, pause.spring())
		view, _, err := bystander.Require(t.Context(), freshness.Need{})
		require.NoError(t, err)
		require.Equal(t, users("new", 9), r.viewersAt(view.Snapshot))
	})
}

func TestAStandbyLeavesTheWorkAloneUntilItIsHandedOver(t *testing.T) {
	onEveryStore(t, func(t *testing.T, r *rig) {
		first := r.start(never, nil)
		first.await(r.packs)
		second := r.start(never, nil)
		second.await(r.setViewers("ana"))
		require.True(t, first.Active())
		require.False(t, second.Active())

		first.stop()
		second.await(r.setViewers("ben"))
		require.True(t, second.Active())
		require.Equal(t, []string{"ben"}, r.viewers())
	})
}

func TestAppliersSlowerThanTheirPatienceStillGetOn(t *testing.T) {
	r := sqliteRig(t)
	slow := func(c call) error {
		if c.grants("ana") {
			<-time.After(6 * soon) // the latency under test, not a wait for anything
		}
		return c.send()
	}
	p := r.start(soon, slow)
	p.await(r.packs)
	r.start(soon, slow)
	r.start(soon, slow)
	p.await(r.setViewers("ana"))
	require.Equal(t, []string{"ana"}, r.viewers())
}

func TestTheCursorIsFoundAfterItHasMovedFar(t *testing.T) {
	r := sqliteRig(t)
	p := r.start(0, nil)
	p.await(r.packs)
	_, early := r.cursor()
	for _, entries := range []int{130, 600} {
		var position int64
		for i := range entries {
			position = r.setViewers(fmt.Sprint(i))
		}
		p.await(position)
		cursor, _ := r.cursor()
		require.Equal(t, position, cursor.Position)
	}
	cursor, err := r.spicedb.CursorAt(t.Context(), early)
	require.NoError(t, err)
	require.Equal(t, r.packs, cursor.Position)
}
