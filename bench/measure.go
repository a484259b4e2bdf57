package main

import (
	"context"
	"fmt"
	"iter"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"
)

const (
	clients   = 16
	loadBatch = 1000
	// steadyRate is writes a second, each a request of its own.
	steadyRate = 500
	// maxWriters bounds the steady writes in flight. A system that cannot keep up takes fewer.
	maxWriters = 64
)

// A system is one of the servers under test.
type system interface {
	check(context.Context, question) (bool, error)
	// list returns the first IDs of a list, or with a limit of 0 all of them.
	list(ctx context.Context, q question, limit int) ([]string, error)
	write(context.Context, []fact) error
}

type (
	checker func(context.Context, question) (bool, error)
	// A workload gives each client its own stream of probes.
	workload func(*rand.Rand) func() probe
)

// seeded never repeats a stream, so that no measurement finds its questions in a cache from the last.
func (b *bench) seeded() *rand.Rand { return rand.New(rand.NewPCG(b.streams.Add(1), 0)) }

func verified(ctx context.Context, check checker, p probe) error {
	allowed, err := check(ctx, p.question)
	if err == nil && allowed != p.allowed {
		err = fmt.Errorf("wrong answer: %+v is %v", p.question, allowed)
	}
	return err
}

// checkRate is checks a second from all clients, after a warm-up. Every answer is verified.
func (b *bench) checkRate(ctx context.Context, check checker, load workload) (float64, error) {
	var done atomic.Int64
	var stop atomic.Bool
	group, running := errgroup.WithContext(ctx)
	for range clients {
		next := load(b.seeded())
		group.Go(func() (err error) {
			for err == nil && !stop.Load() {
				err = verified(ctx, check, next())
				done.Add(1)
			}
			return err
		})
	}
	pause(running, b.duration/3)
	before, began := done.Load(), time.Now()
	pause(running, b.duration)
	rate := float64(done.Load()-before) / time.Since(began).Seconds()
	stop.Store(true)
	return rate, group.Wait()
}

func pause(ctx context.Context, d time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
}

// median runs an operation alone for half the duration, and at least five times after a first run that
// does not count. The operation times its own call.
func (b *bench) median(operation func() (time.Duration, error)) (float64, error) {
	var took []time.Duration
	for began := time.Now(); len(took) < 6 || time.Since(began) < b.duration/2; {
		d, err := operation()
		if err != nil {
			return 0, err
		}
		took = append(took, d)
	}
	return quantile(took[1:], 0.5), nil
}

// quantile is in milliseconds.
func quantile(took []time.Duration, q float64) float64 {
	slices.Sort(took)
	return float64(took[int(q*float64(len(took)))]) / float64(time.Millisecond)
}

func (b *bench) checkTime(ctx context.Context, check checker, load workload) (float64, error) {
	next := load(b.seeded())
	return b.median(func() (time.Duration, error) {
		p, began := next(), time.Now()
		err := verified(ctx, check, p)
		return time.Since(began), err
	})
}

// listTime is the time of a list, or of its first IDs. Every answer is verified.
func (b *bench) listTime(ctx context.Context, s system, pick func(*rand.Rand) listProbe, limit int) (float64, error) {
	random := b.seeded()
	return b.median(func() (time.Duration, error) {
		p := pick(random)
		began := time.Now()
		ids, err := s.list(ctx, p.question, limit)
		took := time.Since(began)
		if _, sorts := s.(*relayd); err == nil && !p.accepts(ids, limit, sorts) {
			err = fmt.Errorf("wrong list for %+v: %d IDs of %d", p.question, len(ids), len(p.ids))
		}
		return took, err
	})
}

// accepts holds a system that sorts to the exact IDs. Any other may repeat IDs, and choose its first ones.
func (p listProbe) accepts(ids []string, limit int, sorts bool) bool {
	want := p.ids
	if limit > 0 {
		want = want[:min(limit, len(want))]
	}
	switch {
	case sorts:
		return slices.Equal(ids, want)
	case limit == 0:
		return slices.Equal(slices.Compact(slices.Sorted(slices.Values(ids))), want)
	}
	return len(ids) >= len(want) && !slices.ContainsFunc(ids, func(id string) bool {
		_, allowed := slices.BinarySearch(p.ids, id)
		return !allowed
	})
}

// load writes items in batches from some senders, and returns how many it wrote and the rate.
func load[T any](ctx context.Context, items iter.Seq[T], size, senders int, write func(context.Context, []T) error) (count int, rate float64, err error) {
	group, running := errgroup.WithContext(ctx)
	group.SetLimit(senders)
	began := time.Now()
	for batch := range batches(items, size) {
		if count += len(batch); running.Err() != nil {
			break
		}
		group.Go(func() error { return write(ctx, batch) })
	}
	err = group.Wait()
	return count, float64(count) / time.Since(began).Seconds(), err
}

// steadily makes the steady rate of writes while a measurement runs, and returns the rate that was taken.
func steadily(ctx context.Context, write func(n int) error, during func()) (float64, error) {
	group, running := errgroup.WithContext(ctx)
	group.SetLimit(maxWriters)
	running, stop := context.WithCancel(running)
	var done atomic.Int64
	var pacer sync.WaitGroup
	began := time.Now()
	pacer.Go(func() {
		for n := 0; running.Err() == nil; n++ {
			pause(running, time.Until(began.Add(time.Duration(n)*time.Second/steadyRate)))
			group.Go(func() error {
				defer done.Add(1)
				return write(n)
			})
		}
	})
	during()
	rate := float64(done.Load()) / time.Since(began).Seconds()
	stop()
	pacer.Wait()
	return rate, group.Wait()
}
