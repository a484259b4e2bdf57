package database

import (
	"context"
	"log/slog"
	"time"

	"github.com/jackc/pgx/v5"
)

// endStalled ends relayd's sessions that hold a lock which another wants, and have been waiting for
// their client for too long. A server's own idle_in_transaction_session_timeout would miss a client that
// stops in the middle of a batch, and end a slow one that is in nobody's way.
const endStalled = `
SELECT count(pg_terminate_backend(pid)) FROM pg_stat_activity
WHERE datname = current_database() AND usename = current_user AND application_name = $1
  AND xact_start IS NOT NULL AND wait_event_type = 'Client' AND state_change < now() - $2::interval
  AND pid IN (SELECT unnest(pg_blocking_pids(pid)) FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock')`

// EndStalled keeps a replica that is paused or cut off from blocking the others, until ctx ends. It
// covers SpiceDB's sessions too. On CockroachDB it returns at once: there a timeout guards each Write.
func (db *Postgres) EndStalled(ctx context.Context, log *slog.Logger) {
	if db.cockroach {
		return
	}
	// The pool may be full of sessions that wait for the very lock.
	db.onOwnConn(ctx, func(conn *pgx.Conn) error {
		for pause(ctx, db.stallTimeout/4) {
			var ended int64
			bounded, cancel := context.WithTimeout(ctx, DefaultStallTimeout)
			err := conn.QueryRow(bounded, endStalled, applicationName, db.stallTimeout).Scan(&ended)
			cancel()
			if err != nil {
				return err
			}
			if ended > 0 {
				log.Warn("ended database sessions of a stalled replica that held locks", "sessions", ended)
			}
		}
		return nil
	})
}

// onOwnConn runs fn on a connection outside the pool, again and again until ctx ends. Errors are not
// reported, since a database that is away fails every other call too.
func (db *Postgres) onOwnConn(ctx context.Context, fn func(*pgx.Conn) error) {
	const reconnectAfter = 500 * time.Millisecond
	for {
		if conn, err := pgx.ConnectConfig(ctx, db.pool.Config().ConnConfig); err == nil {
			_ = fn(conn)
			_ = conn.Close(ctx)
		}
		if !pause(ctx, reconnectAfter) {
			return
		}
	}
}
