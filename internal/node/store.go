package node

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/gofrs/flock"
	"github.com/spf13/pflag"

	"github.com/relayd/relayd/internal/database"
	"github.com/relayd/relayd/internal/engine"
	"github.com/relayd/relayd/internal/engine/sqlite"
	"github.com/relayd/relayd/internal/sync/ledger"
)

// DefaultDataDir is where a server with no flags keeps its data.
const DefaultDataDir = "relayd-data"

// The files of a data directory.
const (
	LedgerFile  = "ledger.db"
	SpiceDBFile = "spicedb.db"
	lockFile    = "lock"
)

// StoreOptions say where the ledger and SpiceDB's data are.
type StoreOptions struct {
	DataDir string
	// Datastore, if set, is the URL of a database that takes the place of the data directory's files.
	// It may hold a password.
	Datastore     string
	Conns         int
	StallTimeout  time.Duration
	TakeoverAfter time.Duration
	// SpiceDB, if it has an endpoint, takes the place of the embedded one.
	SpiceDB engine.Remote
}

// Flags declares the options as flags.
func (o *StoreOptions) Flags(flags *pflag.FlagSet) {
	flags.StringVar(&o.DataDir, "data-dir", DefaultDataDir, "`folder` for the SQLite files and the first key")
	flags.StringVar(&o.Datastore, "datastore", "", "postgres:// `URL` of a PostgreSQL or CockroachDB database that replicas share, in place of SQLite")
	flags.IntVar(&o.Conns, "datastore-conns", 8, "most `connections` in each of the two main pools, the ledger's and SpiceDB's")
	flags.DurationVar(&o.StallTimeout, "datastore-stall-timeout", database.DefaultStallTimeout, "how long a silent replica may keep others waiting for its locks")
	flags.DurationVar(&o.TakeoverAfter, "takeover-after", 2*time.Second, "how long events may wait for another replica's applier before this one takes over")
	flags.StringVar(&o.SpiceDB.Endpoint, "spicedb-endpoint", "", "`host:port` of a SpiceDB cluster to use in place of the embedded one")
	flags.StringVar(&o.SpiceDB.Key, "spicedb-key", "", "preshared `key` of that cluster; give it as RELAYD_SPICEDB_KEY")
	flags.StringVar(&o.SpiceDB.CAFile, "spicedb-ca", "", "PEM `file` of the authority behind that cluster's certificate (default: the system's)")
	flags.BoolVar(&o.SpiceDB.Plaintext, "spicedb-plaintext", false, "reach that cluster without TLS")
}

// External reports whether any of the data is outside the data directory.
func (o StoreOptions) External() bool { return o.Datastore != "" || o.SpiceDB.Endpoint != "" }

func (o StoreOptions) check() error {
	switch remote := o.SpiceDB; {
	case remote.Endpoint == "" && remote != engine.Remote{}:
		return errors.New("--spicedb-key, --spicedb-ca and --spicedb-plaintext need --spicedb-endpoint")
	case remote.Endpoint != "" && remote.Key == "":
		return errors.New("--spicedb-endpoint needs the cluster's preshared key in RELAYD_SPICEDB_KEY")
	case remote.Plaintext && remote.CAFile != "":
		return errors.New("give --spicedb-ca or --spicedb-plaintext, not both")
	case o.Datastore == "":
	case o.Conns < 2 || o.Conns > 1000:
		return errors.New("--datastore-conns must be from 2 to 1000")
	case o.StallTimeout < time.Second:
		return errors.New("--datastore-stall-timeout must be at least 1s")
	case o.TakeoverAfter < 100*time.Millisecond:
		return errors.New("--takeover-after must be at least 100ms")
	}
	return nil
}

// OpenLedgerDB opens the ledger's database and nothing else, and returns what closes it. On SQLite it
// holds the data directory's lock until then. It creates no tables: [ledger.Open] does.
func (o StoreOptions) OpenLedgerDB(ctx context.Context) (database.DB, func() error, error) {
	if o.Datastore != "" {
		db, err := database.OpenPostgres(ctx, o.Datastore, database.PostgresOptions{MaxConns: o.Conns, StallTimeout: o.StallTimeout})
		if err != nil {
			return nil, nil, fmt.Errorf("--datastore: %w", err)
		}
		return db, db.Close, nil
	}
	lock, err := lockDir(o.DataDir)
	if err != nil {
		return nil, nil, err
	}
	if err := checkFormat(o.DataDir); err != nil {
		return nil, nil, errors.Join(err, lock.Close())
	}
	db, err := database.OpenSQLite(filepath.Join(o.DataDir, LedgerFile), database.SurvivePowerLoss)
	if err != nil {
		return nil, nil, errors.Join(err, lock.Close())
	}
	return db, func() error { return errors.Join(db.Close(), lock.Close()) }, nil
}

func lockDir(dir string) (*flock.Flock, error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, fmt.Errorf("create the data directory: %w", err)
	}
	lock := flock.New(filepath.Join(dir, lockFile))
	locked, err := lock.TryLock()
	if err != nil {
		return nil, fmt.Errorf("lock the data directory %s: %w", dir, err)
	}
	if !locked {
		return nil, fmt.Errorf("another relayd is using the data directory %s; stop it, or choose another with --data-dir", dir)
	}
	return lock, nil
}

// connectStores sets DB, Ledger and Engine.
func (n *Node) connectStores(ctx context.Context) error {
	o := n.Options.Store
	if err := o.check(); err != nil {
		return err
	}
	db, closeDB, err := o.OpenLedgerDB(ctx)
	if err != nil {
		return err
	}
	n.DB = db
	n.OnClose(closeDB)
	if err := n.migrate(ctx); err != nil {
		return err
	}
	if n.Engine, err = n.openEngine(ctx); err != nil {
		return err
	}
	n.OnClose(n.Engine.Close)
	if o.SpiceDB.Endpoint != "" {
		err = n.refuseClashes(ctx)
	}
	return err
}

// migrate sets Ledger, and brings all the tables of a shared database up to date.
func (n *Node) migrate(ctx context.Context) (err error) {
	o := n.Options.Store
	shared, ok := n.DB.(*database.Postgres)
	if !ok {
		if n.Ledger, err = ledger.Open(ctx, n.DB, n.Options.Now); err != nil {
			return fmt.Errorf("%s: %w", o.DataDir, err)
		}
		return nil
	}
	n.Go(func(ctx context.Context) { shared.EndStalled(ctx, n.Options.Log) })
	return shared.Exclusively(ctx, "migration", func(ctx context.Context) (err error) {
		// The ledger goes first, because it refuses a database that a newer relayd has upgraded.
		if n.Ledger, err = ledger.Open(ctx, shared, n.Options.Now); err != nil || o.SpiceDB.Endpoint != "" {
			return err
		}
		return o.spiceDBIn(shared).Migrate(ctx)
	})
}

func (o StoreOptions) spiceDBIn(db *database.Postgres) engine.Database {
	return engine.Database{URL: db.URL(), Cockroach: db.IsCockroach(), ReadConns: o.Conns}
}

func (n *Node) openEngine(ctx context.Context) (*engine.Engine, error) {
	o := n.Options.Store
	if o.SpiceDB.Endpoint != "" {
		return o.SpiceDB.Dial(ctx)
	}
	if shared, ok := n.DB.(*database.Postgres); ok {
		return o.spiceDBIn(shared).Embed(ctx)
	}
	store, err := sqlite.Open(ctx, filepath.Join(o.DataDir, SpiceDBFile), sqlite.Options{})
	if err != nil {
		return nil, err
	}
	return engine.Embed(ctx, store)
}
