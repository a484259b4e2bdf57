// Package ledger is the record from which SpiceDB's tuples follow.
//
// A tuple exists when its newest add is at least as new as every removal whose pattern covers it.
// Removals are kept, so the tuples depend on which events have come and not on their order. An event is
// committed together with the changes that it owes SpiceDB, as an [Entry].
package ledger

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/relayd/relayd/internal/database"
	"github.com/relayd/relayd/internal/tuples"
)

// A Ledger is safe for concurrent use, by several processes too.
type Ledger struct {
	db    database.DB
	store string
	now   func() time.Time
}

// Open creates or upgrades the ledger's tables. The caller closes db.
func Open(ctx context.Context, db database.DB, now func() time.Time) (*Ledger, error) {
	l := &Ledger{db: db, now: now}
	err := migrate(ctx, db)
	if err == nil {
		var s state
		s, err = l.state(ctx)
		l.store = s.store
	}
	if err != nil {
		return nil, fmt.Errorf("open the ledger: %w", err)
	}
	return l, nil
}

// Store is the ledger's identity.
func (l *Ledger) Store() string { return l.store }

// Head is the position of the last entry.
func (l *Ledger) Head(ctx context.Context) (int64, error) {
	s, err := l.state(ctx)
	if err != nil {
		return 0, fmt.Errorf("read the ledger's head: %w", err)
	}
	return s.head, nil
}

type state struct {
	store         string
	arrival       int64
	head          int64
	packs         int64
	clock         int64
	newestRemoval tuples.Version
	forgotten     tuples.Version
}

const stateColumns = `store, arrival, head, packs, clock, newest_removal, forgotten`

func (l *Ledger) state(ctx context.Context) (s state, err error) {
	err = l.read(ctx, func(_ database.Tx, found *state) error {
		s = *found
		return nil
	})
	return s, err
}

// read runs fn on one snapshot. What fn does to the state is not stored.
func (l *Ledger) read(ctx context.Context, fn func(database.Tx, *state) error) error {
	return l.db.Read(ctx, func(tx database.Tx) error {
		s, err := l.readState(tx, `SELECT `+stateColumns+` FROM relayd_state`)
		if err != nil {
			return err
		}
		return fn(tx, &s)
	})
}

func (l *Ledger) readState(tx database.Tx, sql string) (s state, err error) {
	found, err := database.One(tx, sql, nil, &s.store, &s.arrival, &s.head, &s.packs, &s.clock, (*string)(&s.newestRemoval), (*string)(&s.forgotten))
	if err == nil && (!found || l.store != "" && s.store != l.store) {
		err = errors.New("the ledger was replaced while relayd ran; restart it")
	}
	return s, err
}

// write runs fn as the only writer, and stores the state as fn leaves it.
func (l *Ledger) write(ctx context.Context, fn func(database.Tx, *state) error) error {
	return l.db.Write(ctx, func(tx database.Tx) error {
		before, err := l.readState(tx, `UPDATE relayd_state SET head = head RETURNING `+stateColumns)
		if err != nil {
			return err
		}
		s := before
		if err := fn(tx, &s); err != nil || s == before {
			return err
		}
		_, err = tx.Exec(`UPDATE relayd_state SET arrival = $1, head = $2, packs = $3, clock = $4, newest_removal = $5, forgotten = $6`,
			s.arrival, s.head, s.packs, s.clock, []byte(s.newestRemoval), []byte(s.forgotten))
		return err
	})
}
