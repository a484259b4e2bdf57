package ledger

import (
	"context"
	"fmt"
	"time"

	"github.com/RoaringBitmap/roaring/v2/roaring64"

	"github.com/relayd/relayd/internal/database"
	"github.com/relayd/relayd/internal/tuples"
)

// Pruned counts what [Ledger.Prune] deleted.
type Pruned struct{ Entries, Events int }

// Prune deletes entries and events from before a time, in small commits. It keeps the entries above
// applied, which SpiceDB may not hold, and those of the audit trail. It keeps the events that a kept
// entry or a tuple names, that came with no time, or that wait as rejected. It never deletes a removal.
func (l *Ledger) Prune(ctx context.Context, before time.Time, applied int64) (pruned Pruned, err error) {
	if pruned.Entries, err = l.pruneEntries(ctx, before, applied); err == nil {
		pruned.Events, err = l.pruneEvents(ctx, before)
	}
	if err != nil {
		return pruned, fmt.Errorf("prune the ledger: %w", err)
	}
	return pruned, nil
}

// pruneEntries goes from the oldest on and stops at the first that stays, so that it makes no gap. The
// entry at applied stays too: it shows that SpiceDB's cursor is from this history.
func (l *Ledger) pruneEntries(ctx context.Context, before time.Time, applied int64) (total int, err error) {
	for count := scanBatch; err == nil && count == scanBatch; total += count {
		err = l.write(ctx, func(tx database.Tx, _ *state) error {
			var released, last int64
			count = 0
			if _, err := database.One(tx, `SELECT coalesce(min(position), 0) FROM relayd_audit_state`, nil, &released); err != nil {
				return err
			}
			old := true
			err := tx.Query(`SELECT position, committed FROM relayd_entries WHERE position <= $1 ORDER BY position LIMIT $2`,
				[]any{min(released, applied-1), scanBatch}, func(from database.Row) error {
					var position, committed int64
					err := from.Scan(&position, &committed)
					if old = old && committed < before.UnixMicro(); old {
						last, count = position, count+1
					}
					return err
				})
			if err == nil && count > 0 {
				_, err = tx.Exec(`DELETE FROM relayd_entries WHERE position <= $1`, last)
			}
			return err
		})
	}
	return total, err
}

func (l *Ledger) pruneEvents(ctx context.Context, before time.Time) (total int, err error) {
	named, below, err := l.namedEvents(ctx, before)
	for after := int64(0); err == nil && after < below-1; {
		var doomed [][]any
		var newest tuples.Version
		start, end := after, min(after+scanBatch, below-1)
		err = l.db.Read(ctx, func(tx database.Tx) error {
			doomed, newest = nil, ""
			err := tx.Query(`SELECT arrival, version, content, outcome FROM relayd_events
				WHERE arrival > $1 AND arrival <= $2 AND received < $3 AND NOT timeless
				AND NOT EXISTS (SELECT 1 FROM relayd_rejected r WHERE r.arrival = relayd_events.arrival)`,
				[]any{start, end, before.UnixMicro()}, func(from database.Row) error {
					var arrival int64
					var version, content, outcome string
					if err := from.Scan(&arrival, &version, &content, &outcome); err != nil || named.Contains(uint64(arrival)) {
						return err
					}
					// Only an event that was sent and took part in the order can come again and tie.
					if doomed = append(doomed, []any{arrival}); Outcome(outcome) != Rejected && content != string(make([]byte, len(Digest{}))) {
						newest = max(newest, tuples.Version(version))
					}
					return nil
				})
			if err == nil {
				_, err = database.One(tx, `SELECT coalesce(min(arrival), $2) - 1 FROM relayd_events WHERE arrival > $1`, []any{end, below}, &after)
			}
			return err
		})
		if err == nil && len(doomed) > 0 {
			total, err = total+len(doomed), l.forget(ctx, doomed, newest)
		}
	}
	return total, err
}

func (l *Ledger) forget(ctx context.Context, arrivals [][]any, newest tuples.Version) error {
	return l.write(ctx, func(tx database.Tx, s *state) error {
		s.forgotten = max(s.forgotten, newest)
		// One that was discarded may have been rejected again since it was chosen.
		return tx.ExecEach(`DELETE FROM relayd_events WHERE arrival = $1 AND NOT EXISTS (SELECT 1 FROM relayd_rejected r WHERE r.arrival = $1)`, arrivals)
	})
}

// namedEvents returns the arrivals that tuples name, and one below which no entry names any. Both stay
// true, since a change always names a new event.
func (l *Ledger) namedEvents(ctx context.Context, before time.Time) (named *roaring64.Bitmap, below int64, err error) {
	err = l.read(ctx, func(tx database.Tx, s *state) error {
		named, below = roaring64.New(), s.arrival+1
		err := eachEntry(tx, 0, func(e Entry) error {
			if len(e.Changes) == 0 {
				return nil
			}
			below = e.Changes[0].Arrival // changes are in the order of their events
			return errStop
		})
		if err != nil {
			return err
		}
		var received int64
		if found, err := database.One(tx, `SELECT received FROM relayd_events ORDER BY arrival LIMIT 1`, nil, &received); err != nil || !found || received >= before.UnixMicro() {
			below = 0 // nothing is old enough, so the tuples need not be read
			return err
		}
		return scan(tx, Filter{}, "", func(r row) error {
			named.Add(uint64(r.version.Arrival()))
			return nil
		})
	})
	return named, below, err
}
