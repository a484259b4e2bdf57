package ledger

import (
	"context"
	"fmt"

	"github.com/relayd/relayd/internal/database"
	"github.com/relayd/relayd/internal/tuples"
)

// A Held tuple is one that another side has, named by its key.
type Held struct {
	Key string
	tuples.Condition
}

// join walks the rows of the filters beside the held tuples, and passes fn each tuple with nil for the
// side that lacks it. Both must come in the order of their keys.
func join(tx database.Tx, filters []Filter, held []Held, fn func(*row, *Held) error) error {
	for _, filter := range filters {
		err := scan(tx, filter, "", func(r row) error {
			key := r.Key()
			for ; len(held) > 0 && held[0].Key < key; held = held[1:] {
				if err := fn(nil, &held[0]); err != nil {
					return err
				}
			}
			if len(held) == 0 || held[0].Key != key {
				return fn(&r, nil)
			}
			same := &held[0]
			held = held[1:]
			return fn(&r, same)
		})
		if err != nil {
			return err
		}
	}
	for i := range held {
		if err := fn(nil, &held[i]); err != nil {
			return err
		}
	}
	return nil
}

// A Comparison says how another side differs from one state of the ledger.
type Comparison struct {
	// Position is that state, Stamp is when its entry was committed (in microseconds, or 0 if it was
	// pruned), and Packs is the position of its packs.
	Position, Stamp, Packs int64
	// Tuples counts the ledger's, without the expired.
	Tuples  int
	Missing []tuples.Grant
	Extra   []Held
	Changed []Mismatch
}

// A Mismatch is a tuple that the other side holds under another condition.
type Mismatch struct {
	tuples.Grant
	Held tuples.Condition
}

// Compare holds tuples, sorted by key, against the ledger's. It passes over those that the entries after
// a position change, since the other side is not expected to have them yet.
func (l *Ledger) Compare(ctx context.Context, held []Held, after int64) (c Comparison, err error) {
	err = l.read(ctx, func(tx database.Tx, s *state) error {
		c = Comparison{Position: s.head, Packs: s.packs}
		now := l.now()
		if _, err := database.One(tx, `SELECT committed FROM relayd_entries WHERE position = $1`, []any{s.head}, &c.Stamp); err != nil {
			return err
		}
		owed := map[string]bool{}
		err := eachEntry(tx, after, func(e Entry) error {
			for _, change := range e.Changes {
				owed[change.Key()] = true
			}
			return nil
		})
		if err != nil {
			return err
		}
		return join(tx, []Filter{{}}, held, func(r *row, h *Held) error {
			ours, theirs := r != nil && !r.Expired(now), h != nil && !h.Expired(now)
			if ours {
				c.Tuples++
			}
			switch {
			case !ours && !theirs, h != nil && owed[h.Key], h == nil && owed[r.Key()]:
			case r == nil:
				c.Extra = append(c.Extra, *h)
			case h == nil:
				c.Missing = append(c.Missing, r.Grant)
			case r.Condition != h.Condition:
				c.Changed = append(c.Changed, Mismatch{Grant: r.Grant, Held: h.Condition})
			}
			return nil
		})
	})
	if err != nil {
		return Comparison{}, fmt.Errorf("compare the ledger's tuples: %w", err)
	}
	return c, nil
}

// Surpass commits an empty entry above the head and above a position, so that what follows is newer
// than every token and every state of SpiceDB so far.
func (l *Ledger) Surpass(ctx context.Context, position int64) error {
	err := l.write(ctx, func(tx database.Tx, s *state) error {
		if position > s.head {
			// The gap keeps a SpiceDB that is put back into the lost history from carrying on from there.
			s.head = position + 1
		}
		return insertEntry(tx, s, Entry{}, l.now())
	})
	if err != nil {
		return fmt.Errorf("move the ledger's head: %w", err)
	}
	return nil
}
