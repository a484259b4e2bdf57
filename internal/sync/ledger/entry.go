package ledger

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"time"

	"github.com/relayd/relayd/internal/database"
	"github.com/relayd/relayd/internal/tuples"
)

// A Change is one change of a tuple, with the arrival of the event that caused it.
type Change struct {
	tuples.Change
	Arrival int64
}

// An Entry is what one commit owes SpiceDB. Nothing may answer from a part of it.
type Entry struct {
	Position  int64
	Committed time.Time
	// Changes are in order, and may name a tuple more than once.
	Changes []Change
	// Schema is set for a change of packs.
	Schema *SchemaChange
}

// A SchemaChange replaces relayd's definitions in SpiceDB.
type SchemaChange struct {
	Text string
	// Drop names the definitions of the earlier packs that are gone.
	Drop []string
	// After is how many of the entry's changes come before it.
	After int
}

func appendEntry(tx database.Tx, s *state, e Entry, now time.Time) error {
	if len(e.Changes) == 0 && e.Schema == nil {
		return nil
	}
	return insertEntry(tx, s, e, now)
}

func insertEntry(tx database.Tx, s *state, e Entry, now time.Time) error {
	s.head++
	_, err := tx.Exec(`INSERT INTO relayd_entries VALUES ($1, $2, $3)`, s.head, now.UnixMicro(), e.encode())
	return err
}

// Entries reads up to limit entries after a position, in order, and the position of the last one that
// the ledger has. It stops early once it has read more than maxBytes. Positions may have gaps.
func (l *Ledger) Entries(ctx context.Context, after int64, limit, maxBytes int) (entries []Entry, head int64, err error) {
	err = l.read(ctx, func(tx database.Tx, s *state) error {
		if head, entries = s.head, nil; head <= after {
			return nil
		}
		entries, err = readEntries(tx, after, limit, maxBytes)
		return err
	})
	if err != nil {
		return nil, 0, fmt.Errorf("read the ledger's entries: %w", err)
	}
	return entries, head, nil
}

func readEntries(tx database.Tx, after int64, limit, maxBytes int) (entries []Entry, err error) {
	size := 0
	err = tx.Query(`SELECT position, committed, body FROM relayd_entries WHERE position > $1 ORDER BY position LIMIT $2`,
		[]any{after, limit}, func(from database.Row) error {
			var position, committed int64
			var body string
			if size > maxBytes {
				return errStop
			}
			if err := from.Scan(&position, &committed, &body); err != nil {
				return err
			}
			e, err := decodeEntry(body)
			if err != nil {
				return fmt.Errorf("entry %d: %w", position, err)
			}
			e.Position, e.Committed = position, time.UnixMicro(committed)
			entries, size = append(entries, e), size+len(body)
			return nil
		})
	if errors.Is(err, errStop) {
		err = nil
	}
	return entries, err
}

// eachEntry passes fn the entries after a position, in order, until it returns errStop.
func eachEntry(tx database.Tx, after int64, fn func(Entry) error) error {
	const batchEntries, batchBytes = 64, 4 << 20
	for {
		entries, err := readEntries(tx, after, batchEntries, batchBytes)
		for i := 0; err == nil && i < len(entries); i++ {
			err, after = fn(entries[i]), entries[i].Position
		}
		if errors.Is(err, errStop) {
			return nil
		}
		if err != nil || len(entries) == 0 {
			return err
		}
	}
}

// encode gives the stored form: varints, and strings that start with their length.
//
//	changes: count, then for each: arrival, deleted, tuple key, caveat, context, expiry
//	then, for a change of packs: text, after, count of dropped names, the names
func (e Entry) encode() []byte {
	text := func(b []byte, s string) []byte { return append(binary.AppendVarint(b, int64(len(s))), s...) }
	b := binary.AppendVarint(make([]byte, 0, 64*len(e.Changes)), int64(len(e.Changes)))
	for _, c := range e.Changes {
		var deleted int64
		if c.Deleted {
			deleted = 1
		}
		b = binary.AppendVarint(binary.AppendVarint(b, c.Arrival), deleted)
		b = binary.AppendVarint(text(text(text(b, c.Key()), c.Caveat), c.Context), c.Expires)
	}
	if e.Schema != nil {
		b = binary.AppendVarint(text(b, e.Schema.Text), int64(e.Schema.After))
		b = binary.AppendVarint(b, int64(len(e.Schema.Drop)))
		for _, name := range e.Schema.Drop {
			b = text(b, name)
		}
	}
	return b
}

func decodeEntry(body string) (Entry, error) {
	var e Entry
	d := decoder{rest: body}
	for range d.length() {
		c := Change{Arrival: d.number()}
		c.Deleted = d.number() != 0
		var err error
		if c.Tuple, err = tuples.ParseKey(d.text()); err != nil {
			return Entry{}, err
		}
		c.Caveat, c.Context, c.Expires = d.text(), d.text(), d.number()
		e.Changes = append(e.Changes, c)
	}
	if d.rest != "" {
		e.Schema = &SchemaChange{Text: d.text(), After: int(d.number())}
		for range d.length() {
			e.Schema.Drop = append(e.Schema.Drop, d.text())
		}
		d.damaged = d.damaged || e.Schema.After < 0 || e.Schema.After > len(e.Changes)
	}
	if d.damaged || d.rest != "" {
		return Entry{}, errors.New("it is damaged")
	}
	return e, nil
}

type decoder struct {
	rest    string
	damaged bool
}

func (d *decoder) number() int64 {
	value, n := binary.Varint([]byte(d.rest[:min(len(d.rest), binary.MaxVarintLen64)]))
	if n <= 0 {
		d.damaged = true
		return 0
	}
	d.rest = d.rest[n:]
	return value
}

// length reads a count of things that take at least a byte each.
func (d *decoder) length() int {
	n := d.number()
	if n < 0 || n > int64(len(d.rest)) {
		d.damaged = true
		return 0
	}
	return int(n)
}

func (d *decoder) text() string {
	n := d.length()
	text := d.rest[:n]
	d.rest = d.rest[n:]
	return text
}
