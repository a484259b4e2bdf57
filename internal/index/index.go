// Package index keeps a replica of SpiceDB's tuples in memory: loaded from an export, then following the
// Watch. Package graph, below it, answers the questions.
//
// The index offers only settled states of its own store, each with the cursor that says how fresh it is.
// It is the caller's part to hold that against what the question needs. Whenever the index has doubts it
// offers nothing, and loads again.
package index

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/relayd/relayd/internal/engine"
	"github.com/relayd/relayd/internal/index/graph"
)

// Options configure an index.
type Options struct {
	// Store is the ledger's identity.
	Store string
	// MaxBytes is the size past which the index gives up its memory and leaves all to SpiceDB.
	MaxBytes int64
	Log      *slog.Logger
}

// A State is the tuples of one settled snapshot. It never changes.
type State struct {
	*graph.Graph
	Cursor   engine.Cursor
	Snapshot engine.Snapshot
	// Token is the position as callers see it.
	Token string
	// Load counts the loads, up to the one that this state descends from.
	Load int
}

// Contradicts reports whether a cursor is at the state's position in another history, as after the ledger
// was put back to an older copy.
func (s *State) Contradicts(c engine.Cursor) bool {
	return c.Position == s.Cursor.Position && c.Stamp != s.Cursor.Stamp && c.Stamp != 0 && s.Cursor.Stamp != 0
}

// An Index is safe for concurrent use.
type Index struct {
	engine  *engine.Engine
	options Options

	offer atomic.Pointer[offer]

	mu         sync.Mutex // guards these, and changes of offer
	distrusted int        // the last load that gave a wrong answer
	abandon    context.CancelCauseFunc
	behind     time.Time // since when SpiceDB has held wanted and the index has not
	wanted     int64

	mismatches atomic.Int64
	overdue    atomic.Int64 // the last position that did not come in time for Settle
}

// An offer is replaced whole, so that readers take no lock.
type offer struct {
	state    *State // nil unless the phase is InUse
	phase    Phase
	reason   string
	replaced chan struct{}
}

// New returns an index that offers nothing until it is run.
func New(e *engine.Engine, options Options) *Index {
	x := &Index{engine: e, options: options}
	x.offer.Store(&offer{phase: Loading, replaced: make(chan struct{})})
	return x
}

// State returns the newest state, or nil if the index is not in use.
func (x *Index) State() *State { return x.offer.Load().state }

// Await waits until the index is in use and holds a position. It fails if the index has stood down for
// more than a load.
func (x *Index) Await(ctx context.Context, position int64) error {
	for {
		o := x.offer.Load()
		if o.state != nil && o.state.Cursor.Position >= position {
			return nil
		}
		if o.phase != InUse && o.phase != Loading {
			return errors.New("the index is not in use: " + o.reason)
		}
		select {
		case <-o.replaced:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

// Settle gives an index that is in use a moment to reach a position that SpiceDB holds. It does not wait
// for one that is loading, or that has yet to reach a position which was waited for in vain.
func (x *Index) Settle(ctx context.Context, position int64, atMost time.Duration) {
	var limit <-chan time.Time
	for {
		o := x.offer.Load()
		if o.state == nil || o.state.Cursor.Position >= position || o.state.Cursor.Position < x.overdue.Load() {
			return
		}
		if limit == nil {
			x.expect(position)
			limit = time.After(atMost)
		}
		select {
		case <-o.replaced:
		case <-limit:
			x.overdue.Store(position)
			return
		case <-ctx.Done():
			return
		}
	}
}

var errMismatch = errors.New("an answer differed from SpiceDB's")

// Distrust counts a wrong answer from a state, and takes the index out of use at once unless it has been
// loaded again since.
func (x *Index) Distrust(s *State) {
	x.mismatches.Add(1)
	x.mu.Lock()
	defer x.mu.Unlock()
	x.distrusted = max(x.distrusted, s.Load)
	if current := x.State(); current != nil && current.Load == s.Load {
		x.replace(&offer{phase: Loading, reason: errMismatch.Error()})
		x.abandon(errMismatch)
	}
}

func (x *Index) publish(s *State) {
	x.mu.Lock()
	defer x.mu.Unlock()
	if s.Load <= x.distrusted {
		return
	}
	if s.Cursor.Position >= x.wanted {
		x.behind = time.Time{}
	}
	x.replace(&offer{state: s, phase: InUse})
}

func (x *Index) withdraw(phase Phase, reason string) {
	x.mu.Lock()
	defer x.mu.Unlock()
	x.behind, x.wanted = time.Time{}, 0
	x.overdue.Store(0)
	x.replace(&offer{phase: phase, reason: reason})
}

func (x *Index) replace(o *offer) {
	o.replaced = make(chan struct{})
	close(x.offer.Swap(o).replaced)
}

// expect notes that SpiceDB holds a position, from which the lag is measured.
func (x *Index) expect(position int64) {
	x.mu.Lock()
	defer x.mu.Unlock()
	if s := x.State(); s != nil && s.Cursor.Position < position && x.behind.IsZero() {
		x.behind, x.wanted = time.Now(), position
	}
}
