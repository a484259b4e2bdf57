package index

import (
	"context"
	"errors"
	"fmt"
	"time"

	v1 "github.com/authzed/authzed-go/proto/authzed/api/v1"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/relayd/relayd/internal/engine"
)

const (
	patrolEvery = time.Second
	// stallAfter is how long the Watch may bring nothing of what SpiceDB holds before it counts as dead.
	stallAfter = 30 * time.Second
	// doubtsAllowed is how many looks in a row may find SpiceDB behind the index. It shares a read of its
	// head among callers, so one such look proves nothing.
	doubtsAllowed = 1
)

var errLost = errors.New("the index has lost track of SpiceDB")

// watch sends on every revision after a snapshot. A broken stream is opened again where it ended;
// meanwhile the last state stays true of its position.
func (x *Index) watch(ctx context.Context, after engine.Snapshot, revisions chan<- *v1.WatchResponse) error {
	retry := pauses(10*time.Millisecond, 2*time.Second)
	var seen replays
	for {
		err := x.engine.Watch(ctx, after, func(revision *v1.WatchResponse) error {
			after = engine.Snapshot(revision.GetChangesThrough().GetToken())
			retry.Reset()
			if seen.circling(after) {
				_ = x.engine.Renew(ctx) // If it fails, the circling goes on and it is tried again.
			}
			select {
			case revisions <- revision:
				return nil
			case <-ctx.Done():
				return ctx.Err()
			}
		})
		if code := status.Code(err); code == codes.OutOfRange || code == codes.InvalidArgument {
			return fmt.Errorf("%w: %w", errLost, err)
		}
		if errors.Is(err, engine.ErrWatchOff) || !sleep(ctx, retry.NextBackOff()) {
			return err
		}
		x.options.Log.Debug("watching SpiceDB again", "after", err)
	}
}

// patrol holds the index against SpiceDB's head, for what Watch does not tell: that the database was
// wiped or restored under it, or that it has died in silence.
func (x *Index) patrol(ctx context.Context) error {
	var doubts int
	var reached int64
	var moved time.Time
	for sleep(ctx, patrolEvery) {
		state := x.State()
		bounded, cancel := context.WithTimeout(ctx, lookTimeout)
		head, _, err := x.engine.HeadCursor(bounded)
		cancel()
		switch {
		case err == nil && head.Store != x.options.Store:
			return errNoCursor
		case err != nil || state == nil:
			moved = time.Time{}
			continue
		case state.Contradicts(head):
			return fmt.Errorf("%w: position %d now stands for another event", errLost, head.Position)
		case head.Position < state.Cursor.Position:
			if doubts++; doubts > doubtsAllowed {
				return fmt.Errorf("%w: its cursor went back from %d to %d", errLost, state.Cursor.Position, head.Position)
			}
			continue
		}
		doubts = 0
		x.expect(head.Position)
		if moved.IsZero() || state.Cursor.Position != reached || head.Position == reached {
			reached, moved = state.Cursor.Position, time.Now()
		} else if time.Since(moved) > stallAfter {
			return fmt.Errorf("%w: its Watch has brought nothing for %s", errLost, stallAfter)
		}
	}
	return ctx.Err()
}
