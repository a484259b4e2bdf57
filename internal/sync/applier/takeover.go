package applier

import (
	"context"
	"time"
)

const (
	// maxDoublings bounds how far the patience of a standby grows.
	maxDoublings  = 5
	resignTimeout = 2 * time.Second
)

// standingBy reports whether the cursor is another applier's, as far as this one knows.
func (a *Applier) standingBy() bool {
	return !a.Active() && a.options.TakeoverAfter > 0 && a.cursor.Store != "" && !a.cursor.Vacant
}

// considerTakeover puts a new epoch in the cursor if the applier that has it makes no progress.
func (a *Applier) considerTakeover(ctx context.Context, head int64) (bool, error) {
	if err := a.readCursor(ctx); err != nil || a.cursor.Position >= head {
		return false, err
	}
	if a.stuck.IsZero() {
		a.stuck = time.Now()
	}
	// Where a write takes longer than a standby waits, appliers would depose each other for ever.
	if a.standingBy() && time.Since(a.stuck) < a.options.TakeoverAfter<<min(a.usurped, maxDoublings) {
		return false, nil
	}
	if a.cursor.Store == "" {
		bounded, cancel := context.WithTimeout(ctx, writeTimeout)
		defer cancel()
		if err := a.engine.WriteDefinitions(bounded, a.cursor, 0, "", nil); err != nil {
			return false, err
		}
	}
	next := a.cursor
	next.Store, next.Epoch, next.Vacant = a.ledger.Store(), next.Epoch+1, false
	if err := a.write(ctx, next, nil); err != nil {
		return false, err
	}
	a.epoch = next.Epoch
	a.active.Store(true)
	if a.options.TakeoverAfter > 0 {
		a.options.Log.Info("this replica now applies the ledger", "epoch", a.epoch, "position", next.Position)
	}
	return true, nil
}

// resign spares the next applier its wait, so that a rollout does not hold up events.
func (a *Applier) resign(ctx context.Context) {
	if !a.Active() || a.options.TakeoverAfter == 0 {
		return
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), resignTimeout)
	defer cancel()
	// The shutdown may have cut short a write that landed all the same.
	if a.readCursor(ctx) == nil && a.Active() {
		next := a.cursor
		next.Vacant = true
		_ = a.write(ctx, next, nil) // Failing that, the next one waits.
	}
}
