package node

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/gofrs/flock"
	"github.com/spf13/pflag"

	"github.com/relayd/relayd/internal/database"
	"github.com/relayd/relayd/internal/engine"
	"github.com/relayd/relayd/internal/engine/sqlite"
	"github.com/relayd/relayd/internal/sync/applier"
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
}

// Flags declares the options as flags.
func (o *StoreOptions) Flags(flags *pflag.FlagSet) {
	flags.StringVar(&o.DataDir, "data-dir", DefaultDataDir, "`folder` for the SQLite files and the first key")
}

// openStores sets DB, Ledger and Engine, and says how the applier should work on them.
func (n *Node) openStores(ctx context.Context) (applier.Options, error) {
	options := applier.Options{Poll: time.Second, Log: n.Options.Log}
	dir := n.Options.Store.DataDir
	if err := n.lockDir(dir); err != nil {
		return options, err
	}
	db, err := database.OpenSQLite(filepath.Join(dir, LedgerFile), database.SurvivePowerLoss)
	if err != nil {
		return options, err
	}
	n.DB = db
	n.OnClose(db.Close)
	if n.Ledger, err = ledger.Open(ctx, db, n.Options.Now); err != nil {
		return options, fmt.Errorf("%s: %w", dir, err)
	}
	store, err := sqlite.Open(ctx, filepath.Join(dir, SpiceDBFile), sqlite.Options{})
	if err != nil {
		return options, err
	}
	if n.Engine, err = engine.Embed(ctx, store); err != nil {
		return options, err
	}
	n.OnClose(n.Engine.Close)
	return options, nil
}

func (n *Node) lockDir(dir string) error {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return fmt.Errorf("create the data directory: %w", err)
	}
	lock := flock.New(filepath.Join(dir, lockFile))
	locked, err := lock.TryLock()
	if err != nil {
		return fmt.Errorf("lock the data directory %s: %w", dir, err)
	}
	if !locked {
		return fmt.Errorf("another relayd is using the data directory %s; stop it, or choose another with --data-dir", dir)
	}
	n.OnClose(lock.Close)
	return nil
}
