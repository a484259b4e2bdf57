package intake

import (
	"context"
	"errors"

	"github.com/relayd/relayd/internal/sync/ledger"
)

// groupEvents is the size at which a commit takes in no more senders.
const groupEvents = 1000

var errStopped = errors.New("relayd is shutting down")

type submission struct {
	catalog *Catalog
	events  []ledger.Event

	receipt ledger.Receipt
	err     error
	done    chan struct{}
}

func (s *Service) enqueue(ctx context.Context, catalog *Catalog, events []ledger.Event) (ledger.Receipt, error) {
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

// Run commits until ctx ends. Senders that come during one commit share the next.
func (s *Service) Run(ctx context.Context) {
	defer close(s.stopped)
	for {
		select {
		case first := <-s.queue:
			s.commitGroup(ctx, s.gather(first))
		case <-ctx.Done():
			return
		}
	}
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
	batch := ledger.Batch{Packs: group[0].catalog.Position, Mirrors: group[0].catalog.Rules.Mirrors()}
	for _, sub := range group {
		batch.Events = append(batch.Events, sub.events...)
	}
	ctx, cancel := context.WithTimeout(ctx, visibleWithin)
	defer cancel()
	receipt, err := s.Ledger.Commit(ctx, batch)
	s.Committed()
	for _, sub := range group {
		if sub.err = err; err == nil {
			sub.receipt = ledger.Receipt{Outcomes: receipt.Outcomes[:len(sub.events)], Position: receipt.Position}
			receipt.Outcomes = receipt.Outcomes[len(sub.events):]
		}
		close(sub.done)
	}
}
