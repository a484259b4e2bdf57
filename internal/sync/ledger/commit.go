package ledger

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/relayd/relayd/internal/database"
	"github.com/relayd/relayd/internal/tuples"
)

// ErrPacksChanged says that events were mapped with packs that are no longer in force.
var ErrPacksChanged = errors.New("the packs have changed")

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

// An Event is a mapped event, valid under the packs that mapped it.
type Event struct {
	Identity
	Type     string
	Time     time.Time
	Sequence string
	// Timeless says that the event came with no time of its own. Time then counts at its first
	// delivery only, and if it is zero the time of that delivery is used.
	Timeless bool
	// Direct marks an operator's write, which is stamped above every version that it covers.
	Direct bool
	// Actor names the key or the source that delivered the event.
	Actor  string
	Effect tuples.Effect
	// EffectDigest tells a repeat from the same event under other rules.
	EffectDigest Digest
}

// A Batch is committed whole or not at all.
type Batch struct {
	// Packs is the position of the packs that mapped the events, and Mirrors are theirs.
	Packs   int64
	Mirrors tuples.Mirrors
	Events  []Event
}

// A Receipt reports a commit.
type Receipt struct {
	// Outcomes are in the order of the events.
	Outcomes []Outcome
	// Position holds the effect of every event in the batch, repeats included.
	Position int64
}

// Commit settles the events in order, and makes them durable with the changes that they owe SpiceDB.
func (l *Ledger) Commit(ctx context.Context, batch Batch) (Receipt, error) {
	var receipt Receipt
	err := l.write(ctx, func(tx database.Tx, s *state) error {
		if s.packs != batch.Packs {
			return ErrPacksChanged
		}
		now := l.now()
		fresh, err := stamp(tx, s, batch.Events, now)
		if err != nil {
			return err
		}
		w, err := load(tx, s, batch.Mirrors, fresh)
		if err != nil {
			return err
		}
		receipt.Outcomes = settleAll(w, len(batch.Events), fresh)
		if err := saveEvents(tx, fresh, now); err != nil {
			return err
		}
		if err := w.save(tx, s); err != nil {
			return err
		}
		err = appendEntry(tx, s, Entry{Changes: w.changes}, now)
		receipt.Position = s.head
		return err
	})
	if err != nil {
		return Receipt{}, fmt.Errorf("commit to the ledger: %w", err)
	}
	return receipt, nil
}

// A stamped event is no duplicate, and has its version.
type stamped struct {
	*Event
	place   int // in the batch
	version tuples.Version
}

type delivery struct {
	effect  Digest
	version tuples.Version
}

// stamp gives each event that is no duplicate its arrival and version.
func stamp(tx database.Tx, s *state, events []Event, now time.Time) ([]stamped, error) {
	last, err := lastDeliveries(tx, events)
	if err != nil {
		return nil, err
	}
	fresh := make([]stamped, 0, len(events))
	for i := range events {
		e := &events[i]
		earlier, seen := last[e.Identity]
		if seen && earlier.effect == e.EffectDigest {
			continue
		}
		s.arrival++
		var version tuples.Version
		switch {
		case seen:
			version = earlier.version.Again(s.arrival)
		case e.Timeless && e.Time.IsZero():
			// The clock may step back, but the order of arrival must hold among events that rely on it.
			s.clock = max(s.clock, now.UnixNano())
			version = tuples.NewVersion(time.Unix(0, s.clock), e.Sequence, s.arrival)
		default:
			version = tuples.NewVersion(e.Time, e.Sequence, s.arrival)
		}
		last[e.Identity] = delivery{effect: e.EffectDigest, version: version}
		fresh = append(fresh, stamped{Event: e, place: i, version: version})
	}
	return fresh, nil
}

func lastDeliveries(tx database.Tx, events []Event) (map[Identity]delivery, error) {
	each := make([][]any, len(events))
	for i := range events {
		each[i] = []any{events[i].Source, events[i].ID, events[i].Content[:]}
	}
	last := make(map[Identity]delivery, len(events))
	err := tx.QueryEach(`SELECT source, id, content, effect, version FROM relayd_events
		WHERE source = $1 AND id = $2 AND content = $3 ORDER BY arrival DESC LIMIT 1`, each, func(from database.Row) error {
		var identity Identity
		var d delivery
		var content, effect []byte
		err := from.Scan(&identity.Source, &identity.ID, &content, &effect, (*string)(&d.version))
		if err == nil && !d.version.Valid() {
			err = fmt.Errorf("the version of event %q is damaged", identity.ID)
		}
		copy(identity.Content[:], content)
		copy(d.effect[:], effect)
		last[identity] = d
		return err
	})
	return last, err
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
	return w, w.loadRemovals(tx, late)
}

func settleAll(w *workingSet, count int, fresh []stamped) []Outcome {
	outcomes := make([]Outcome, count)
	for i := range outcomes {
		outcomes[i] = Duplicate
	}
	for _, e := range fresh {
		switch {
		case e.Effect.Empty():
			outcomes[e.place] = Ignored
		case w.settle(e.Effect, e.version, e.Direct):
			outcomes[e.place] = Applied
		default:
			outcomes[e.place] = Stale
		}
	}
	return outcomes
}

func saveEvents(tx database.Tx, events []stamped, now time.Time) error {
	each := make([][]any, len(events))
	for i, e := range events {
		each[i] = []any{
			e.version.Arrival(), e.Source, e.ID, e.Content[:], e.EffectDigest[:],
			e.Type, []byte(e.version), e.Timeless, e.Actor, now.UnixMicro(),
		}
	}
	return tx.ExecEach(`INSERT INTO relayd_events VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10)`, each)
}
