package ledger

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/relayd/relayd/internal/database"
)

// A Rejection says why an event was not applied, and holds what a replay needs.
type Rejection struct {
	// Reason is UTF-8 with no NUL.
	Reason string
	// Removes says that the rule of the event's type removes tuples.
	Removes bool
	// Replayable says that Body is a valid CloudEvent.
	Replayable bool
	// Stamp is the broker's time, if the event came with one.
	Stamp time.Time
	Body  []byte
}

// A Kept event was rejected, and waits to be replayed or discarded.
type Kept struct {
	Number int64
	Origin
	Content Digest
	Rejection
	Attempts int64
	// Size is that of the whole body.
	Size int64
}

// rejectedChanges are what a batch does to the events that wait.
type rejectedChanges struct{ kept, resolved [][]any }

func (c *rejectedChanges) keep(arrival int64, r *Rejection) {
	var stamp int64
	if !r.Stamp.IsZero() {
		stamp = r.Stamp.UnixMicro()
	}
	c.kept = append(c.kept, []any{arrival, r.Reason, r.Removes, r.Replayable, stamp, r.Body})
}

func (c *rejectedChanges) resolve(arrival int64) { c.resolved = append(c.resolved, []any{arrival}) }

const deleteRejected = `DELETE FROM relayd_rejected WHERE arrival = $1`

func (c *rejectedChanges) save(tx database.Tx) error {
	if len(c.kept)+len(c.resolved) == 0 {
		return nil
	}
	if err := tx.ExecEach(`INSERT INTO relayd_rejected VALUES ($1, $2, $3, $4, $5, 1, $6) ON CONFLICT (arrival)
		DO UPDATE SET reason = $2, removes = $3, attempts = relayd_rejected.attempts + 1`, c.kept); err != nil {
		return err
	}
	return tx.ExecEach(deleteRejected, c.resolved)
}

// A Selection chooses among the events that wait. Its empty fields match anything.
type Selection struct {
	Numbers  []int64
	ID, Type string
	Removes  bool
}

// each passes fn the selected events whose numbers are above after, in order, with at most bodyBytes of
// each body, until it returns errStop or has had limit of them.
func (s Selection) each(tx database.Tx, after int64, limit, bodyBytes int, fn func(Kept) error) error {
	condition, starts := `r.arrival > $1`, []int64{after}
	if len(s.Numbers) > 0 {
		condition = `r.arrival = $1`
		starts = slices.DeleteFunc(slices.Compact(slices.Sorted(slices.Values(s.Numbers))), func(n int64) bool { return n <= after })
	}
	each := make([][]any, len(starts))
	for i, start := range starts {
		each[i] = []any{start, s.ID, s.Type, s.Removes, bodyBytes, limit}
	}
	err := tx.QueryEach(`SELECT r.arrival, content, reason, removes, replayable, stamp, attempts, length(body), substr(body, 1, $5), `+originColumns+`
		FROM relayd_rejected r JOIN relayd_events e ON e.arrival = r.arrival
		WHERE `+condition+` AND (id = $2 OR $2 = '') AND (type = $3 OR $3 = '') AND (removes OR NOT $4)
		ORDER BY r.arrival LIMIT $6`, each, func(from database.Row) error {
		var k Kept
		var content []byte
		var stamp int64
		if limit--; limit < 0 {
			return errStop
		}
		if err := k.scan(from, &k.Number, &content, &k.Reason, &k.Removes, &k.Replayable, &stamp, &k.Attempts, &k.Size, &k.Body); err != nil {
			return err
		}
		if copy(k.Content[:], content); stamp != 0 {
			k.Stamp = time.UnixMicro(stamp)
		}
		return fn(k)
	})
	if errors.Is(err, errStop) {
		return nil
	}
	return err
}

// keptPageBytes ends a page of rejected events early.
const keptPageBytes = 16 << 20

// Rejected returns up to limit of the selected events whose numbers are above after, oldest first, with
// at most bodyBytes of each body. It returns fewer if they are large, and reports whether more follow.
func (l *Ledger) Rejected(ctx context.Context, s Selection, after int64, limit, bodyBytes int) (page []Kept, more bool, err error) {
	err = l.db.Read(ctx, func(tx database.Tx) error {
		page, more = nil, false
		size := 0
		return s.each(tx, after, limit+1, bodyBytes, func(k Kept) error {
			if more = len(page) == limit || size > keptPageBytes; more {
				return errStop
			}
			page, size = append(page, k), size+len(k.Body)
			return nil
		})
	})
	if err != nil {
		return nil, false, fmt.Errorf("read the rejected events: %w", err)
	}
	return page, more, nil
}

// Discard forgets the selected events, and returns how many there were. One that is delivered and
// rejected again waits again.
func (l *Ledger) Discard(ctx context.Context, s Selection) (discarded int, err error) {
	for after := int64(0); ; {
		var each [][]any
		var last int64
		err := l.write(ctx, func(tx database.Tx, _ *state) error {
			each = nil
			err := s.each(tx, after, scanBatch, 0, func(k Kept) error {
				each, last = append(each, []any{k.Number}), k.Number
				return nil
			})
			if err != nil {
				return err
			}
			return tx.ExecEach(deleteRejected, each)
		})
		if err != nil {
			return discarded, fmt.Errorf("discard rejected events: %w", err)
		}
		if discarded, after = discarded+len(each), last; len(each) < scanBatch {
			return discarded, nil
		}
	}
}

// Waiting counts the rejected events that wait, and those of them that would have removed something.
type Waiting struct{ All, Removals int }

// Waiting counts the rejected events.
func (l *Ledger) Waiting(ctx context.Context) (Waiting, error) {
	var all, removals int64
	err := l.db.Read(ctx, func(tx database.Tx) error {
		_, err := database.One(tx, `SELECT count(*), count(CASE WHEN removes THEN 1 END) FROM relayd_rejected`, nil, &all, &removals)
		return err
	})
	if err != nil {
		return Waiting{}, fmt.Errorf("count the rejected events: %w", err)
	}
	return Waiting{All: int(all), Removals: int(removals)}, nil
}
