package intake

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/relayd/relayd/internal/fault"
	"github.com/relayd/relayd/internal/sync/event"
	"github.com/relayd/relayd/internal/sync/ledger"
	"github.com/relayd/relayd/internal/sync/mapping"
	"github.com/relayd/relayd/internal/tuples"
)

// maxReason bounds a reason in bytes, since it may quote the event.
const maxReason = 4096

// A batch is deliveries as one set of rules sees them.
type batch struct {
	results []Result
	events  []ledger.Event
	places  []int // of the events among the results
}

func (s *Service) prepareAll(rules *mapping.Rules, from Sender, deliveries []event.Delivery) batch {
	b := batch{results: make([]Result, 0, len(deliveries)), events: make([]ledger.Event, 0, len(deliveries))}
	now := s.Now()
	for _, d := range deliveries {
		e, err := mapEvent(rules, from.Actor, d)
		if err == nil {
			err = checkTime(e, now)
		}
		if from.SharedStream && errors.Is(err, mapping.ErrNoRule) {
			b.results = append(b.results, Result{ID: e.ID, Outcome: ledger.Ignored, Reason: "no rule maps its type"})
			continue
		}
		if e.Sequence == "" && !e.Time.IsZero() {
			e.Sequence = d.Place
		}
		b.add(rejectIf(err, e, rules, d))
	}
	return b
}

func (b *batch) add(e ledger.Event) {
	b.places, b.events = append(b.places, len(b.results)), append(b.events, e)
	b.results = append(b.results, Result{ID: e.ID})
}

var reasons = map[ledger.Outcome]string{
	ledger.Stale:   "newer events had settled all of it",
	ledger.Ignored: "its rule asks for no change",
}

func (b *batch) resultsOf(receipt ledger.Receipt) []Result {
	for i, outcome := range receipt.Outcomes {
		result := &b.results[b.places[i]]
		result.Outcome, result.Reason, result.Changes = outcome, reasons[outcome], receipt.Changes[i]
		if outcome == ledger.Rejected {
			result.Reason = b.events[i].Rejection.Reason
		}
	}
	return b.results
}

// mapEvent runs the rules. Even with an error, the event has an identity under which it can be kept.
func mapEvent(rules *mapping.Rules, actor string, d event.Delivery) (e ledger.Event, err error) {
	if d.Err != nil {
		sum := sha256.Sum256(d.Raw)
		e.Source, e.ID = storable(d.Event.Source, event.MaxAttribute), storable(d.Event.ID, event.MaxAttribute)
		e.Content, e.Type, e.Actor = ledger.Digest(sum[:16]), storable(d.Event.Type, event.MaxAttribute), actor
		return e, d.Err
	}
	e = ledger.Event{
		Identity: ledger.Identity{Source: d.Event.Source, ID: d.Event.ID, Content: d.Event.Content()},
		Type:     d.Event.Type, Time: d.Event.Time, Sequence: d.Event.Sequence, Timeless: d.Event.Time.IsZero(), Actor: actor,
	}
	if e.Timeless {
		e.Time = d.Stamp
	}
	if e.Effect, err = rules.Map(d.Event); err == nil {
		e.EffectDigest = digestOf(e.Effect)
	}
	return e, err
}

func checkTime(e ledger.Event, now time.Time) error {
	switch {
	case e.Time.IsZero() && e.Sequence != "":
		return fault.Fieldf("sequence", "needs a time: events are ordered by time first, so with the time of arrival the sequence would decide nothing")
	case e.Time.After(now.Add(MaxClockSkew)):
		return fault.Fieldf("time", "%s is more than five minutes ahead of this server's clock (%s), and would outrank every event until then",
			e.Time.Format(time.RFC3339), now.UTC().Format(time.RFC3339))
	}
	return nil
}

// rejectIf turns an event that has an error into one that the ledger keeps and does not apply.
func rejectIf(err error, e ledger.Event, rules *mapping.Rules, d event.Delivery) ledger.Event {
	if err != nil {
		e.Effect, e.EffectDigest, e.Restamp = tuples.Effect{}, ledger.Digest{}, false
		e.Rejection = &ledger.Rejection{
			Reason: storable(err.Error(), maxReason), Removes: rules.Removes(e.Type), Replayable: d.Err == nil, Stamp: d.Stamp, Body: d.Raw,
		}
	}
	return e
}

// storable makes text that every database and protobuf take out of any bytes.
func storable(text string, maxBytes int) string {
	return strings.ToValidUTF8(strings.ReplaceAll(text[:min(len(text), maxBytes)], "\x00", "?"), "?")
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
