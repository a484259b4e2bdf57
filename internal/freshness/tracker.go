// Package freshness decides which state of SpiceDB may answer a question.
//
// An answer comes from a settled state that holds everything this replica has acknowledged, everything
// that any replica had acknowledged longer ago than the allowed staleness, and everything up to the
// caller's token. When no such state can be shown, the answer is an error.
package freshness

import (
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
	t := &Tracker{engine: e, options: options, looking: make(chan struct{}, 1)}
	t.state.Store(&state{floor: head, changed: make(chan struct{})})
	return t, nil
}

// Run keeps the view fresh until ctx ends, so that questions seldom wait for a look at the cursor.
func (t *Tracker) Run(ctx context.Context) {
	interval := min(max(t.options.MaxStaleness/4, eagerPoll), time.Second)
	for {
		bounded, cancel := context.WithTimeout(ctx, patience)
		_ = t.look(bounded, time.Now()) // The state keeps the error for whoever asks.
		cancel()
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
	if view, lowest := t.state.Load().satisfy(position, since); view != nil {
		return view, lowest, nil
	}
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	for {
		if err := t.look(ctx, time.Now()); err != nil {
			return nil, 0, err
		}
		s := t.state.Load()
		if view, lowest := s.satisfy(position, since); view != nil {
			return view, lowest, nil
		}
		if s.cursor.Position < s.floor && s.view == nil {
			return nil, 0, s.unready()
		}
		if err := s.wait(ctx, eagerPoll); err != nil {
			return nil, 0, fmt.Errorf("wait for SpiceDB to catch up with the ledger: %w", err)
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
		err := s.wait(ctx, eagerPoll)
		if err == nil && t.state.Load() == s {
			// Where the applier is in this process it publishes first, and a failed look costs nothing.
			_ = t.look(ctx, time.Now().Add(-eagerPoll))
		}
		if err != nil {
			return errors.Join(fmt.Errorf("wait for SpiceDB to apply the ledger: %w", err), s.failure)
		}
	}
}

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

// Publish tells the tracker of a write that began at a time, and so spares it a look.
func (t *Tracker) Publish(ctx context.Context, cursor engine.Cursor, snapshot engine.Snapshot, began time.Time) error {
	return t.observe(ctx, nil, cursor, snapshot, began)
}

// look reads the cursor, unless a look that began after the given time has ended meanwhile.
func (t *Tracker) look(ctx context.Context, after time.Time) error {
	select {
	case t.looking <- struct{}{}:
		defer func() { <-t.looking }()
	case <-ctx.Done():
		return fmt.Errorf("read the cursor: %w", ctx.Err())
	}
	before := t.state.Load()
	if before.looked.After(after) {
		return before.failure
	}
	began := time.Now()
	cursor, snapshot, err := t.engine.HeadCursor(ctx)
	if err == nil {
		err = t.observe(ctx, before, cursor, snapshot, began)
	}
	if !errors.Is(ctx.Err(), context.Canceled) { // a caller that left says nothing about the store
		t.update(func(s *state) { s.looked, s.failure = began, err })
	}
	return err
}

// observe takes in a cursor. If it was read at the head, before is the state from before that read.
func (t *Tracker) observe(ctx context.Context, before *state, cursor engine.Cursor, snapshot engine.Snapshot, began time.Time) error {
	if cursor.Store != t.options.Store {
		t.update(func(s *state) { s.lose(engine.Cursor{}) })
		if cursor.Store == "" {
			return nil
		}
		return errors.New("SpiceDB holds the tuples of another ledger; see relayd verify")
	}
	var view *View
	if cursor.Settled() {
		m, err := t.modelFor(ctx, cursor)
		if err != nil {
			return err
		}
		view = &View{Cursor: cursor, Snapshot: snapshot, Model: m, Token: t.Token(cursor.Position)}
	}
	t.update(func(s *state) {
		if before != nil && cursor.Position < before.cursor.Position {
			s.lose(cursor)
		}
		s.see(cursor, view, began, began.Add(-t.options.MaxStaleness))
	})
	return nil
}

func (t *Tracker) modelFor(ctx context.Context, cursor engine.Cursor) (*model.Model, error) {
	if view := t.state.Load().view; view != nil && view.Cursor.Schema == cursor.Schema {
		return view.Model, nil
	}
	return t.engine.ReadModel(ctx)
}

func (t *Tracker) update(change func(*state)) {
	t.mu.Lock()
	defer t.mu.Unlock()
	next := *t.state.Load()
	next.changed = make(chan struct{})
	change(&next)
	close(t.state.Swap(&next).changed)
}
