package applier

import (
	"context"
	"fmt"
	"time"

	"github.com/relayd/relayd/internal/engine"
	"github.com/relayd/relayd/internal/sync/ledger"
	"github.com/relayd/relayd/internal/tuples"
)

// apply writes as many whole entries as fit in one write or, failing that, the first in several.
func (a *Applier) apply(ctx context.Context, entries []ledger.Entry) error {
	var changes []tuples.Change
	var ends []int
	for _, entry := range entries {
		if entry.Schema != nil || a.cursor.Part != 0 {
			break
		}
		changes = appendChanges(changes, entry.Changes)
		ends = append(ends, len(changes))
	}
	fit := a.engine.Fit(changes)
	whole := 0
	for whole < len(ends) && ends[whole] <= fit {
		whole++
	}
	if whole == 0 {
		return a.applyInParts(ctx, entries[0])
	}
	next := a.cursor
	next.Position, next.Stamp = entries[whole-1].Position, entries[whole-1].Committed.UnixMicro()
	return a.write(ctx, next, net(changes[:ends[whole-1]]))
}

// applyInParts takes an entry step by step, from where the cursor says that any applier got to. The
// steps follow from the entry alone: its net changes, with the schema as one step among them.
func (a *Applier) applyInParts(ctx context.Context, entry ledger.Entry) error {
	split := len(entry.Changes)
	if entry.Schema != nil {
		split = entry.Schema.After
	}
	if a.cursor.Part == 0 {
		if err := a.unsettle(ctx, entry); err != nil {
			return err
		}
	}
	before := net(appendChanges(nil, entry.Changes[:split]))
	if err := a.writeSteps(ctx, 0, before); err != nil {
		return err
	}
	if entry.Schema != nil {
		if a.stepsDone() == len(before) {
			if err := a.writeSchema(ctx, entry); err != nil {
				return err
			}
		}
		if err := a.writeSteps(ctx, len(before)+1, net(appendChanges(nil, entry.Changes[split:]))); err != nil {
			return err
		}
	}
	settled := a.cursor
	settled.Position, settled.Part, settled.Base = entry.Position, 0, ""
	return a.write(ctx, settled, nil)
}

// unsettle is a write of its own, since the schema cannot change in the same write as the cursor does.
func (a *Applier) unsettle(ctx context.Context, entry ledger.Entry) error {
	next := a.cursor
	next.Part, next.Stamp = 1, entry.Committed.UnixMicro()
	if entry.Schema == nil {
		bounded, cancel := context.WithTimeout(ctx, writeTimeout)
		defer cancel()
		cursor, snapshot, err := a.engine.HeadCursor(bounded)
		if err != nil {
			return err
		}
		if cursor == a.cursor {
			next = next.WithBase(snapshot)
		}
	}
	return a.write(ctx, next, nil)
}

func (a *Applier) stepsDone() int { return int(a.cursor.Part) - 1 }

// writeSteps writes what is left of changes, which are the steps from first on.
func (a *Applier) writeSteps(ctx context.Context, first int, changes []tuples.Change) error {
	for a.stepsDone() < first+len(changes) {
		rest := changes[a.stepsDone()-first:]
		fit := a.engine.Fit(rest)
		if err := a.advance(ctx, fit, rest[:fit]); err != nil {
			return err
		}
	}
	return nil
}

func (a *Applier) writeSchema(ctx context.Context, entry ledger.Entry) error {
	bounded, cancel := context.WithTimeout(ctx, writeTimeout)
	defer cancel()
	if err := a.engine.WriteDefinitions(bounded, a.cursor, entry.Position, entry.Schema.Text, entry.Schema.Drop); err != nil {
		// A later schema that outlived a wipe can be in the way of the earlier ones.
		return fmt.Errorf("%w; if this lasts and SpiceDB was wiped or restored, run relayd verify --repair", err)
	}
	next := a.cursor
	next.Part, next.Schema = next.Part+1, entry.Position
	return a.write(ctx, next, nil)
}

func (a *Applier) advance(ctx context.Context, steps int, changes []tuples.Change) error {
	next := a.cursor
	next.Part += int64(steps)
	return a.write(ctx, next, changes)
}

func (a *Applier) write(ctx context.Context, next engine.Cursor, changes []tuples.Change) error {
	ctx, cancel := context.WithTimeout(ctx, writeTimeout)
	defer cancel()
	began := time.Now()
	snapshot, err := a.engine.Write(ctx, a.cursor, next, changes)
	if err != nil {
		return fmt.Errorf("apply entry %d: %w", a.cursor.Position+1, err)
	}
	a.moveTo(next, began)
	if next.Settled() {
		a.options.Applied()
	}
	return a.tracker.Publish(ctx, next, snapshot, began)
}

func appendChanges(to []tuples.Change, changes []ledger.Change) []tuples.Change {
	for _, c := range changes {
		to = append(to, c.Change)
	}
	return to
}

// net keeps the last change of each tuple, in the place of its first. It reuses the slice.
func net(changes []tuples.Change) []tuples.Change {
	places := make(map[tuples.Tuple]int, len(changes))
	kept := changes[:0]
	for _, c := range changes {
		if place, seen := places[c.Tuple]; seen {
			kept[place] = c
			continue
		}
		places[c.Tuple] = len(kept)
		kept = append(kept, c)
	}
	return kept
}
