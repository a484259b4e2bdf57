// Package freshness decides which state of SpiceDB may answer a question.
//
// An answer comes from a settled state that holds everything this replica has acknowledged, everything
// that any replica had acknowledged longer ago than the allowed staleness, and everything up to the
// caller's token. When no such state can be shown, the answer is an error.
package freshness

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/relayd/relayd/internal/engine"
	"github.com/relayd/relayd/internal/fault"
	"github.com/relayd/relayd/internal/model"
	"github.com/relayd/relayd/internal/tuples"
)

const (
	// patience bounds the wait for a state that is fresh enough.
	patience = 10 * time.Second
	// eagerPoll is the time between looks at the cursor while a caller waits for another replica's applier.
	eagerPoll = 10 * time.Millisecond
)

// A View is a settled state of SpiceDB. It never changes.
type View struct {
	Cursor   engine.Cursor
	Snapshot engine.Snapshot
	Model    *model.Model
	// Token is the position as callers see it.
	Token string

	until time.Time // if not zero, when SpiceDB's cached answers for the snapshot may become wrong
}

// A Need is what a caller asks of an answer beyond the default.
type Need struct {
	Token           string
	FullyConsistent bool
}

// Options configure a tracker.
type Options struct {
	// Store is the ledger's identity.
	Store string
	// Head reads the position of the ledger's last entry.
	Head func(context.Context) (int64, error)
	// MaxStaleness bounds how far behind other replicas' events an answer may be.
	MaxStaleness time.Duration

	// Vouch, if set, reports whether a cursor's position and stamp are in the ledger's past.
	Vouch func(ctx context.Context, position, stamp int64) (bool, error)
	// Poll is the time between looks at the cursor while [Tracker.Await] waits and nothing is published
	// or nudged. Zero is often.
	Poll time.Duration
	// RenewEvery, if not zero, is how old SpiceDB's head may grow. A snapshot that is older than the GC
	// window fails as soon as a write follows it.
	RenewEvery time.Duration
	// NextExpiry returns when the first tuple expires after a time, or the zero time. Set it for a SpiceDB
	// that caches answers by revision, and so would go on allowing through an expired tuple.
	NextExpiry func(ctx context.Context, after time.Time) (time.Time, error)
}

// A Tracker follows the cursor. It is safe for concurrent use.
type Tracker struct {
	engine  *engine.Engine
	options Options

	state atomic.Pointer[state]
	mu    sync.Mutex // serializes changes of state

	looking chan struct{} // held during a look at the cursor
}

// New returns a tracker that will give no view older than the ledger is now.
func New(ctx context.Context, e *engine.Engine, options Options) (*Tracker, error) {
	head, err := options.Head(ctx)
	if err != nil {
		return nil, err
	}
	options.Poll = cmp.Or(options.Poll, eagerPoll)
	t := &Tracker{engine: e, options: options, looking: make(chan struct{}, 1)}
	t.state.Store(&state{floor: head, changed: make(chan struct{})})
	return t, nil
}

// Run keeps the view fresh until ctx ends, so that questions seldom wait for a look at the cursor.
func (t *Tracker) Run(ctx context.Context) {
	interval := min(max(t.options.MaxStaleness/4, eagerPoll), time.Second)
	for {
		_ = t.look(ctx, time.Now()) // The state keeps the error for whoever asks.
		select {
		case <-ctx.Done():
			return
		case <-time.After(interval):
		}
	}
}

// Require returns a view that meets the need, and the lowest position that would. A replica of the
// tuples may answer in the view's place if it holds at least that position.
func (t *Tracker) Require(ctx context.Context, need Need) (*View, int64, error) {
	now := time.Now()
	since := now.Add(-t.options.MaxStaleness)
	var position int64
	if need.Token != "" {
		var err error
		if position, err = t.PositionOf(ctx, need.Token); err != nil {
			return nil, 0, err
		}
	}
	if need.FullyConsistent {
		// SpiceDB shares a read of its head among callers, so that alone can miss a write that has ended.
		head, err := t.options.Head(ctx)
		if err != nil {
			return nil, 0, err
		}
		position, since = max(position, head), now
	}
	if view, lowest := t.state.Load().satisfy(position, since, now); view != nil {
		return view, lowest, nil
	}
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	for {
		if err := t.look(ctx, time.Now()); err != nil {
			return nil, 0, err
		}
		s := t.state.Load()
		if view, lowest := s.satisfy(position, since, now); view != nil {
			return view, lowest, nil
		}
		if s.cursor.Position < s.floor && s.view == nil {
			return nil, 0, s.unready()
		}
		if s.wait(ctx, eagerPoll); ctx.Err() != nil {
			return nil, 0, fmt.Errorf("wait for SpiceDB to catch up with the ledger: %w", ctx.Err())
		}
	}
}

// PositionOf reads a token, and refuses one that this store did not give out.
func (t *Tracker) PositionOf(ctx context.Context, text string) (int64, error) {
	token, err := tuples.ParseToken(text)
	if err != nil {
		return 0, fault.In("token", err)
	}
	if token.Store != t.options.Store {
		return 0, fault.Fieldf("token", "it is from another store; ask without it, or with fully_consistent")
	}
	if token.Position <= t.state.Load().cursor.Position {
		return token.Position, nil
	}
	head, err := t.options.Head(ctx)
	if err == nil && token.Position > head {
		err = fault.Fieldf("token", "it is ahead of this store, which may have been put back to an older copy")
	}
	return token.Position, err
}

// Token spells a position for callers.
func (t *Tracker) Token(position int64) string {
	return tuples.Token{Store: t.options.Store, Position: position}.String()
}

// Await waits until SpiceDB holds a position.
func (t *Tracker) Await(ctx context.Context, position int64) error {
	for {
		s := t.state.Load()
		if s.view != nil && s.view.Cursor.Position >= position {
			return nil
		}
		// A failed look is kept in the state, and the store may yet come back.
		switch {
		case ctx.Err() != nil:
			return errors.Join(fmt.Errorf("wait for SpiceDB to apply the ledger: %w", ctx.Err()), s.failure)
		case s.nudged.After(s.looked):
			_ = t.look(ctx, s.nudged)
		case !s.wait(ctx, t.options.Poll):
			_ = t.look(ctx, time.Now().Add(-t.options.Poll))
		}
	}
}

// Nudge says that another replica may have moved the cursor. It costs a look only if somebody waits.
func (t *Tracker) Nudge() { t.update(func(s *state) { s.nudged = time.Now() }) }

// Latest returns the newest view, however old, or nil. It must not answer a question.
func (t *Tracker) Latest() *View { return t.state.Load().view }

// Acknowledge promises that no later answer of this replica is older than the position.
func (t *Tracker) Acknowledge(position int64) {
	if t.state.Load().floor < position {
		t.update(func(s *state) { s.floor = max(s.floor, position) })
	}
}

// Ready returns nil if a question could be answered now, and otherwise why not.
func (t *Tracker) Ready() error {
	s := t.state.Load()
	if s.failure != nil || s.view == nil || s.view.Cursor.Position < s.floor {
		return s.unready()
	}
	if age := time.Since(s.sightings[len(s.sightings)-1].at); age > t.options.MaxStaleness+patience/2 {
		return fmt.Errorf("SpiceDB has not answered for %s", age.Round(time.Second))
	}
	return nil
}

func (t *Tracker) update(change func(*state)) {
	t.mu.Lock()
	defer t.mu.Unlock()
	next := *t.state.Load()
	next.changed = make(chan struct{})
	change(&next)
	close(t.state.Swap(&next).changed)
}
