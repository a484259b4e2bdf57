package database

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"zombiezen.com/go/sqlite"
	"zombiezen.com/go/sqlite/sqlitex"
)

const (
	busyTimeout = 5 * time.Second
	// maxStatements bounds the prepared statements of a connection, since some SQL is built from filters.
	maxStatements = 256
)

type sqliteConn struct {
	*sqlite.Conn
	statements map[string]*sqlite.Stmt
}

func openSQLiteConn(path string, pragmas []string) (*sqliteConn, error) {
	conn, err := sqlite.OpenConn(path, sqlite.OpenReadWrite|sqlite.OpenWAL)
	if err != nil {
		return nil, err
	}
	conn.SetBusyTimeout(busyTimeout)
	// Temporary tables stay in memory, so that a read-only root file system is enough.
	for _, pragma := range append(pragmas, "temp_store=MEMORY") {
		if err := sqlitex.ExecuteTransient(conn, "PRAGMA "+pragma, nil); err != nil {
			return nil, errors.Join(err, conn.Close())
		}
	}
	return &sqliteConn{Conn: conn, statements: map[string]*sqlite.Stmt{}}, nil
}

func (c *sqliteConn) prepare(sql string) (*sqlite.Stmt, error) {
	if stmt, ok := c.statements[sql]; ok {
		return stmt, nil
	}
	if len(c.statements) >= maxStatements {
		if err := c.forgetStatements(); err != nil {
			return nil, err
		}
	}
	// SQLite numbers $n by first use, and ?n by n.
	stmt, _, err := c.PrepareTransient(strings.ReplaceAll(sql, "$", "?"))
	if err == nil {
		c.statements[sql] = stmt
	}
	return stmt, err
}

func (c *sqliteConn) forgetStatements() error {
	var err error
	for _, stmt := range c.statements {
		err = errors.Join(err, stmt.Finalize())
	}
	clear(c.statements)
	return err
}

// A SQLiteTx holds a connection until Commit or Rollback.
type SQLiteTx struct {
	ctx  context.Context
	conn *sqliteConn
	pool chan *sqliteConn
}

// Commit ends the transaction.
func (tx *SQLiteTx) Commit() error {
	_, err := tx.Exec("COMMIT")
	tx.Rollback()
	return err
}

// Rollback ends the transaction. It does nothing after Commit.
func (tx *SQLiteTx) Rollback() {
	if tx.conn == nil {
		return
	}
	if !tx.conn.AutocommitEnabled() {
		// If this fails the connection stays in its transaction, and the next BEGIN reports that.
		_ = sqlitex.ExecuteTransient(tx.conn.Conn, "ROLLBACK", nil)
	}
	tx.pool <- tx.conn
	tx.conn = nil
}

// Exec implements [Tx].
func (tx *SQLiteTx) Exec(sql string, args ...any) (int64, error) {
	if err := tx.Query(sql, args, nil); err != nil {
		return 0, err
	}
	return int64(tx.conn.Changes()), nil
}

// Query implements [Tx].
func (tx *SQLiteTx) Query(sql string, args []any, scan func(Row) error) error {
	return tx.QueryEach(sql, [][]any{args}, scan)
}

// ExecEach implements [Tx].
func (tx *SQLiteTx) ExecEach(sql string, each [][]any) error { return tx.QueryEach(sql, each, nil) }

// QueryEach implements [Tx].
func (tx *SQLiteTx) QueryEach(sql string, each [][]any, scan func(Row) error) error {
	if tx.conn == nil {
		return errors.New("the transaction has ended")
	}
	// After a full disk or an I/O error SQLite may have rolled back by itself. Going on would commit
	// each later statement alone.
	if tx.conn.AutocommitEnabled() && !strings.HasPrefix(sql, "BEGIN") {
		return errors.New("the transaction was rolled back")
	}
	stmt, err := tx.conn.prepare(sql)
	for i := 0; err == nil && i < len(each); i++ {
		err = tx.step(stmt, each[i], scan)
	}
	return err
}

func (tx *SQLiteTx) step(stmt *sqlite.Stmt, args []any, scan func(Row) error) error {
	defer stmt.Reset() //nolint:errcheck // It repeats the error of Step.
	if err := bind(stmt, args); err != nil {
		return err
	}
	for {
		if err := tx.ctx.Err(); err != nil {
			return err
		}
		more, err := stmt.Step()
		if err != nil || !more {
			return err
		}
		if scan != nil {
			if err := scan(sqliteRow{stmt}); err != nil {
				return err
			}
		}
	}
}

// Script implements [Tx].
func (tx *SQLiteTx) Script(sql string) error {
	return sqlitex.ExecuteScript(tx.conn.Conn, sql, nil)
}

func bind(stmt *sqlite.Stmt, args []any) error {
	if len(args) != stmt.BindParamCount() {
		return fmt.Errorf("%d arguments for %d parameters", len(args), stmt.BindParamCount())
	}
	for i, arg := range args {
		switch value := arg.(type) {
		case string:
			stmt.BindText(i+1, value)
		case []byte:
			stmt.BindBytes(i+1, value)
		case int64:
			stmt.BindInt64(i+1, value)
		case int:
			stmt.BindInt64(i+1, int64(value))
		case bool:
			stmt.BindBool(i+1, value)
		default:
			return fmt.Errorf("cannot bind a %T", arg)
		}
	}
	return nil
}

type sqliteRow struct{ stmt *sqlite.Stmt }

func (r sqliteRow) Scan(to ...any) error {
	for i, target := range to {
		switch value := target.(type) {
		case *string:
			*value = r.stmt.ColumnText(i)
		case *[]byte:
			*value = make([]byte, r.stmt.ColumnLen(i))
			r.stmt.ColumnBytes(i, *value)
		case *int64:
			*value = r.stmt.ColumnInt64(i)
		case *bool:
			*value = r.stmt.ColumnBool(i)
		default:
			return fmt.Errorf("cannot scan into a %T", target)
		}
	}
	return nil
}
