// Package intake is the one write path. It maps events, commits them to the ledger, and acknowledges
// them once they are durable and every later answer of this replica will reflect them.
package intake

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/relayd/relayd/internal/fault"
	"github.com/relayd/relayd/internal/freshness"
	"github.com/relayd/relayd/internal/sync/event"
	"github.com/relayd/relayd/internal/sync/ledger"
	"github.com/relayd/relayd/internal/sync/mapping"
	"github.com/relayd/relayd/internal/tuples"
)

const (
	// MaxClockSkew is how far ahead an event's time may be.
	MaxClockSkew = 5 * time.Minute
	// visibleWithin bounds the wait for SpiceDB to apply a commit. The events stay committed after it.
	visibleWithin = time.Minute
)

// Options are what a Service works with.
type Options struct {
	Ledger  *ledger.Ledger
	Tracker *freshness.Tracker
	// Committed is called after each commit, to wake the applier.
	Committed func()
	// Applied is called once SpiceDB holds a position, and may delay the acknowledgement a little.
	Applied func(ctx context.Context, position int64)
	// Settled is told what became of each event that was acknowledged.
	Settled func(from Sender, e event.Event, outcome ledger.Outcome)
	Now     func() time.Time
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
}

// A Receipt acknowledges events.
type Receipt struct {
	// Results are in the order of the deliveries.
	Results []Result
	Token   string
}

// Submit takes in events. A bad one is a Result and holds up no other. After an error any of them may or
// may not have been committed, and sending all again is safe.
func (s *Service) Submit(ctx context.Context, from Sender, deliveries []event.Delivery) (Receipt, error) {
	results := make([]Result, len(deliveries))
	var places []int
	receipt, err := s.commit(ctx, func(c *Catalog) ([]ledger.Event, error) {
		events := make([]ledger.Event, 0, len(deliveries))
		places = places[:0]
		for i, d := range deliveries {
			results[i] = Result{ID: d.Event.ID}
			e, err := s.prepare(c.Rules, from, d)
			switch {
			case err == nil:
				events, places = append(events, e), append(places, i)
			case from.SharedStream && errors.Is(err, mapping.ErrNoRule):
				results[i].Outcome, results[i].Reason = ledger.Ignored, "no rule maps its type"
			default:
				results[i].Outcome, results[i].Reason = ledger.Rejected, err.Error()
			}
		}
		return events, nil
	})
	if err != nil {
		return Receipt{}, err
	}
	for i, outcome := range receipt.Outcomes {
		results[places[i]].Outcome, results[places[i]].Reason = outcome, reasons[outcome]
	}
	for i, result := range results {
		s.Settled(from, deliveries[i].Event, result.Outcome)
	}
	return Receipt{Results: results, Token: s.Tracker.Token(receipt.Position)}, nil
}

var reasons = map[ledger.Outcome]string{
	ledger.Stale:   "newer events had settled all of it",
	ledger.Ignored: "its rule asks for no change",
}

func (s *Service) prepare(rules *mapping.Rules, from Sender, d event.Delivery) (ledger.Event, error) {
	if d.Err != nil {
		return ledger.Event{}, d.Err
	}
	effect, err := rules.Map(d.Event)
	if err != nil {
		return ledger.Event{}, err
	}
	e := ledger.Event{
		Identity: ledger.Identity{Source: d.Event.Source, ID: d.Event.ID, Content: d.Event.Content()},
		Type:     d.Event.Type, Time: d.Event.Time, Sequence: d.Event.Sequence, Timeless: d.Event.Time.IsZero(),
		Actor: from.Actor, Effect: effect, EffectDigest: digestOf(effect),
	}
	if e.Timeless {
		e.Time = d.Stamp
	}
	now := s.Now()
	switch {
	case e.Time.IsZero() && e.Sequence != "":
		return e, fault.Fieldf("sequence", "needs a time: events are ordered by time first, so with the time of arrival the sequence would decide nothing")
	case e.Time.After(now.Add(MaxClockSkew)):
		return e, fault.Fieldf("time", "%s is more than five minutes ahead of this server's clock (%s), and would outrank every event until then",
			e.Time.Format(time.RFC3339), now.UTC().Format(time.RFC3339))
	}
	return e, nil
}

// digestOf is part of the stored format.
func digestOf(effect tuples.Effect) ledger.Digest {
	b := make([]byte, 0, 256)
	for _, p := range effect.Removes {
		b = append(append(append(b, '-'), p.Key()...), '\n')
	}
	for _, g := range effect.Adds {
		b = append(append(b, '+'), g.Key()...)
		if g.Condition != (tuples.Condition{}) {
			b = fmt.Appendf(b, " %s %d %s", g.Caveat, g.Expires, g.Context)
		}
		b = append(b, '\n')
	}
	sum := sha256.Sum256(b)
	return ledger.Digest(sum[:16])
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
			Timeless: true, Direct: true, Actor: from.Actor, Effect: effect,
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
	if err := s.Tracker.Await(ctx, position); err != nil {
		return err
	}
	s.Applied(ctx, position)
	s.Tracker.Acknowledge(position)
	return nil
}
