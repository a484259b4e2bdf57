package verify

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/relayd/relayd/internal/engine"
	"github.com/relayd/relayd/internal/model"
	"github.com/relayd/relayd/internal/sync/ledger"
	"github.com/relayd/relayd/internal/tuples"
)

const writeTimeout = time.Minute

// repairStore is the cursor's store during a repair. To every applier and tracker that is another
// ledger's, so none writes and none answers.
func (s Service) repairStore() string { return s.Ledger.Store() + "-repair" }

// A repairer holds the cursor.
type repairer struct {
	Service
	cursor engine.Cursor
	at     engine.Snapshot
}

// repair makes SpiceDB hold the ledger's present state. The appliers carry on from there.
func (s Service) repair(ctx context.Context, o Options) (adopted int, position int64, err error) {
	r := &repairer{Service: s}
	if err := r.seize(ctx); err != nil {
		return 0, 0, err
	}
	// Only now may the head pass a cursor from a lost history, which would otherwise look sound.
	if err = s.Ledger.Surpass(ctx, max(r.cursor.Position, s.Tracker.Floor())); err == nil {
		adopted, err = r.mend(ctx, o)
	}
	switch {
	case errors.Is(err, engine.ErrCursorMoved):
		return adopted, 0, errors.New("another repair has taken over")
	case err != nil:
		return adopted, 0, fmt.Errorf("the repair stopped, and nothing is answered until one ends; run it again: %w", err)
	}
	s.Tracker.Acknowledge(r.cursor.Position)
	return adopted, r.cursor.Position, nil
}

// seize replaces whatever cursor there is, however often an applier moves it first.
func (r *repairer) seize(ctx context.Context) error {
	var failure error
	for {
		found, _, err := r.Engine.HeadCursor(ctx)
		if err != nil {
			return err
		}
		if failure != nil && found == r.cursor && !errors.Is(failure, engine.ErrCursorMoved) {
			return failure
		}
		r.cursor, failure = found, nil
		if found.Store == "" {
			failure = r.Engine.WriteDefinitions(ctx, found, 0, "", nil)
		}
		next := engine.Cursor{Store: r.repairStore(), Epoch: found.Epoch + 1, Part: 1, Schema: found.Schema}
		if found.Store == r.Ledger.Store() || found.Store == r.repairStore() {
			next.Position = found.Position
		}
		if failure == nil {
			if failure = r.move(ctx, r.Engine.Write, next, nil); failure == nil {
				return nil
			}
		}
	}
}

func (r *repairer) mend(ctx context.Context, o Options) (adopted int, err error) {
	var found survey
	for err = ledger.ErrPacksChanged; errors.Is(err, ledger.ErrPacksChanged); {
		if found, err = r.export(ctx, r.cursor, r.at); err == nil {
			err = r.compare(ctx, &found, noneOwed)
		}
		if err == nil && o.Adopt {
			var count int
			count, err = r.adopt(ctx, &found, o.Actor)
			adopted += count
		}
	}
	if err != nil {
		return adopted, err
	}
	return adopted, r.rewrite(ctx, found)
}

// rewrite deletes under the schema that SpiceDB has, and adds under that of the packs. A tuple with
// another condition goes both ways, since either schema may not allow the other's form of it, and so does
// one that obstructs the change of schema.
func (r *repairer) rewrite(ctx context.Context, found survey) error {
	var deletes, adds []tuples.Change
	deleted := map[string]bool{}
	remove := func(key string) {
		deletes, deleted[key] = append(deletes, tuples.Change{Grant: tuples.Grant{Tuple: engine.StoredTuple(key)}, Deleted: true}), true
	}
	for _, h := range found.Extra {
		remove(h.Key)
	}
	for _, m := range found.Changed {
		remove(m.Key())
		adds = append(adds, tuples.Change{Grant: m.Grant})
	}
	schemas := model.Change{From: found.existing, To: found.catalog.Model}
	for _, h := range found.held {
		t, err := tuples.ParseKey(h.Key) // one that fails is extra
		if g := (tuples.Grant{Tuple: t, Condition: h.Condition}); err == nil && !deleted[h.Key] && schemas.Obstructs(g) {
			remove(h.Key)
			adds = append(adds, tuples.Change{Grant: g})
		}
	}
	for _, g := range found.Missing {
		adds = append(adds, tuples.Change{Grant: g})
	}
	if err := r.writeAll(ctx, r.Engine.DeleteStored, deletes); err != nil {
		return err
	}
	if err := r.Engine.WriteDefinitions(ctx, r.cursor, found.Packs, found.catalog.Model.Text, found.dropped); err != nil {
		return err
	}
	next := r.cursor
	next.Part, next.Schema = next.Part+1, found.Packs
	if err := r.move(ctx, r.Engine.Write, next, nil); err != nil {
		return err
	}
	if err := r.writeAll(ctx, r.Engine.Write, adds); err != nil {
		return err
	}
	return r.move(ctx, r.Engine.Write, engine.Cursor{
		Store: r.Ledger.Store(), Epoch: r.cursor.Epoch, Position: found.Position, Stamp: found.Stamp, Schema: found.Packs, Vacant: true,
	}, nil)
}

// A writer makes changes and moves the cursor, all or nothing.
type writer func(ctx context.Context, from, to engine.Cursor, changes []tuples.Change) (engine.Snapshot, error)

func (r *repairer) writeAll(ctx context.Context, write writer, changes []tuples.Change) error {
	for len(changes) > 0 {
		fit, next := r.Engine.Fit(changes), r.cursor
		next.Part++
		if err := r.move(ctx, write, next, changes[:fit]); err == nil {
			changes = changes[fit:]
		} else if !errors.Is(err, engine.ErrLimitLowered) {
			return err
		}
	}
	return nil
}

func (r *repairer) move(ctx context.Context, write writer, next engine.Cursor, changes []tuples.Change) error {
	ctx, cancel := context.WithTimeout(ctx, writeTimeout)
	defer cancel()
	at, err := write(ctx, r.cursor, next, changes)
	if err == nil {
		r.cursor, r.at = next, at
	}
	return err
}
