package source

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/cenkalti/backoff/v5"

	"github.com/relayd/relayd/internal/sync/envelope"
	"github.com/relayd/relayd/internal/sync/event"
)

const (
	// callTimeout bounds a call to a broker or a database, so that a silent peer counts as a failure.
	callTimeout   = 15 * time.Second
	probeInterval = time.Second
	firstPause    = 100 * time.Millisecond
	longestPause  = 5 * time.Second
)

// A reader is one connection to a broker or an outbox. After an error from next or from acknowledging, it is
// closed and another is made, which must be offered every message that was not acknowledged.
type reader interface {
	// next waits for messages. It may return none. The last batch has been acknowledged.
	next(ctx context.Context) (batch, error)
	// backlog is called while next runs.
	backlog(ctx context.Context) (backlog, error)
	close()
}

// A batch is messages in the order of their source.
type batch struct {
	messages []envelope.Message
	// acknowledge is nil if there is nothing to acknowledge.
	acknowledge func(context.Context) error
}

// A backlog is what waits for all replicas together.
type backlog struct {
	pending int64
	// front changes whenever the oldest message has been acknowledged.
	front string
}

func newPauses() *backoff.ExponentialBackOff {
	return &backoff.ExponentialBackOff{InitialInterval: firstPause, MaxInterval: longestPause, Multiplier: 2, RandomizationFactor: 0.3}
}

// pause reports whether the time passed before ctx ended.
func pause(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
		return false
	}
}

// run reads until ctx ends, and connects anew after each failure.
func (s *source) run(ctx context.Context) {
	for pauses := newPauses(); ; {
		err := s.session(ctx, pauses.Reset)
		if ctx.Err() != nil {
			return
		}
		s.health.report(reading, err)
		if !pause(ctx, pauses.NextBackOff()) {
			return
		}
	}
}

// session reads over one connection until it fails.
func (s *source) session(ctx context.Context, progressed func()) error {
	connecting, cancel := context.WithTimeout(ctx, callTimeout)
	r, err := s.connect(connecting, s.log)
	if cancel(); err != nil {
		return fmt.Errorf("connect: %w", err)
	}
	defer r.close()
	var probing sync.WaitGroup
	defer probing.Wait()
	ctx, cancel = context.WithCancel(ctx)
	defer cancel()
	probing.Go(func() { s.probe(ctx, r) })

	for {
		b, err := r.next(ctx)
		if err != nil {
			return fmt.Errorf("read: %w", err)
		}
		if b.acknowledge != nil {
			if err := s.take(ctx, b); err != nil {
				return err
			}
		}
		s.health.report(reading, nil)
		progressed()
	}
}

func (s *source) take(ctx context.Context, b batch) error {
	var deliveries []event.Delivery
	var oldest time.Time
	for _, m := range b.messages {
		deliveries = append(deliveries, s.open(m)...)
		if oldest.IsZero() || !m.Stamp.IsZero() && m.Stamp.Before(oldest) {
			oldest = m.Stamp
		}
	}
	defer s.health.hold(oldest)()
	// The same batch is tried until it is in, so that nothing overtakes it.
	for pauses := newPauses(); ; {
		_, err := s.submit(ctx, deliveries)
		if ctx.Err() != nil {
			return ctx.Err()
		}
		if s.health.report(storing, err); err == nil {
			break
		}
		pause(ctx, pauses.NextBackOff())
	}
	// Acknowledge last. A crash here repeats harmless events; the other order could lose a revocation.
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	if err := b.acknowledge(ctx); err != nil {
		return fmt.Errorf("acknowledge: %w", err)
	}
	return nil
}

func (s *source) open(m envelope.Message) []event.Delivery {
	deliveries := s.envelope.Open(s.origin(), m)
	if len(deliveries) == 0 {
		s.health.skipped()
	}
	return deliveries
}

// probe measures the backlog until ctx ends. It also notices a broker that is gone while its client waits.
func (s *source) probe(ctx context.Context, r reader) {
	for {
		asking, cancel := context.WithTimeout(ctx, callTimeout)
		waiting, err := r.backlog(asking)
		if cancel(); ctx.Err() != nil {
			return
		}
		if err == nil {
			s.health.measured(waiting)
		}
		if s.health.report(probing, err); !pause(ctx, probeInterval) {
			return
		}
	}
}
