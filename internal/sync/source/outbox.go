package source

import (
	"context"
	"errors"
	"log/slog"
	"time"

	"github.com/cockroachdb/cockroach-go/v2/crdb"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/relayd/relayd/internal/config"
	"github.com/relayd/relayd/internal/sync/envelope"
)

const (
	// standbyInterval is how often a replica that has stepped back looks whether the table still drains.
	standbyInterval = 500 * time.Millisecond
	// maxBatchBytes ends a batch of large rows early.
	maxBatchBytes = 32 << 20
)

// conflictRetries repeats a transaction that the database could not serialize.
var conflictRetries = &crdb.ExpBackoffRetryPolicy{RetryLimit: 10, BaseDelay: 5 * time.Millisecond, MaxDelay: 500 * time.Millisecond}

type outboxConfig struct {
	pool     *pgxpool.Config
	table    string
	interval time.Duration
	batch    int
}

func configureOutbox(c *Config, v config.Value, common config.Fields) error {
	o := &outboxConfig{table: DefaultOutboxTable, interval: 25 * time.Millisecond, batch: defaultBatch}
	// A row is deleted once it is read, so one with a misspelled type must be kept as rejected.
	c.connect, c.shared, c.envelope = o.connect, false, envelope.Preset(envelope.Outbox)
	return join(common, config.Fields{
		"url":           config.Parsed(&o.pool, parseDatabaseURL),
		"table":         config.Parsed(&o.table, checkTableName),
		"poll-interval": config.Duration(&o.interval, time.Millisecond),
		"batch":         config.Int(&o.batch, 1, maxBatch),
	}).Read(v, "url")
}

func parseDatabaseURL(url string) (*pgxpool.Config, error) {
	pool, err := pgxpool.ParseConfig(url)
	if err != nil {
		// The parser's message may quote a password that it could not find the end of.
		return nil, errors.New("want a URL such as postgres://user:password@host:5432/database, with valid parameters and its special characters percent-encoded")
	}
	pool.MaxConns = 2 // one reads, and one measures the backlog
	if pool.ConnConfig.RuntimeParams["application_name"] == "" {
		pool.ConnConfig.RuntimeParams["application_name"] = "relayd"
	}
	return pool, nil
}

// An outboxReader reads the first rows of the table, and deletes exactly those once they are durable. It keeps
// no cursor, so a row that commits late is read late and never missed.
//
// It takes no lock. Replicas that read at once submit the same rows in the same order, which is harmless, and
// a replica that hangs holds up nobody. To spare the double work, one that finds its whole batch deleted by
// another stands by until the table stops draining.
type outboxReader struct {
	*outboxConfig
	db      *pgxpool.Pool
	queries outboxQueries

	idle, standby bool
	lastFront     string
}

func (o *outboxConfig) connect(ctx context.Context, log *slog.Logger) (reader, error) {
	db, err := pgxpool.NewWithConfig(ctx, o.pool.Copy())
	if err != nil {
		return nil, err
	}
	queries, err := inspectOutbox(ctx, db, o.table, log)
	if err != nil {
		db.Close()
		return nil, err
	}
	return &outboxReader{outboxConfig: o, db: db, queries: queries}, nil
}

func (r *outboxReader) close() { r.db.Close() }

func (r *outboxReader) next(ctx context.Context) (batch, error) {
	if r.standby {
		return batch{}, r.standBy(ctx)
	}
	if r.idle && !pause(ctx, r.interval) {
		return batch{}, ctx.Err()
	}
	messages, err := r.read(ctx, r.batch)
	if r.idle = len(messages) == 0; r.idle || err != nil {
		return batch{}, err
	}
	return batch{messages: messages, acknowledge: func(ctx context.Context) error { return r.remove(ctx, messages) }}, nil
}

// standBy takes over if one row has been first for a whole interval.
func (r *outboxReader) standBy(ctx context.Context) error {
	if !pause(ctx, max(standbyInterval, 2*r.interval)) {
		return ctx.Err()
	}
	front, err := r.front(ctx)
	r.standby, r.lastFront = front == "" || front != r.lastFront, front
	return err
}

// front is the ID of the first row, or empty.
func (r *outboxReader) front(ctx context.Context) (string, error) {
	messages, err := r.read(ctx, 1)
	if len(messages) == 0 {
		return "", err
	}
	return messages[0].ID, err
}

func (r *outboxReader) read(ctx context.Context, limit int) (messages []envelope.Message, err error) {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	err = retryConflicts(ctx, func() error {
		rows, err := r.db.Query(ctx, r.queries.read, limit)
		if err != nil {
			return err
		}
		messages = nil
		for size := 0; err == nil && size < maxBatchBytes && rows.Next(); {
			var m envelope.Message
			m, err = r.queries.scan(rows)
			messages, size = append(messages, m), size+len(m.Body)
		}
		rows.Close()
		return errors.Join(err, rows.Err())
	})
	if err != nil {
		return nil, err
	}
	return messages, nil
}

func (r *outboxReader) remove(ctx context.Context, messages []envelope.Message) error {
	ids := make([]string, len(messages))
	for i, m := range messages {
		ids[i] = m.ID
	}
	return retryConflicts(ctx, func() error {
		return pgx.BeginTxFunc(ctx, r.db, pgx.TxOptions{}, func(tx pgx.Tx) error {
			if r.queries.beforeRemove != "" {
				if _, err := tx.Exec(ctx, r.queries.beforeRemove); err != nil {
					return err
				}
			}
			tag, err := tx.Exec(ctx, r.queries.remove, ids)
			r.standby, r.lastFront = tag.RowsAffected() == 0, ""
			return err
		})
	})
}

func (r *outboxReader) backlog(ctx context.Context) (b backlog, err error) {
	if err := retryConflicts(ctx, func() error { return r.db.QueryRow(ctx, r.queries.count).Scan(&b.pending) }); err != nil || b.pending == 0 {
		return b, err
	}
	b.front, err = r.front(ctx)
	return b, err
}

func retryConflicts(ctx context.Context, attempt func() error) error {
	return crdb.ExecuteCtx(crdb.WithRetryPolicy(ctx, conflictRetries), func(context.Context, ...any) error { return attempt() })
}
