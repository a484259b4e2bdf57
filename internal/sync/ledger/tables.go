package ledger

import (
	"errors"
	"fmt"
	"io/fs"
	"sync"

	"zombiezen.com/go/sqlite"
	"zombiezen.com/go/sqlite/sqlitex"

	"github.com/relayd/relayd/internal/database"
)

// A Table is one table of a format, as a backup needs to know it.
type Table struct {
	Name    string
	Columns []Column
}

// A Column has the type that its script declares: TEXT, BYTEA, BOOLEAN, BIGINT or INTEGER.
type Column struct{ Name, Type string }

// Tables lists the tables of a format by name. They are read from the format's own scripts, so a new
// table cannot be left out of backups.
func Tables(format int64) ([]Table, error) {
	all, err := tablesByFormat()
	if err == nil && (format < 1 || format > Format) {
		err = fmt.Errorf("its format is %d, and this relayd knows formats up to %d; run a newer relayd", format, Format)
	}
	return all[format], err
}

var tablesByFormat = sync.OnceValues(func() (all map[int64][]Table, err error) {
	conn, err := sqlite.OpenConn(":memory:", sqlite.OpenReadWrite|sqlite.OpenMemory)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, conn.Close()) }()
	all = map[int64][]Table{}
	for format := int64(1); format <= Format && err == nil; format++ {
		names, _ := fs.Glob(formats, fmt.Sprintf("format/%d/*.sql", format)) // the pattern is valid
		for _, name := range names {
			script, readErr := formats.ReadFile(name)
			err = errors.Join(err, readErr, sqlitex.ExecuteScript(conn, string(script), nil))
		}
		err = errors.Join(err, sqlitex.ExecuteTransient(conn,
			`SELECT t.name, c.name, c.type FROM sqlite_schema t, pragma_table_info(t.name) c WHERE t.type = 'table' ORDER BY t.name, c.cid`,
			&sqlitex.ExecOptions{ResultFunc: func(row *sqlite.Stmt) error {
				if tables := all[format]; len(tables) == 0 || tables[len(tables)-1].Name != row.ColumnText(0) {
					all[format] = append(tables, Table{Name: row.ColumnText(0)})
				}
				table := &all[format][len(all[format])-1]
				table.Columns = append(table.Columns, Column{Name: row.ColumnText(1), Type: row.ColumnText(2)})
				return nil
			}}))
	}
	return all, err
})

// CreateBare makes the tables of a format, with no rows, in a database that has never held a ledger.
// Once they are filled, [Open] upgrades them like any others.
func CreateBare(tx database.Tx, format int64) error {
	tables, err := Tables(format)
	if err != nil {
		return err
	}
	if err := tx.Script(`CREATE TABLE IF NOT EXISTS relayd_format (version BIGINT PRIMARY KEY);`); err != nil {
		return err
	}
	if used, err := database.One(tx, `SELECT 1 FROM relayd_format LIMIT 1`, nil); err != nil {
		return err
	} else if used {
		return errors.New("the store is not empty: it holds a ledger already. Name a new data directory or database")
	}
	for version := int64(1); version <= format; version++ {
		if err := upgrade(tx, version); err != nil {
			return err
		}
	}
	for _, table := range tables {
		if _, err := tx.Exec(`DELETE FROM ` + table.Name); err != nil {
			return err
		}
	}
	return nil
}
