package backup

import (
	"context"
	"fmt"
	"io"
	"strings"

	"github.com/relayd/relayd/internal/database"
	"github.com/relayd/relayd/internal/sync/ledger"
)

// restoreBatch is how many rows go to the database in one round trip.
const restoreBatch = 500

// Restore loads a backup into a database that has never held a ledger, whole or not at all.
//
// The ledger gets a new identity. The old store may have gone on after the backup, and its tokens would
// then name positions that here hold other changes.
func Restore(ctx context.Context, db database.DB, in io.ReadSeeker) (summary Summary, err error) {
	err = db.Write(ctx, func(tx database.Tx) error {
		if _, err := in.Seek(0, io.SeekStart); err != nil {
			return err
		}
		r, err := open(in)
		if err != nil {
			return err
		}
		if err := ledger.CreateBare(tx, r.LedgerFormat); err != nil {
			return err
		}
		batch := inserter{tx: tx}
		if summary, err = r.rows(batch.add); err != nil {
			return err
		}
		if err := batch.flush(); err != nil {
			return err
		}
		_, err = tx.Exec(`UPDATE relayd_state SET store = $1`, ledger.NewStoreID())
		return err
	})
	return summary, err
}

type inserter struct {
	tx    database.Tx
	table ledger.Table
	rows  [][]any
}

func (b *inserter) add(table ledger.Table, row []any) error {
	if table.Name != b.table.Name || len(b.rows) == restoreBatch {
		if err := b.flush(); err != nil {
			return err
		}
	}
	b.table, b.rows = table, append(b.rows, row)
	return nil
}

func (b *inserter) flush() error {
	if len(b.rows) == 0 {
		return nil
	}
	parameters := make([]string, len(b.table.Columns))
	for i := range parameters {
		parameters[i] = fmt.Sprintf("$%d", i+1)
	}
	sql := fmt.Sprintf("INSERT INTO %s (%s) VALUES (%s)", b.table.Name, strings.Join(sectionOf(b.table).Columns, ", "), strings.Join(parameters, ", "))
	err := b.tx.ExecEach(sql, b.rows)
	b.rows = nil
	return err
}
