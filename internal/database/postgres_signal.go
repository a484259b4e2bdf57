package database

import (
	"context"
	"sync"

	"github.com/jackc/pgx/v5"
)

// A Signal tells the processes on one PostgreSQL database that there is something new to read. It
// carries nothing and may be lost, so those who wait for it must poll as well, but they can do so seldom.
type Signal struct {
	name    string
	pending chan struct{}
	heard   func()
}

// NewSignal returns a signal that calls heard, which must not block, when any process raises it.
func NewSignal(name string, heard func()) *Signal {
	return &Signal{name: name, pending: make(chan struct{}, 1), heard: heard}
}

// Raise never blocks. Calls that come while one is being sent become one.
func (s *Signal) Raise() {
	select {
	case s.pending <- struct{}{}:
	default:
	}
}

// Relay sends and receives the signals until ctx ends. CockroachDB has no means to.
func (db *Postgres) Relay(ctx context.Context, signals ...*Signal) {
	var sending sync.WaitGroup
	defer sending.Wait()
	for _, s := range signals {
		sending.Go(func() { db.send(ctx, s) })
	}
	db.onOwnConn(ctx, func(conn *pgx.Conn) error {
		for _, s := range signals {
			if _, err := conn.Exec(ctx, "LISTEN "+pgx.Identifier{s.name}.Sanitize()); err != nil {
				return err
			}
			s.heard() // one may have been raised while nobody listened
		}
		for {
			notification, err := conn.WaitForNotification(ctx)
			if err != nil {
				return err
			}
			for _, s := range signals {
				if s.name == notification.Channel {
					s.heard()
				}
			}
		}
	})
}

func (db *Postgres) send(ctx context.Context, s *Signal) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-s.pending:
			bounded, cancel := context.WithTimeout(ctx, DefaultStallTimeout)
			_, _ = db.pool.Exec(bounded, `SELECT pg_notify($1, '')`, s.name) // it may be lost
			cancel()
		}
	}
}
