package database

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"strings"
	"time"

	"github.com/cockroachdb/cockroach-go/v2/crdb"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
)

const (
	// applicationName marks relayd's sessions, which are the only ones that it ever ends.
	applicationName = "relayd"
	connectTimeout  = "10" // seconds

	defaultMaxConns = 8
	// DefaultStallTimeout is the default of [PostgresOptions.StallTimeout].
	DefaultStallTimeout = 10 * time.Second
)

var retryPolicy = &crdb.ExpBackoffRetryPolicy{RetryLimit: 50, BaseDelay: 2 * time.Millisecond, MaxDelay: 500 * time.Millisecond}

// PostgresOptions tune a pool. Zero values are the defaults.
type PostgresOptions struct {
	MaxConns int
	// StallTimeout is how long a silent client may keep others waiting for its locks.
	StallTimeout time.Duration
}

// Postgres is a database in PostgreSQL or CockroachDB.
type Postgres struct {
	pool         *pgxpool.Pool
	url          string
	cockroach    bool
	stallTimeout time.Duration
}

var _ DB = (*Postgres)(nil)

// OpenPostgres connects to the database that a URL names, and finds out which kind it is. No error
// holds the URL's password.
func OpenPostgres(ctx context.Context, rawURL string, options PostgresOptions) (*Postgres, error) {
	db := &Postgres{stallTimeout: options.StallTimeout}
	if db.stallTimeout <= 0 {
		db.stallTimeout = DefaultStallTimeout
	}
	var err error
	if db.url, err = completeURL(rawURL); err != nil {
		return nil, err
	}
	config, err := pgxpool.ParseConfig(db.url)
	if err != nil {
		// The outer error quotes the URL.
		return nil, fmt.Errorf("the database's URL has a bad setting: %w", errors.Join(errors.Unwrap(err), errBadURL))
	}
	if config.MaxConns = int32(options.MaxConns); config.MaxConns <= 0 {
		config.MaxConns = defaultMaxConns
	}
	config.AfterConnect = db.prepareSession
	if db.pool, err = pgxpool.NewWithConfig(context.WithoutCancel(ctx), config); err != nil {
		return nil, err
	}
	err = db.pool.AcquireFunc(ctx, func(conn *pgxpool.Conn) error {
		db.cockroach = isCockroach(conn.Conn())
		return nil
	})
	if err != nil {
		db.pool.Close()
		return nil, err
	}
	return db, nil
}

var errBadURL = errors.New("write the database's URL as postgres://USER:PASSWORD@HOST:PORT/DATABASE, with special characters in the password percent-encoded")

func completeURL(rawURL string) (string, error) {
	u, err := url.Parse(rawURL)
	// With a bare /, ? or # in the password, a part of it would be taken for a name and shown in errors.
	if err != nil || strings.Contains(rawURL, "#") || strings.Contains(u.Path, "@") || u.Opaque != "" {
		return "", errBadURL
	}
	query, err := url.ParseQuery(u.RawQuery)
	for name := range query {
		if strings.Contains(name, "@") {
			err = errBadURL
		}
	}
	if err != nil || u.Scheme != "postgres" && u.Scheme != "postgresql" && u.Scheme != "cockroachdb" {
		return "", errBadURL
	}
	query.Set("application_name", applicationName)
	if !query.Has("connect_timeout") {
		query.Set("connect_timeout", connectTimeout)
	}
	u.Scheme, u.RawQuery = "postgres", query.Encode()
	return u.String(), nil
}

func isCockroach(conn *pgx.Conn) bool { return conn.PgConn().ParameterStatus("crdb_version") != "" }

func (db *Postgres) prepareSession(ctx context.Context, conn *pgx.Conn) error {
	if isCockroach(conn) {
		return nil
	}
	// Plans are cached, and one made while a table was small would go on reading all of it. Giving up
	// that kind of plan raises estimates, which must not set off compilation.
	_, err := conn.Exec(ctx, `SET enable_seqscan = off; SET jit = off;
		SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off'`)
	return err
}

// URL is the database's URL with relayd's settings, for other pools of this process. It holds the password.
func (db *Postgres) URL() string { return db.url }

// IsCockroach reports whether the server is CockroachDB.
func (db *Postgres) IsCockroach() bool { return db.cockroach }

// Read implements [DB]. CockroachDB may make it run fn more than once.
func (db *Postgres) Read(ctx context.Context, fn func(Tx) error) error {
	if db.cockroach {
		return db.run(ctx, "BEGIN ISOLATION LEVEL SERIALIZABLE, READ ONLY", fn)
	}
	return db.run(ctx, "BEGIN ISOLATION LEVEL REPEATABLE READ, READ ONLY", fn)
}

// Write implements [DB]. On PostgreSQL each statement sees all that was committed before it began, so a
// writer that has waited for a row sees the work of the one that held it.
func (db *Postgres) Write(ctx context.Context, fn func(Tx) error) error {
	if db.cockroach {
		return db.run(ctx, fmt.Sprintf("BEGIN ISOLATION LEVEL SERIALIZABLE; SET LOCAL idle_in_transaction_session_timeout = '%dms'", db.stallTimeout.Milliseconds()), fn)
	}
	return db.run(ctx, "BEGIN ISOLATION LEVEL READ COMMITTED", fn)
}

// run avoids crdb.ExecuteTx, which drops the error of COMMIT.
func (db *Postgres) run(ctx context.Context, begin string, fn func(Tx) error) error {
	return retry(ctx, func(ctx context.Context) error {
		return pgx.BeginTxFunc(ctx, db.pool, pgx.TxOptions{BeginQuery: begin}, func(tx pgx.Tx) error {
			return fn(postgresTx{ctx: ctx, tx: tx})
		})
	})
}

// retry runs fn again after a serialization failure.
func retry(ctx context.Context, fn func(context.Context) error) error {
	return crdb.ExecuteCtx(crdb.WithRetryPolicy(ctx, retryPolicy), func(ctx context.Context, _ ...any) error { return fn(ctx) })
}

// AnalyzeGrown renews PostgreSQL's statistics of those of the tables that have doubled since they were taken.
func (db *Postgres) AnalyzeGrown(ctx context.Context, tables []string) error {
	rows, _ := db.pool.Query(ctx, `SELECT oid::regclass::text FROM pg_class WHERE oid = ANY ($1::text[]::regclass[])
		AND pg_relation_size(oid) / current_setting('block_size')::int > 2 * relpages::bigint + 4`, tables) // CollectRows has the error
	grown, err := pgx.CollectRows(rows, pgx.RowTo[string])
	if err == nil && len(grown) > 0 {
		_, err = db.pool.Exec(ctx, "ANALYZE (SKIP_LOCKED) "+strings.Join(grown, ", "))
	}
	return err
}

// Close implements [DB].
func (db *Postgres) Close() error {
	db.pool.Close()
	return nil
}
