package index

import (
	"context"
	"errors"
	"fmt"
	"runtime/debug"
	"sync"
	"time"

	v1 "github.com/authzed/authzed-go/proto/authzed/api/v1"

	"github.com/relayd/relayd/internal/engine"
	"github.com/relayd/relayd/internal/index/graph"
	"github.com/relayd/relayd/internal/tuples"
)

const (
	// A graph is packed again when its slack passes an eighth of its tuples. When writes pause, a
	// five-hundredth is enough.
	busySlackShare, busySlackFloor = 8, 4096
	idleSlackShare, idleSlackFloor = 500, 32
	idleAfter                      = 2 * time.Second

	// ExpiredKeptFor is how long a tuple stays known after its expiry, so that a reader can tell that an
	// answer changed only just now.
	ExpiredKeptFor = 2 * time.Minute

	// backlog is how many revisions wait for the follower before Watch has to.
	backlog = 16
)

// A follower turns the Watch into states. One goroutine runs it.
type follower struct {
	index *Index
	load  int

	// These are SpiceDB's as of the last revision, settled or not.
	graph    *graph.Graph
	cursor   engine.Cursor
	snapshot engine.Snapshot

	changed time.Time
	// packing is not nil while the graph is being packed, and missed holds the updates since that began.
	packing chan packed
	missed  []*v1.RelationshipUpdate
}

type packed struct {
	graph *graph.Graph
	err   error
}

func (f *follower) follow(ctx context.Context) error {
	var running sync.WaitGroup
	defer running.Wait()
	ctx, end := context.WithCancelCause(ctx)
	defer end(nil)
	// Packing cannot be interrupted, and readers should not go on with a doubted state until it ends.
	defer func() { f.index.withdraw(Loading, "") }()

	revisions, from := make(chan *v1.WatchResponse, backlog), f.snapshot
	running.Go(func() { end(f.index.watch(ctx, from, revisions)) })
	running.Go(func() { end(f.index.patrol(ctx)) })
	tick := time.NewTicker(idleAfter / 2)
	defer tick.Stop()
	for {
		var err error
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case revision := <-revisions:
			err = f.take(revision)
		case result := <-f.packing:
			err = f.adopt(result, &running)
		case <-tick.C:
		}
		if err != nil {
			return err
		}
		if f.packing == nil && f.shouldPack() {
			done, g := make(chan packed, 1), f.graph
			f.packing = done
			running.Go(func() {
				next, err := g.Repack(time.Now().Add(-ExpiredKeptFor))
				done <- packed{next, err}
			})
		}
	}
}

// take applies one revision.
func (f *follower) take(revision *v1.WatchResponse) error {
	if revision.GetSchemaUpdated() {
		return errSchemaChanged
	}
	snapshot := engine.Snapshot(revision.GetChangesThrough().GetToken())
	if snapshot == f.snapshot && len(revision.GetUpdates()) == 0 {
		return nil
	}
	updates, from, cursor, err := splitCursor(revision.GetUpdates(), f.cursor)
	switch {
	case err != nil:
		return err
	case cursor.Store != f.cursor.Store:
		return errNoCursor
	case from.Store != "" && from.Precedes(f.cursor) && !f.cursor.Precedes(cursor):
		return nil // Watch repeats itself; see [replays]
	case from != f.cursor:
		return fmt.Errorf("%w: Watch skipped from position %d to %d", errLost, f.cursor.Position, cursor.Position)
	case cursor.Schema > f.cursor.Schema:
		// Watch has usually said so before. If it has not, the graph's schema cannot be relied on.
		return errSchemaChanged
	case cursor.Position < f.cursor.Position || cursor.Schema < f.cursor.Schema:
		return fmt.Errorf("%w: its cursor went back from %d to %d", errLost, f.cursor.Position, cursor.Position)
	}
	if len(updates) > 0 {
		next, err := f.graph.Apply(updates)
		if err != nil {
			// A revision can bring a new relation and its tuples at once, and then Watch tells of the tuples first.
			return fmt.Errorf("%w: %w", errLost, err)
		}
		f.graph, f.changed = next, time.Now()
		if f.packing != nil {
			f.missed = append(f.missed, updates...)
		}
	}
	f.cursor, f.snapshot = cursor, snapshot
	f.publish()
	return nil
}

// splitCursor takes the cursor's updates out of a revision's, and returns the cursor before and after it.
// Both are the one that is held if the revision leaves the cursor alone.
func splitCursor(all []*v1.RelationshipUpdate, held engine.Cursor) (updates []*v1.RelationshipUpdate, from, to engine.Cursor, err error) {
	updates = all[:0]
	for _, update := range all {
		switch {
		case !engine.IsCursor(update.GetRelationship()):
			updates = append(updates, update)
		case update.GetOperation() == v1.RelationshipUpdate_OPERATION_DELETE:
			from, err = engine.CursorOf(update.GetRelationship())
		default:
			to, err = engine.CursorOf(update.GetRelationship())
		}
		if err != nil {
			return nil, from, to, errors.Join(errLost, err)
		}
	}
	if len(updates) == len(all) {
		from, to = held, held
	}
	return updates, from, to, nil
}

// publish offers the graph if it is settled. Until then readers keep the last one that was.
func (f *follower) publish() {
	if !f.cursor.Settled() {
		return
	}
	token := tuples.Token{Store: f.cursor.Store, Position: f.cursor.Position}.String()
	f.index.publish(&State{Graph: f.graph, Cursor: f.cursor, Snapshot: f.snapshot, Token: token, Load: f.load})
}

func (f *follower) shouldPack() bool {
	now := time.Now()
	slack, size := f.graph.Slack(now.Add(-ExpiredKeptFor)), f.graph.Tuples()
	return slack > busySlackFloor+size/busySlackShare ||
		slack > idleSlackFloor+size/idleSlackShare && now.Sub(f.changed) > idleAfter ||
		slack > 0 && f.index.fits(f.graph.Footprint()) != nil
}

// adopt goes on from a packed graph.
func (f *follower) adopt(result packed, running *sync.WaitGroup) error {
	next, err := result.graph, result.err
	if err == nil {
		err = f.index.fits(next.Footprint())
	}
	if err == nil && len(f.missed) > 0 {
		next, err = next.Apply(f.missed)
	}
	if err != nil {
		return err
	}
	freed, idle := f.graph.Bytes()-next.Bytes(), time.Since(f.changed) > idleAfter
	f.graph, f.packing, f.missed = next, nil, nil
	f.publish()
	if freed > worthReturning || idle && next.Bytes() > worthReturning {
		running.Go(debug.FreeOSMemory)
	}
	return nil
}
