package intake

import (
	"context"
	"errors"
	"time"

	"github.com/relayd/relayd/internal/sync/ledger"
)

// groupEvents is the size at which a commit takes in no more senders.
const groupEvents = 1000

// A commit of one event costs as much CPU as some fifty answers, and one of ten hardly more. So while
// more than rushRate questions a second are answered, small commits are rushGap apart.
const (
	rushRate = 2000
	rushGap  = 20 * time.Millisecond
)

var errStopped = errors.New("relayd is shutting down")

type submission struct {
	catalog *Catalog
	events  []ledger.Event

	receipt ledger.Receipt
	err     error
	done    chan struct{}
}

func (s *Service) enqueue(ctx context.Context, catalog *Catalog, events []ledger.Event) (ledger.Receipt, error) {
	if err := s.awaitFirstView(ctx); err != nil {
		return ledger.Receipt{}, err
	}
	sub := &submission{catalog: catalog, events: events, done: make(chan struct{})}
	select {
	case s.queue <- sub:
	case <-s.stopped:
		return ledger.Receipt{}, errStopped
	case <-ctx.Done():
		return ledger.Receipt{}, ctx.Err()
	}
	select {
	case <-sub.done:
		return sub.receipt, sub.err
	case <-ctx.Done():
		return ledger.Receipt{}, ctx.Err()
	}
}

// awaitFirstView holds commits back until SpiceDB has been seen once, since it may be ahead of the ledger.
func (s *Service) awaitFirstView(ctx context.Context) error {
	if s.Tracker.Seen() > 0 {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, visibleWithin)
	defer cancel()
	return s.await(ctx, 0)
}

func (s *Service) basis(c *Catalog) ledger.Basis {
	return ledger.Basis{Packs: c.Position, Mirrors: c.Rules.Mirrors(), Seen: s.Tracker.Seen()}
}

// Run commits until ctx ends. Senders that come during one commit share the next.
func (s *Service) Run(ctx context.Context) {
	defer close(s.stopped)
	var last time.Time // when the last commit began
	var answered int64 // by then
	for {
		select {
		case first := <-s.queue:
			if since := time.Since(last); len(first.events) < groupEvents/10 && since < rushGap &&
				float64(s.answered()-answered) > max(rushRate*since.Seconds(), 10) {
				time.Sleep(rushGap - since)
			}
			last, answered = time.Now(), s.answered()
			s.commitGroup(ctx, s.gather(first))
		case <-ctx.Done():
			return
		}
	}
}

func (s *Service) answered() int64 {
	if s.Answered == nil {
		return 0
	}
	return s.Answered()
}

func (s *Service) gather(first *submission) []*submission {
	group := []*submission{first}
	for size := len(first.events); size < groupEvents; {
		select {
		case next := <-s.queue:
			if next.catalog.Position != first.catalog.Position {
				next.err = ledger.ErrPacksChanged // one of the two is out of date; it maps again
				close(next.done)
				continue
			}
			group, size = append(group, next), size+len(next.events)
		default:
			return group
		}
	}
	return group
}

func (s *Service) commitGroup(ctx context.Context, group []*submission) {
	batch := ledger.Batch{Basis: s.basis(group[0].catalog)}
	for _, sub := range group {
		batch.Events = append(batch.Events, sub.events...)
	}
	ctx, cancel := context.WithTimeout(ctx, visibleWithin)
	defer cancel()
	receipt, err := s.Ledger.Commit(ctx, batch)
	s.Committed()
	for _, sub := range group {
		if sub.err = err; err == nil {
			n := len(sub.events)
			sub.receipt = ledger.Receipt{Outcomes: receipt.Outcomes[:n], Changes: receipt.Changes[:n], Position: receipt.Position}
			receipt.Outcomes, receipt.Changes = receipt.Outcomes[n:], receipt.Changes[n:]
		}
		close(sub.done)
	}
}
