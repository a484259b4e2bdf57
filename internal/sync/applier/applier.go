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
	// standbyPoll is how often an applier that stands by makes sure that the one at work keeps up.
	standbyPoll = 250 * time.Millisecond
)

// Options configure an applier.
type Options struct {
	// Poll is how often the applier at work reads the ledger for entries that nobody told it of.
	Poll time.Duration
	// TakeoverAfter is how long the cursor may stand still while entries are owed before this applier
	// takes over from another. Zero suits a ledger with one process.
	TakeoverAfter time.Duration
	// Committed, if set, passes [Applier.Wake] on to the other replicas when this one stands by.
	Committed func()
	// Applied, if set, tells the other replicas that the cursor has moved.
	Applied func()
	Log     *slog.Logger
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
	lag     lag

	// These belong to Run.
	epoch    int64         // that this applier holds, or 0
	cursor   engine.Cursor // as last read or written
	verified time.Time     // when that was
	stuck    time.Time     // since when the cursor has stood still with entries owed
	usurped  int           // takeovers since the last progress
}

// New returns an applier that does nothing until it is run.
func New(l *ledger.Ledger, e *engine.Engine, tracker *freshness.Tracker, options Options) *Applier {
	if options.Applied == nil {
		options.Applied = func() {}
	}
	return &Applier{ledger: l, engine: e, tracker: tracker, options: options, wake: make(chan struct{}, 1)}
}

// Wake says that this replica has committed an entry.
func (a *Applier) Wake() {
	if a.options.Committed != nil && !a.Active() {
		a.options.Committed()
	}
	a.Nudge()
}

// Nudge says that some replica may have committed an entry.
func (a *Applier) Nudge() {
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
	defer a.resign(ctx)
	retry := backoff.NewExponentialBackOff()
	retry.InitialInterval, retry.MaxInterval = 50*time.Millisecond, 2*time.Second
	for ctx.Err() == nil {
		progressed, err := a.round(ctx)
		pause, wake := a.options.Poll, a.wake
		switch {
		case ctx.Err() != nil:
		case errors.Is(err, engine.ErrLimitLowered):
			continue
		case err != nil && a.overtaken(ctx, err):
			continue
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
			if a.standingBy() {
				pause, wake = min(a.options.TakeoverAfter/4, standbyPoll), nil
			}
		}
		select {
		case <-ctx.Done():
		case <-wake:
		case <-time.After(pause):
		}
	}
}

// overtaken reports whether the cursor has moved, which explains an error. A write from an old cursor
// need not fail on its precondition: SpiceDB may first find that it does not fit a newer schema.
func (a *Applier) overtaken(ctx context.Context, err error) bool {
	was := a.cursor
	return a.readCursor(ctx) == nil && (a.cursor != was || errors.Is(err, engine.ErrCursorMoved))
}

// round does the next piece of work, and reports whether there was one.
func (a *Applier) round(ctx context.Context) (bool, error) {
	if time.Since(a.verified) > cursorCheck {
		if err := a.readCursor(ctx); err != nil {
			return false, err
		}
	}
	entries, head, err := a.readLedger(ctx)
	if err != nil {
		return false, err
	}
	a.lag.observe(a.cursor.Position, head)
	switch {
	case head == a.cursor.Position:
		a.stuck = time.Time{}
		return false, nil
	case head < a.cursor.Position:
		return false, freshness.ErrLedgerBehind
	case !a.Active():
		return a.considerTakeover(ctx, head)
	case len(entries) == 0 || entries[0].Position != a.cursor.Position+1:
		return false, fmt.Errorf("SpiceDB holds position %d and the ledger no longer has the next entry, so SpiceDB was wiped or restored; run relayd verify --repair", a.cursor.Position)
	}
	return true, a.apply(ctx, entries)
}

// readLedger reads the head and, for the applier at work, the next entries.
func (a *Applier) readLedger(ctx context.Context) ([]ledger.Entry, int64, error) {
	ctx, cancel := context.WithTimeout(ctx, writeTimeout)
	defer cancel()
	if a.Active() {
		return a.ledger.Entries(ctx, a.cursor.Position, roundEntries, roundBytes)
	}
	head, err := a.ledger.Head(ctx)
	return nil, head, err
}

func (a *Applier) readCursor(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, writeTimeout)
	defer cancel()
	cursor, _, err := a.engine.HeadCursor(ctx)
	if err != nil {
		return err
	}
	if err := freshness.CheckStore(cursor, a.ledger.Store()); err != nil {
		return err
	}
	known, err := a.ledger.Vouch(ctx, cursor.Begun(), cursor.Stamp)
	if err != nil {
		return err
	}
	if !known {
		return freshness.ErrLedgerBehind
	}
	a.moveTo(cursor, time.Now())
	return nil
}

// moveTo takes in a cursor that was read or written at a time.
func (a *Applier) moveTo(cursor engine.Cursor, at time.Time) {
	if cursor != a.cursor {
		a.stuck = time.Time{}
	}
	if cursor.Position != a.cursor.Position || cursor.Part != a.cursor.Part {
		a.usurped = 0
	} else if cursor.Epoch > a.cursor.Epoch {
		a.usurped++
	}
	a.cursor, a.verified = cursor, at
	if cursor.Epoch != a.epoch || cursor.Vacant {
		a.epoch = 0
	}
	a.active.Store(a.epoch != 0)
	a.lag.advance(cursor.Position)
}
