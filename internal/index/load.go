package index

import (
	"context"
	"errors"
	"fmt"
	"runtime/debug"
	"time"

	v1 "github.com/authzed/authzed-go/proto/authzed/api/v1"
	"github.com/cenkalti/backoff/v5"
	"github.com/dustin/go-humanize"

	"github.com/relayd/relayd/internal/engine"
	"github.com/relayd/relayd/internal/index/graph"
	"github.com/relayd/relayd/internal/model"
)

const (
	// lookTimeout bounds a read of the schema or the cursor.
	lookTimeout = 10 * time.Second
	// watchRetry is the time between tries of a Watch that was switched off, and watchProof how long one
	// must then stay open.
	watchRetry = 30 * time.Second
	watchProof = 2 * time.Second
	// steadyAfter is how long an index must have served for its next failure to count as the first.
	steadyAfter = time.Minute
	// worthReturning is the size of garbage that is handed back to the system at once.
	worthReturning = 16 << 20
)

const notInUse = "the index is not in use, so SpiceDB answers every question"

var (
	errNoCursor      = errors.New("SpiceDB does not hold this ledger's cursor")
	errSchemaChanged = errors.New("the schema has changed")
	errTooLarge      = errors.New("the tuples need more memory than --index-max-memory")
)

// Run loads the index and keeps it current until ctx ends. It loads again after every failure.
func (x *Index) Run(ctx context.Context) {
	if reason := x.engine.Unwatchable; reason != nil {
		x.options.Log.Warn(notInUse, "reason", reason)
		x.withdraw(Unavailable, reason.Error())
		return
	}
	soon, seldom := pauses(5*time.Millisecond, time.Second), pauses(time.Second, 10*time.Minute)
	var logged string
	for load := 1; ; load++ {
		began := time.Now()
		size, err := x.serve(ctx, load)
		if ctx.Err() != nil {
			x.withdraw(Unavailable, "the server is stopping")
			return
		}
		if size > 0 {
			soon.Reset()
			logged = ""
			if time.Since(began) > steadyAfter {
				seldom.Reset()
			}
		}
		phase, pause := Loading, time.Duration(0)
		switch {
		case errors.Is(err, errSchemaChanged):
		case errors.Is(err, errNoCursor):
			pause = soon.NextBackOff()
		case errors.Is(err, errMismatch), errors.Is(err, errLost):
			pause = seldom.NextBackOff() // a cause that stays must not keep SpiceDB exporting
		case errors.Is(err, errTooLarge), errors.Is(err, graph.ErrTooLarge):
			// Each try exports as much as fits, so spend only a small share of the time on them.
			phase, pause = TooLarge, seldom.NextBackOff()
			if size == 0 {
				pause = max(pause, min(20*time.Since(began), time.Hour))
			}
		default:
			phase, pause = Unavailable, min(seldom.NextBackOff(), watchRetry)
		}
		x.withdraw(phase, err.Error())
		if routine := errors.Is(err, errSchemaChanged) || errors.Is(err, errNoCursor) && size == 0; !routine && err.Error() != logged {
			logged = err.Error()
			x.options.Log.Warn(notInUse, "reason", err)
		}
		if size > worthReturning || phase == TooLarge && x.options.MaxBytes > worthReturning {
			debug.FreeOSMemory()
		}
		if errors.Is(err, engine.ErrWatchOff) {
			x.awaitWatch(ctx)
		} else {
			sleep(ctx, pause)
		}
	}
}

func pauses(first, longest time.Duration) *backoff.ExponentialBackOff {
	b := backoff.NewExponentialBackOff()
	b.InitialInterval, b.MaxInterval, b.Multiplier = first, longest, 2
	return b
}

// sleep reports whether the time passed before ctx ended.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
		return false
	}
}

// awaitWatch returns when Watch may work, so that nothing is exported in vain.
func (x *Index) awaitWatch(ctx context.Context) {
	for sleep(ctx, watchRetry) {
		trial, cancel := context.WithTimeout(ctx, watchProof)
		_, head, err := x.engine.HeadCursor(trial)
		off := err != nil || errors.Is(x.engine.Watch(trial, head, func(*v1.WatchResponse) error { return nil }), engine.ErrWatchOff)
		if cancel(); !off {
			return
		}
	}
}

// serve is one life of the index. It returns the size that it had at the end, if it was loaded, and what ended it.
func (x *Index) serve(ctx context.Context, load int) (int64, error) {
	ctx, abandon := context.WithCancelCause(ctx)
	defer abandon(nil)
	x.mu.Lock()
	x.abandon = abandon
	x.mu.Unlock()

	began := time.Now()
	f := follower{index: x, load: load}
	m, err := f.start(ctx)
	if err != nil {
		return 0, err
	}
	if f.graph, err = x.export(ctx, m, f.snapshot); err != nil {
		return 0, err
	}
	if err := x.fits(f.graph.Footprint()); err != nil {
		return 0, err
	}
	f.publish()
	if size := f.graph.Bytes(); size > worthReturning {
		x.options.Log.Info("the index is loaded", "tuples", f.graph.Tuples(), "size", humanize.IBytes(uint64(size)), "took", time.Since(began).Round(time.Millisecond))
		debug.FreeOSMemory()
	}
	err = f.follow(ctx)
	return 1 + f.graph.Bytes(), err
}

// start chooses the snapshot to load. Its schema is read with it, because one read apart could belong
// to other tuples.
func (f *follower) start(ctx context.Context) (*model.Model, error) {
	ctx, cancel := context.WithTimeout(ctx, lookTimeout)
	defer cancel()
	m, snapshot, err := f.index.engine.HeadModel(ctx)
	if err == nil && snapshot != "" {
		f.snapshot = snapshot
		f.cursor, err = f.index.engine.CursorAt(ctx, snapshot)
	}
	if err == nil && f.cursor.Store != f.index.options.Store {
		err = errNoCursor
	}
	return m, err
}

func (x *Index) export(ctx context.Context, m *model.Model, at engine.Snapshot) (*graph.Graph, error) {
	builder, err := graph.NewBuilder(m)
	if err != nil {
		return nil, err
	}
	err = x.engine.Export(ctx, at, func(batch []*v1.Relationship) error {
		for _, r := range batch {
			if engine.IsCursor(r) {
				continue
			}
			if err := builder.Add(r); err != nil {
				return err
			}
		}
		return x.fits(builder.Footprint())
	})
	if err != nil {
		return nil, err
	}
	return builder.Graph()
}

func (x *Index) fits(size int64) error {
	if size > x.options.MaxBytes {
		return fmt.Errorf("%w, which is %s", errTooLarge, humanize.IBytes(uint64(x.options.MaxBytes)))
	}
	return nil
}
