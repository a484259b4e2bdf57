package applier_test

import (
	"context"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/relayd/relayd/internal/database"
	"github.com/relayd/relayd/internal/freshness"
)

const (
	soon  = 50 * time.Millisecond
	never = time.Hour
)

func TestAPausedApplierCannotWriteAfterAnotherTookOver(t *testing.T) {
	onEveryStore(t, func(t *testing.T, r *rig) {
		pause := newTrap(t, func(c call) bool { return c.grants("ana") })
		old := r.start(never, pause.carry)
		r.setViewers("ana", "ben")
		<-pause.caught

		next := r.start(soon, nil)
		next.await(r.setViewers("ben"))
		require.True(t, next.Active())
		require.Positive(t, old.Lag())

		require.ErrorContains(t, pause.spring(), "precondition")
		require.Eventually(t, func() bool { return !old.Active() && old.Lag() == 0 }, patience, tick)
		require.NoError(t, old.Failure())
		require.Equal(t, []string{"ben"}, r.viewers())
	})
}

func TestATimedOutWriteCannotLandAfterItsRetryAndARevocation(t *testing.T) {
	onEveryStore(t, func(t *testing.T, r *rig) {
		var late atomic.Pointer[call]
		p := r.start(0, func(c call) error {
			if c.grants("ana") && late.CompareAndSwap(nil, &c) {
				return context.DeadlineExceeded
			}
			return c.send()
		})
		p.await(r.setViewers("ana", "ben"))
		require.Equal(t, []string{"ana", "ben"}, r.viewers())
		p.await(r.setViewers("ben"))

		require.ErrorContains(t, late.Load().send(), "precondition")
		require.Equal(t, []string{"ben"}, r.viewers())
	})
}

func TestAPausedApplierCannotBringBackAnOldSchema(t *testing.T) {
	for name, matches := range map[string]func(call) bool{
		"the cursor's own": func(c call) bool { return c.schema() != "" },
		"the packs'":       func(c call) bool { return strings.Contains(c.schema(), "viewer + owner") },
	} {
		t.Run(name, func(t *testing.T) {
			onEveryStore(t, func(t *testing.T, r *rig) {
				pause := newTrap(t, matches)
				old := r.start(never, pause.carry)
				<-pause.caught
				r.start(soon, nil).await(r.useSchema(strictSchema))

				require.ErrorContains(t, pause.spring(), "relayd/cursor")
				old.await(r.setViewers("ana"))
				require.Empty(t, r.viewers())
			})
		})
	}
}

func TestAnOldSchemaThatLandsJustAfterTheNewOneIsOverwritten(t *testing.T) {
	onEveryStore(t, func(t *testing.T, r *rig) {
		var old atomic.Pointer[call]
		var landed atomic.Bool
		p := r.start(0, func(c call) error {
			if strings.Contains(c.schema(), "viewer + owner") {
				old.Store(&c)
			}
			err := c.send()
			if strings.Contains(c.schema(), "view = owner") && !landed.Load() {
				landed.Store(old.Load().send() == nil)
			}
			return err
		})
		p.await(r.setViewers("ana"))
		require.Equal(t, []string{"ana"}, r.viewers())
		p.await(r.useSchema(strictSchema))
		require.True(t, landed.Load())
		require.Empty(t, r.viewers())
	})
}

func TestALedgerThatWentBackIsNoticedEvenOnceItIsAsLongAgain(t *testing.T) {
	onEveryStore(t, func(t *testing.T, r *rig) {
		p := r.start(0, nil)
		p.await(r.setViewers("ana"))
		p.stop()
		require.NoError(t, r.db.Write(t.Context(), func(tx database.Tx) error {
			return tx.Script(`DELETE FROM relayd_entries WHERE position = 2; UPDATE relayd_state SET head = 1;`)
		}))
		for _, grow := range []func(){func() {}, func() { require.EqualValues(t, 2, r.setViewers()) }} {
			grow()
			p = r.start(0, nil)
			require.Eventually(t, func() bool { return p.Failure() != nil }, patience, tick)
			require.ErrorIs(t, p.Failure(), freshness.ErrLedgerBehind)
			_, _, err := p.tracker.Require(t.Context(), freshness.Need{})
			require.ErrorIs(t, err, freshness.ErrLedgerBehind)
			require.Nil(t, p.tracker.Latest(), "with a view, the lost revocation would be acknowledged")
			p.stop()
		}
	})
}
