package ledger

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/relayd/relayd/internal/database"
	"github.com/relayd/relayd/internal/tuples"
)

// ErrPacksChanged says that events were mapped with packs that are no longer in force.
var ErrPacksChanged = errors.New("the packs have changed")

// ErrBehind says that SpiceDB holds a position that the ledger has not reached. An entry committed now
// would count as applied, and never be.
var ErrBehind = errors.New("SpiceDB is ahead of the ledger, which was put back to an older copy; run relayd verify --repair")

// An Outcome is what became of an event.
type Outcome string

// The outcomes, spelled as the API does.
const (
	Applied   Outcome = "applied"
	Duplicate Outcome = "duplicate"
	Stale     Outcome = "stale"
	Ignored   Outcome = "ignored"
	Rejected  Outcome = "rejected"
)

// A Digest stands for content that is only ever compared.
type Digest [16]byte

// An Identity is the same for every delivery of an event.
type Identity struct {
	Source, ID string
	Content    Digest
}

// An Event is a mapped event, valid under the packs that mapped it, or else one with a Rejection.
type Event struct {
	Identity
	Type     string
	Time     time.Time
	Sequence string
	// Timeless says that the event came with no time of its own. Time then counts at its first
	// delivery only, and if it is zero the time of that delivery is used.
	Timeless bool
	// Restamp orders an event that was rejected as if it happened now.
	Restamp bool
	// Direct marks an operator's write, which is stamped above every version that it covers.
	Direct bool
	// Actor names the key or the source that delivered the event.
	Actor  string
	Effect tuples.Effect
	// EffectDigest tells a repeat from the same event under other rules.
	EffectDigest Digest
	// Rejection is set for an event that is to be kept for an operator, and not applied.
	Rejection *Rejection
}

// A Basis is what a change was prepared on. The ledger refuses the change if that no longer holds.
type Basis struct {
	// Packs is the position of the packs that mapped the events, and Mirrors are theirs.
	Packs   int64
	Mirrors tuples.Mirrors
	// Seen is a position that SpiceDB is known to have held.
	Seen int64
}

func (b Basis) check(s *state) error {
	switch {
	case s.head < b.Seen:
		return ErrBehind
	case s.packs != b.Packs:
		return ErrPacksChanged
	}
	return nil
}

// A Batch is committed whole or not at all.
type Batch struct {
	Basis
	Events []Event
}

// A Receipt reports a commit.
type Receipt struct {
	// Outcomes and Changes are in the order of the events.
	Outcomes []Outcome
	Changes  [][]Change
	// Position holds the effect of every event in the batch, repeats included.
	Position int64
}

// Commit settles the events in order, and makes them durable with the changes that they owe SpiceDB.
func (l *Ledger) Commit(ctx context.Context, batch Batch) (receipt Receipt, err error) {
	err = l.write(ctx, func(tx database.Tx, s *state) error {
		now := l.now()
		done, err := settleBatch(tx, s, batch, now)
		if err != nil {
			return err
		}
		if err := saveEvents(tx, done.fresh, now); err != nil {
			return err
		}
		if err := done.rejected.save(tx); err != nil {
			return err
		}
		if err := done.set.save(tx, s); err != nil {
			return err
		}
		err = appendEntry(tx, s, Entry{Changes: done.set.changes}, now)
		receipt = done.receipt
		receipt.Position = s.head
		return err
	})
	if err != nil {
		return Receipt{}, fmt.Errorf("commit to the ledger: %w", err)
	}
	return receipt, nil
}

// Preview says what [Ledger.Commit] would do now, and stores nothing. Its receipt has no position.
func (l *Ledger) Preview(ctx context.Context, batch Batch) (receipt Receipt, err error) {
	err = l.read(ctx, func(tx database.Tx, s *state) error {
		done, err := settleBatch(tx, s, batch, l.now())
		receipt = done.receipt
		return err
	})
	if err != nil {
		return Receipt{}, fmt.Errorf("try events on the ledger: %w", err)
	}
	return receipt, nil
}

// A settlement is all that a batch comes to, before any of it is stored.
type settlement struct {
	fresh    []stamped
	rejected rejectedChanges
	set      *workingSet
	receipt  Receipt
}

func settleBatch(tx database.Tx, s *state, batch Batch, now time.Time) (done settlement, err error) {
	if err := batch.check(s); err != nil {
		return done, err
	}
	if done.fresh, done.rejected, err = stamp(tx, s, batch.Events, now); err != nil {
		return done, err
	}
	if done.set, err = load(tx, s, batch.Mirrors, done.fresh); err != nil {
		return done, err
	}
	done.receipt = settleAll(done.set, batch.Events, done.fresh)
	return done, nil
}

// load builds the working set that the events need.
func load(tx database.Tx, s *state, mirrors tuples.Mirrors, events []stamped) (*workingSet, error) {
	var removes, late []tuples.Pattern
	var adds []tuples.Tuple
	for _, e := range events {
		// Events mostly come in order, and one that is newer than every removal loses to none.
		isLate := e.version < s.newestRemoval
		removes = append(removes, e.Effect.Removes...)
		if isLate {
			late = append(late, e.Effect.Removes...)
		}
		for _, grant := range e.Effect.Adds {
			adds = append(adds, grant.Tuple)
			if isLate {
				late = append(late, tuples.Exactly(grant.Tuple))
			}
		}
	}
	w := newWorkingSet(mirrors, removes)
	if err := w.loadRows(tx, adds); err != nil {
		return nil, err
	}
	if slices.ContainsFunc(late, func(p tuples.Pattern) bool { return p.Relation == "" }) {
		// A late delete reaches tuples of any relation, which a reconciliation may have confirmed since.
		kinds := map[tuples.Relation]bool{}
		for t := range w.rows {
			kinds[t.Kind()] = true
		}
		for kind := range kinds {
			late = append(late, whole(kind))
		}
	}
	return w, w.loadRemovals(tx, late)
}

func settleAll(w *workingSet, events []Event, fresh []stamped) Receipt {
	receipt := Receipt{Outcomes: make([]Outcome, len(events)), Changes: make([][]Change, len(events))}
	for i := range events {
		if receipt.Outcomes[i] = Duplicate; events[i].Rejection != nil {
			receipt.Outcomes[i] = Rejected
		}
	}
	ends := make([]int, len(fresh))
	for i := range fresh {
		switch e := &fresh[i]; {
		case e.Rejection != nil:
			e.outcome = Rejected
		case e.Effect.Empty():
			e.outcome = Ignored
		case w.settle(e.Effect, e.version, e.Direct):
			e.outcome = Applied
		default:
			e.outcome = Stale
		}
		ends[i] = len(w.changes)
	}
	start := 0
	for i, e := range fresh {
		receipt.Outcomes[e.place], receipt.Changes[e.place] = e.outcome, w.changes[start:ends[i]:ends[i]]
		start = ends[i]
	}
	return receipt
}
