package intake

import (
	"context"
	"errors"
	"math"

	"github.com/relayd/relayd/internal/sync/event"
	"github.com/relayd/relayd/internal/sync/ledger"
)

// A Replayed is what became of a rejected event that was sent again.
type Replayed struct {
	Number int64
	Result
}

// Replay sends the selected rejected events again, oldest first, under the packs in force. Each keeps
// the version of its first delivery unless restamp orders it as of now. One that fails again goes on
// waiting, with the new reason. The token is empty if none was selected.
func (s *Service) Replay(ctx context.Context, from Sender, selection ledger.Selection, restamp bool) (replayed []Replayed, token string, err error) {
	for after, more := int64(0), true; more; {
		var page []ledger.Kept
		if page, more, err = s.Ledger.Rejected(ctx, selection, after, groupEvents, math.MaxInt32); err != nil || len(page) == 0 {
			return replayed, token, err
		}
		var b batch
		receipt, err := s.commit(ctx, func(c *Catalog) ([]ledger.Event, error) {
			b = batch{}
			for _, kept := range page {
				b.add(s.prepareAgain(c, from, kept, restamp))
			}
			return b.events, nil
		})
		if err != nil {
			return nil, "", err
		}
		for i, result := range b.resultsOf(receipt) {
			s.Settled(from, event.Event{Source: page[i].Source, ID: page[i].ID, Type: page[i].Type}, result.Outcome)
			result.Changes = nil
			replayed = append(replayed, Replayed{Number: page[i].Number, Result: result})
		}
		after, token = page[len(page)-1].Number, s.Tracker.Token(receipt.Position)
	}
	return replayed, token, nil
}

func (s *Service) prepareAgain(c *Catalog, from Sender, kept ledger.Kept, restamp bool) ledger.Event {
	// The body of one that is not replayable is never read: it may be a part, or an envelope, of what came.
	d := event.Delivery{Raw: kept.Body, Err: errors.New(kept.Reason)}
	if kept.Replayable {
		d = event.Parse(kept.Body)
	}
	d.Stamp = kept.Stamp
	e, err := mapEvent(c.Rules, from.Actor, d)
	e.Identity, e.Type, e.Restamp = ledger.Identity{Source: kept.Source, ID: kept.ID, Content: kept.Content}, kept.Type, restamp
	if err == nil && !restamp {
		err = checkTime(e, s.Now())
	}
	return rejectIf(err, e, c.Rules, d)
}
