package packtest

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/relayd/relayd/internal/freshness"
	"github.com/relayd/relayd/internal/node"
	"github.com/relayd/relayd/internal/paging"
	"github.com/relayd/relayd/internal/query"
	"github.com/relayd/relayd/internal/sync/event"
	"github.com/relayd/relayd/internal/sync/intake"
	"github.com/relayd/relayd/internal/sync/ledger"
	"github.com/relayd/relayd/internal/tuples"
	"github.com/relayd/relayd/schema"
)

var (
	// fromSpiceDB has SpiceDB answer, which defines the answers, and not the index.
	fromSpiceDB = freshness.Need{FullyConsistent: true}
	sender      = intake.Sender{Actor: "pack test"}
	// firstTime is early enough for a test to send later events with any believable time.
	firstTime = time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC)
)

// A store is a whole node in a temporary folder.
type store struct {
	*node.Node
	latest time.Time // of the events so far
	sent   int
}

// withStore gives fn an empty store, and then removes it.
func withStore(ctx context.Context, set *schema.Set, fn func(*store) error) (err error) {
	options := node.DefaultOptions()
	options.Packs = set
	if options.Store.DataDir, err = os.MkdirTemp("", "relayd-pack-"); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(options.Store.DataDir)) }()
	n, err := node.Open(ctx, options)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, n.Close()) }()
	if err := n.AwaitReady(ctx); err != nil {
		return err
	}
	return fn(&store{Node: n, latest: firstTime})
}

// complete adds the attributes that a written event leaves out.
func (e writtenEvent) complete(id string, at time.Time) event.Delivery {
	members := map[string]any{"specversion": "1.0", "source": "test", "id": id, "time": at.Format(time.RFC3339Nano)}
	maps.Copy(members, e.members)
	return event.New(members)
}

// observe notes a time, so that an event with none comes just after all before it.
func (s *store) observe(at time.Time) {
	// A time too far ahead is rejected, and must not take the following events with it.
	if at.After(s.latest) && at.Before(s.Options.Now().Add(intake.MaxClockSkew)) {
		s.latest = at
	}
}

// send submits events as one batch. It returns a [Failure] for the first whose outcome is not as written.
func (s *store) send(ctx context.Context, events ...writtenEvent) error {
	deliveries := make([]event.Delivery, len(events))
	for i, e := range events {
		s.sent, s.latest = s.sent+1, s.latest.Add(time.Millisecond)
		deliveries[i] = e.complete(fmt.Sprintf("%s/%d", filepath.Base(e.place), s.sent), s.latest)
		s.observe(deliveries[i].Event.Time)
	}
	return s.submit(ctx, events, deliveries)
}

func (s *store) submit(ctx context.Context, events []writtenEvent, deliveries []event.Delivery) error {
	receipt, err := s.Intake.Submit(ctx, sender, deliveries)
	for i, result := range receipt.Results {
		e := events[i]
		if result.Outcome == e.outcome || e.outcome == "" && result.Outcome != ledger.Rejected {
			continue
		}
		message := fmt.Sprintf("the event was %s", result.Outcome)
		if e.outcome != "" {
			message += fmt.Sprintf(", want %s", e.outcome)
		}
		if result.Reason != "" {
			message += ": " + result.Reason
		}
		return Failure{Place: e.place, Message: message}
	}
	return err
}

func (s *store) sendDemo(ctx context.Context, pack *schema.Pack) error {
	deliveries, places, err := pack.Demo()
	if err != nil {
		return err
	}
	events := make([]writtenEvent, len(deliveries))
	for i, d := range deliveries {
		events[i].place = places[i]
		if d.Event.Time.IsZero() {
			d.Event.Time = s.latest.Add(time.Millisecond)
			deliveries[i].Stamp = d.Event.Time
		}
		s.observe(d.Event.Time)
	}
	return s.submit(ctx, events, deliveries)
}

func (s *store) check(ctx context.Context, q query.Question) (tuples.Decision, error) {
	decision, _, err := s.Query.Check(ctx, q, fromSpiceDB)
	return decision, err
}

// why draws the path that grants a check, or else what was tried.
func (s *store) why(ctx context.Context, q query.Question) string {
	explanation, err := s.Explainer().Explain(ctx, q, fromSpiceDB)
	if err != nil {
		return "no explanation: " + err.Error()
	}
	return explanation.String()
}

// objects lists every object that a tuple names, in order.
func (s *store) objects(ctx context.Context) ([]tuples.Object, error) {
	records, _, err := s.Ledger.Read(ctx, ledger.Filter{}, "", math.MaxInt)
	named := map[string]tuples.Object{}
	for _, r := range records {
		named[r.Resource.Key()] = r.Resource
		if r.Subject.ID != tuples.Everyone {
			named[r.Subject.Object.Key()] = r.Subject.Object
		}
	}
	var objects []tuples.Object
	for _, key := range slices.Sorted(maps.Keys(named)) {
		objects = append(objects, named[key])
	}
	return objects, err
}

// allPages joins the pages of a lookup.
func allPages(lookup func(paging.Request) (query.Page, error)) (tuples.Listing, error) {
	var all tuples.Listing
	for request := (paging.Request{Size: paging.MaxSize}); ; {
		page, err := lookup(request)
		all.IDs, all.Conditional = append(all.IDs, page.IDs...), append(all.Conditional, page.Conditional...)
		all.Everyone, all.Except = page.Everyone, page.Except
		if request.Token = page.NextPageToken; err != nil || request.Token == "" {
			return all, err
		}
	}
}
