package freshness

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/relayd/relayd/internal/engine"
	"github.com/relayd/relayd/internal/model"
)

// cachedRenewal bounds how long a cached answer outlives an expiry that the ledger cannot foresee: that
// of another program's tuple, or one that a database with a slower clock sees late.
const cachedRenewal = 5 * time.Second

// ErrLedgerBehind says that SpiceDB's cursor is at an entry that the ledger never had.
var ErrLedgerBehind = errors.New("SpiceDB holds changes that the ledger does not, so the ledger was put back to an older copy; run relayd verify --repair")

// CheckStore returns an error if there is a cursor and it is not that of the store.
func CheckStore(cursor engine.Cursor, store string) error {
	switch cursor.Store {
	case "", store:
		return nil
	case store + "-repair":
		return errors.New("a repair is under way or was interrupted; if it does not end, run relayd verify --repair")
	default:
		return errors.New("SpiceDB holds the tuples of another ledger; see relayd verify")
	}
}

// Publish tells the tracker of a write that began at a time, and so spares it a look.
func (t *Tracker) Publish(ctx context.Context, cursor engine.Cursor, snapshot engine.Snapshot, began time.Time) error {
	view, err := t.viewOf(ctx, cursor, snapshot, began)
	if err != nil {
		return err
	}
	t.update(func(s *state) {
		s.renewed = began
		s.see(cursor, view, began, began.Add(-t.options.MaxStaleness))
	})
	return nil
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
	bounded, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	err := t.refresh(bounded, before, began)
	if err == nil || !ended(ctx) { // a caller that left or was in a hurry says nothing about the store
		t.update(func(s *state) { s.looked, s.failure = began, err })
	}
	return err
}

// ended allows for gRPC, which can report a deadline just before the context does.
func ended(ctx context.Context) bool {
	deadline, bounded := ctx.Deadline()
	return ctx.Err() != nil || bounded && !time.Now().Before(deadline)
}

// refresh takes in the cursor at SpiceDB's head. The state before is from before began.
func (t *Tracker) refresh(ctx context.Context, before *state, began time.Time) error {
	renewed, err := t.renew(ctx, before, began)
	if err != nil {
		return err
	}
	head, err := t.options.Head(ctx)
	if err != nil {
		return err
	}
	cursor, snapshot, err := t.engine.HeadCursor(ctx)
	if err == nil && cursor.Position < head {
		// The read may have shared one that began earlier, which only a cursor at the ledger's head rules out.
		cursor, snapshot, err = t.engine.HeadCursor(ctx)
	}
	if err != nil {
		return err
	}
	if cursor.Store != t.options.Store {
		t.update(func(s *state) { s.lose(engine.Cursor{}) })
		return CheckStore(cursor, t.options.Store)
	}
	if cursor != before.cursor || cursor.Position > head || before.failure != nil {
		if err := t.vouch(ctx, cursor); err != nil {
			return err
		}
	}
	view, err := t.viewOf(ctx, cursor, snapshot, renewed)
	if err != nil {
		return err
	}
	t.update(func(s *state) {
		if cursor.Position < before.cursor.Position {
			s.lose(cursor)
		}
		s.see(cursor, view, began, began.Add(-t.options.MaxStaleness))
	})
	return nil
}

// vouch drops the view if SpiceDB followed another history of the ledger. Otherwise an event would be
// acknowledged because SpiceDB holds its position, though not its changes.
func (t *Tracker) vouch(ctx context.Context, cursor engine.Cursor) error {
	if t.options.Vouch == nil {
		return nil
	}
	known, err := t.options.Vouch(ctx, cursor.Begun(), cursor.Stamp)
	if err != nil || known {
		return err
	}
	t.update(func(s *state) { s.view, s.cursor, s.failure = nil, cursor, ErrLedgerBehind })
	return ErrLedgerBehind
}

// renew makes a new revision if the head is too old, and returns a time before the head was made.
func (t *Tracker) renew(ctx context.Context, s *state, now time.Time) (time.Time, error) {
	every := t.options.RenewEvery
	if s.view != nil && t.cachesExpiring(s.view.Model) {
		every = cachedRenewal
	}
	needed := s.view != nil && s.view.outdated(now) && s.cursor.Settled()
	if !needed && (every == 0 || now.Sub(s.renewed) < every) {
		return s.renewed, nil
	}
	if err := t.engine.Renew(ctx); err != nil {
		if needed {
			return time.Time{}, err
		}
		return s.renewed, nil // a store that cannot be written can still answer
	}
	t.update(func(s *state) { s.renewed = now })
	return now, nil
}

func (t *Tracker) cachesExpiring(m *model.Model) bool {
	return t.options.NextExpiry != nil && m.Expires()
}

// viewOf returns the settled state that a cursor leads to, or nil. Its snapshot was made after born.
func (t *Tracker) viewOf(ctx context.Context, cursor engine.Cursor, snapshot engine.Snapshot, born time.Time) (view *View, err error) {
	latest := t.state.Load().view
	if !cursor.Settled() {
		// A replica that missed the last settled state would have none to answer from until a large entry ends.
		if cursor.Base == "" || latest != nil && latest.Cursor.Position >= cursor.Position {
			return nil, nil
		}
		snapshot, born = cursor.Base, time.Time{}
		cursor.Part, cursor.Stamp, cursor.Base = 0, 0, ""
	}
	view = &View{Cursor: cursor, Snapshot: snapshot, Token: t.Token(cursor.Position)}
	if latest != nil && latest.Cursor.Schema == cursor.Schema {
		view.Model = latest.Model
	} else if view.Model, err = t.engine.ModelOf(ctx, cursor); view.Model == nil {
		return nil, err
	}
	if t.cachesExpiring(view.Model) {
		if view.until, err = t.options.NextExpiry(ctx, born); err != nil {
			return nil, err
		}
	}
	return view, nil
}
