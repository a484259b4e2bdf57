package database

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
)

const lockPoll = 100 * time.Millisecond

var errLockLost = errors.New("another process took the lock")

// Exclusively runs fn while no other process runs one under the same name.
//
// The lock is a lease in a table, because CockroachDB has no advisory locks, and because an open
// transaction would hold up a migration that builds an index. A holder that dies or stalls loses it after
// the stall timeout, and if it wakes, the context of its fn ends.
func (db *Postgres) Exclusively(ctx context.Context, name string, fn func(context.Context) error) error {
	holder := rand.Text()
	if err := db.acquire(ctx, name, holder); err != nil {
		return fmt.Errorf("take the %s lock: %w", name, err)
	}
	held, release := context.WithCancelCause(ctx)
	var renewing sync.WaitGroup
	renewing.Go(func() {
		for pause(held, db.stallTimeout/5) {
			if kept, err := db.lease(held, name, holder); err == nil && !kept {
				release(errLockLost)
			}
		}
	})
	err := fn(held)
	if cause := context.Cause(held); err != nil && errors.Is(cause, errLockLost) {
		err = fmt.Errorf("%w: %w", cause, err)
	}
	release(nil)
	renewing.Wait()
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), db.stallTimeout)
	defer cancel()
	_, _ = db.pool.Exec(ctx, `DELETE FROM relayd_locks WHERE name = $1 AND holder = $2`, name, holder) // or it runs out
	return err
}

func (db *Postgres) acquire(ctx context.Context, name, holder string) error {
	const create = `CREATE TABLE IF NOT EXISTS relayd_locks (name TEXT PRIMARY KEY, holder TEXT NOT NULL, until TIMESTAMPTZ NOT NULL)`
	_, err := db.pool.Exec(ctx, create)
	if _, refused := errors.AsType[*pgconn.PgError](err); refused {
		// Of two that create a table at once, one fails despite IF NOT EXISTS.
		_, err = db.pool.Exec(ctx, create)
	}
	for err == nil {
		var taken bool
		if taken, err = db.lease(ctx, name, holder); taken {
			break
		}
		if err == nil && !pause(ctx, lockPoll) {
			err = ctx.Err()
		}
	}
	return err
}

// lease takes or extends the lock, and reports whether the holder has it.
func (db *Postgres) lease(ctx context.Context, name, holder string) (bool, error) {
	var changed int64
	err := retry(ctx, func(ctx context.Context) error {
		tag, err := db.pool.Exec(ctx, `INSERT INTO relayd_locks VALUES ($1, $2, now() + $3::INTERVAL)
			ON CONFLICT (name) DO UPDATE SET holder = excluded.holder, until = excluded.until
			WHERE relayd_locks.holder = excluded.holder OR relayd_locks.until < now()`, name, holder, db.stallTimeout)
		changed = tag.RowsAffected()
		return err
	})
	return err == nil && changed == 1, err
}

// pause waits, and reports whether ctx is still live.
func pause(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
	return ctx.Err() == nil
}
