// Package intake is the one write path. It maps events, commits them to the ledger, and acknowledges
// them once they are durable and every later answer of this replica will reflect them.
package intake

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/relayd/relayd/internal/fault"
	"github.com/relayd/relayd/internal/freshness"
	"github.com/relayd/relayd/internal/sync/event"
	"github.com/relayd/relayd/internal/sync/ledger"
	"github.com/relayd/relayd/internal/tuples"
)

const (
	// MaxClockSkew is how far ahead an event's time may be.
	MaxClockSkew = ledger.MaxClockSkew
	// visibleWithin bounds the wait for SpiceDB to apply a commit. The events stay committed after it.
	visibleWithin = time.Minute
	// A sender waits no longer once the applier has been failing at this many looks, a second apart.
	failingLooks = 5
)

// Options are what a Service works with.
type Options struct {
	Ledger  *ledger.Ledger
	Tracker *freshness.Tracker
	// Committed is called after each commit, to wake the applier.
	Committed func()
	// Failure, if set, returns what keeps the applier from its work, or nil.
	Failure func() error
	// Applied is called once SpiceDB holds a position, and may delay the acknowledgement a little.
	Applied func(ctx context.Context, position int64)
	// Settled is told what became of each event that was acknowledged.
	Settled func(from Sender, e event.Event, outcome ledger.Outcome)
	// Answered, if set, counts the questions answered so far. Commits give way to a rush of them.
	Answered func() int64
	Now      func() time.Time
}

// A Service is safe for concurrent use while Run runs.
type Service struct {
	Options
	catalog atomic.Pointer[Catalog]
	queue   chan *submission
	stopped chan struct{}
}

// New returns a service with no packs. Call [Service.UsePacks] before anything is sent.
func New(options Options) *Service {
	return &Service{Options: options, queue: make(chan *submission), stopped: make(chan struct{})}
}

// A Sender says where events come from.
type Sender struct {
	// Actor names the key, or the source as "source:NAME".
	Actor string
	// SharedStream says that the stream carries other programs' events too, so a type with no rule is
	// ignored and not rejected.
	SharedStream bool
}

// A Result is what became of one event.
type Result struct {
	ID      string
	Outcome ledger.Outcome
	Reason  string
	// Changes are the tuples that the event changed, mirrors included. They must not be modified.
	Changes []ledger.Change
}

// A Receipt acknowledges events.
type Receipt struct {
	// Results are in the order of the deliveries.
	Results []Result
	Token   string
}

// Submit takes in events. A bad one is a Result and holds up no other; it is kept, in the same commit,
// for an operator to replay or discard. After an error any of them may or may not have been committed,
// and sending all again is safe.
func (s *Service) Submit(ctx context.Context, from Sender, deliveries []event.Delivery) (Receipt, error) {
	var b batch
	receipt, err := s.commit(ctx, func(c *Catalog) ([]ledger.Event, error) {
		b = s.prepareAll(c.Rules, from, deliveries)
		return b.events, nil
	})
	if err != nil {
		return Receipt{}, err
	}
	results := b.resultsOf(receipt)
	for i, result := range results {
		s.Settled(from, deliveries[i].Event, result.Outcome)
	}
	return Receipt{Results: results, Token: s.Tracker.Token(receipt.Position)}, nil
}

// DryRun says what [Service.Submit] would do now, and stores nothing. Its receipt has no token.
func (s *Service) DryRun(ctx context.Context, from Sender, deliveries []event.Delivery) (Receipt, error) {
	for {
		catalog, err := s.Reload(ctx)
		if err != nil {
			return Receipt{}, err
		}
		b := s.prepareAll(catalog.Rules, from, deliveries)
		switch receipt, err := s.Ledger.Preview(ctx, ledger.Batch{Basis: s.basis(catalog), Events: b.events}); {
		case err == nil:
			return Receipt{Results: b.resultsOf(receipt)}, nil
		case !errors.Is(err, ledger.ErrPacksChanged):
			return Receipt{}, err
		}
	}
}

// Write makes an operator's direct change, whole or not at all, and returns its token.
func (s *Service) Write(ctx context.Context, from Sender, effect tuples.Effect) (string, error) {
	e := event.Event{Source: "relayd", ID: rand.Text(), Type: "relayd.tuples.written"}
	receipt, err := s.commit(ctx, func(c *Catalog) ([]ledger.Event, error) {
		for i, p := range effect.Removes {
			if err := c.Rules.CheckRemove(p); err != nil {
				return nil, fault.In(fmt.Sprintf("remove[%d]", i), err)
			}
		}
		for i, g := range effect.Adds {
			if err := c.Rules.CheckAdd(g); err != nil {
				return nil, fault.In(fmt.Sprintf("add[%d]", i), err)
			}
		}
		return []ledger.Event{{
			Identity: ledger.Identity{Source: e.Source, ID: e.ID}, Type: e.Type,
			Direct: true, Actor: from.Actor, Effect: effect,
		}}, nil
	})
	if err != nil {
		return "", err
	}
	s.Settled(from, e, receipt.Outcomes[0])
	return s.Tracker.Token(receipt.Position), nil
}

// commit commits the events that build makes under the packs in force, and waits until they show.
func (s *Service) commit(ctx context.Context, build func(*Catalog) ([]ledger.Event, error)) (ledger.Receipt, error) {
	for {
		catalog := s.catalog.Load()
		events, invalid := build(catalog)
		// Even with nothing to commit, the ledger says whether the packs that judged the events are current.
		receipt, err := s.enqueue(ctx, catalog, events)
		switch {
		case errors.Is(err, ledger.ErrPacksChanged):
			if _, err := s.Reload(ctx); err != nil {
				return ledger.Receipt{}, err
			}
		case invalid != nil:
			return ledger.Receipt{}, invalid
		case err != nil:
			return ledger.Receipt{}, err
		default:
			return receipt, s.acknowledge(ctx, receipt.Position)
		}
	}
}

func (s *Service) acknowledge(ctx context.Context, position int64) error {
	ctx, cancel := context.WithTimeout(ctx, visibleWithin)
	defer cancel()
	if err := s.await(ctx, position); err != nil {
		return err
	}
	s.Applied(ctx, position)
	s.Tracker.Acknowledge(position)
	return nil
}

// await waits until SpiceDB holds a position, and gives up early if the applier keeps failing.
func (s *Service) await(ctx context.Context, position int64) error {
	ctx, giveUp := context.WithCancelCause(ctx)
	defer giveUp(nil)
	// Nearly every wait ends before this starts.
	watch := time.AfterFunc(time.Second, func() {
		for looks := 0; s.Failure != nil; {
			if failure := s.Failure(); failure == nil {
				looks = 0
			} else if looks++; looks == failingLooks {
				giveUp(fmt.Errorf("SpiceDB cannot be brought up to date: %w", failure))
			}
			select {
			case <-ctx.Done():
				return
			case <-time.After(time.Second):
			}
		}
	})
	defer watch.Stop()
	err := s.Tracker.Await(ctx, position)
	if cause := context.Cause(ctx); err != nil && cause != nil && !errors.Is(ctx.Err(), cause) {
		return cause
	}
	return err
}
