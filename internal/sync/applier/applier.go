// Package applier makes the changes that the ledger owes SpiceDB, in order.
//
// Every write requires the cursor that the applier last saw and replaces it. So one applier is at work
// at a time, whichever has its epoch in the cursor, and neither a superseded applier nor a write that
// lands late can change anything.
package applier

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/cenkalti/backoff/v5"

	"github.com/relayd/relayd/internal/engine"
	"github.com/relayd/relayd/internal/freshness"
	"github.com/relayd/relayd/internal/sync/ledger"
)

const (
	// One round reads this much of the ledger at most, apart from a single larger entry.
	roundEntries = 1000
	roundBytes   = 1 << 20

	writeTimeout = time.Minute
	// cursorCheck is how often an idle applier makes sure that SpiceDB still has its cursor.
	cursorCheck = time.Second
)

// Options configure an applier.
type Options struct {
	// Poll is how often the ledger is read for entries that other replicas committed.
	Poll time.Duration
	// TakeoverAfter is how long the cursor may stand still while entries are owed before this applier
	// takes over from another. Zero suits a ledger with one process.
	TakeoverAfter time.Duration
	Log           *slog.Logger
}

// An Applier follows one ledger. Run one in every replica.
type Applier struct {
	ledger  *ledger.Ledger
	engine  *engine.Engine
	tracker *freshness.Tracker
	options Options

	wake    chan struct{}
	failure atomic.Pointer[error]
	active  atomic.Bool

	// These belong to Run.
	epoch    int64         // that this applier last wrote, or 0
	cursor   engine.Cursor // as last read or written
	verified time.Time     // when that was
	stuck    time.Time     // since when the cursor has stood still with entries owed
}

// New returns an applier that does nothing until it is run.
func New(l *ledger.Ledger, e *engine.Engine, tracker *freshness.Tracker, options Options) *Applier {
	return &Applier{ledger: l, engine: e, tracker: tracker, options: options, wake: make(chan struct{}, 1)}
}

// Wake tells the applier that the ledger has a new entry.
func (a *Applier) Wake() {
	select {
	case a.wake <- struct{}{}:
	default:
	}
}

// Active reports whether this is the applier at work.
func (a *Applier) Active() bool { return a.active.Load() }

// Failure returns what keeps the applier from its work, or nil.
func (a *Applier) Failure() error {
	if err := a.failure.Load(); err != nil {
		return *err
	}
	return nil
}

// Run applies entries until ctx ends. It tries again after every failure.
func (a *Applier) Run(ctx context.Context) {
	retry := backoff.NewExponentialBackOff()
	retry.InitialInterval, retry.MaxInterval = 50*time.Millisecond, 2*time.Second
	for ctx.Err() == nil {
		progressed, err := a.round(ctx)
		pause, wake := a.options.Poll, a.wake
		switch {
		case ctx.Err() != nil:
		case errors.Is(err, engine.ErrCursorMoved):
			a.verified = time.Time{}
		case err != nil:
			a.verified = time.Time{}
			if previous := a.failure.Swap(&err); previous == nil || (*previous).Error() != err.Error() {
				a.options.Log.Error("cannot apply the ledger to SpiceDB", "error", err)
			}
			pause, wake = retry.NextBackOff(), nil
		default:
			a.failure.Store(nil)
			retry.Reset()
			if progressed {
				continue
			}
		}
		select {
		case <-ctx.Done():
		case <-wake:
		case <-time.After(pause):
		}
	}
}

// round does the next piece of work, and reports whether there was one.
func (a *Applier) round(ctx context.Context) (bool, error) {
	if time.Since(a.verified) > cursorCheck {
		if err := a.readCursor(ctx); err != nil {
			return false, err
		}
	}
	entries, head, err := a.ledger.Entries(ctx, a.cursor.Position, roundEntries, roundBytes)
	switch {
	case err != nil:
		return false, err
	case head == a.cursor.Position:
		a.stuck = time.Time{}
		return false, nil
	case head < a.cursor.Position:
		return false, fmt.Errorf("SpiceDB holds position %d and the ledger ends at %d, so the ledger was put back to an older copy; run relayd verify --repair", a.cursor.Position, head)
	case !a.Active():
		return a.considerTakeover(ctx)
	case len(entries) == 0 || entries[0].Position != a.cursor.Position+1:
		return false, fmt.Errorf("SpiceDB holds position %d and the ledger no longer has the next entry, so SpiceDB was wiped or restored; run relayd verify --repair", a.cursor.Position)
	}
	return true, a.apply(ctx, entries)
}

func (a *Applier) readCursor(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, writeTimeout)
	defer cancel()
	cursor, _, err := a.engine.HeadCursor(ctx)
	if err != nil {
		return err
	}
	if cursor.Store != "" && cursor.Store != a.ledger.Store() {
		return errors.New("SpiceDB holds the tuples of another ledger; run relayd verify")
	}
	if cursor != a.cursor {
		a.stuck = time.Time{}
	}
	a.cursor, a.verified = cursor, time.Now()
	a.active.Store(a.epoch != 0 && cursor.Epoch == a.epoch)
	return nil
}

// considerTakeover puts a new epoch in the cursor if the applier that has it makes no progress.
func (a *Applier) considerTakeover(ctx context.Context) (bool, error) {
	if err := a.readCursor(ctx); err != nil {
		return false, err
	}
	if a.stuck.IsZero() {
		a.stuck = time.Now()
	}
	if a.cursor.Store != "" && time.Since(a.stuck) < a.options.TakeoverAfter {
		return false, nil
	}
	if a.cursor.Store == "" {
		if err := a.engine.WriteDefinitions(ctx, "", nil); err != nil {
			return false, err
		}
	}
	next := a.cursor
	next.Store = a.ledger.Store()
	next.Epoch++
	if err := a.write(ctx, next, nil); err != nil {
		return false, err
	}
	a.epoch = next.Epoch
	a.active.Store(true)
	a.options.Log.Debug("applying the ledger", "epoch", a.epoch, "position", next.Position)
	return true, nil
}
