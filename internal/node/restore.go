package node

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/relayd/relayd/internal/backup"
	"github.com/relayd/relayd/internal/database"
	"github.com/relayd/relayd/internal/sync/verify"
)

// Restore loads a backup into a store that has never held a ledger, and fills SpiceDB from it.
func Restore(ctx context.Context, options Options, file io.ReadSeeker) error {
	if err := options.Store.check(); err != nil {
		return err
	}
	db, closeDB, err := options.Store.OpenLedgerDB(ctx)
	if err != nil {
		return err
	}
	restore := func(ctx context.Context) error {
		_, err := backup.Restore(ctx, db, file)
		return err
	}
	if shared, ok := db.(*database.Postgres); ok {
		err = shared.Exclusively(ctx, "migration", restore) // a replica that starts meanwhile waits
	} else {
		err = restore(ctx)
	}
	if err = errors.Join(err, closeDB()); err != nil {
		return err
	}
	// What is kept, and under which packs, is for the server to decide when it starts.
	options.Packs, options.Audit.Retention = nil, 0
	n, err := Open(ctx, options)
	if err == nil {
		err = errors.Join(n.fillSpiceDB(ctx), n.Close())
	}
	if err != nil {
		return fmt.Errorf("the ledger is restored, but SpiceDB does not match it yet: %w\nTo make it match, start the server and run relayd verify --repair", err)
	}
	return nil
}

// fillSpiceDB adds to SpiceDB and never takes away: it may be a cluster that something else is using.
func (n *Node) fillSpiceDB(ctx context.Context) error {
	cursor, _, err := n.Engine.HeadCursor(ctx)
	if err != nil {
		return err
	}
	if cursor.Store != "" && cursor.Store != n.Ledger.Store() {
		return errors.New("SpiceDB holds the tuples of another ledger")
	}
	report, err := n.Verify(ctx, verify.Options{})
	if err != nil || report.Matches() {
		return err
	}
	if others := report.Extra + report.Changed; others > 0 {
		return fmt.Errorf("SpiceDB holds %d tuples that the backup does not", others)
	}
	_, err = n.Verify(ctx, verify.Options{Repair: true, Actor: "restore"})
	return err
}
