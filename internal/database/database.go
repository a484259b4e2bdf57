// Package database runs the SQL that relayd writes itself. One text serves every database: parameters
// are $1, $2 and so on, and what must sort bytewise is BYTEA.
package database

import "context"

// A DB is a pool of connections, safe for concurrent use.
type DB interface {
	// Read runs fn on one consistent snapshot. Like Write, it may run fn more than once.
	Read(ctx context.Context, fn func(Tx) error) error
	// Write runs fn in a transaction that is durable when Write returns nil. It may run fn more than
	// once, so fn must start from nothing each time. Writers that must not overlap update one row first.
	Write(ctx context.Context, fn func(Tx) error) error
	// Close waits for the calls in flight.
	Close() error
}

// A Tx runs statements one at a time: a scan callback must not start another.
// Arguments are string, []byte, int64, int or bool. TEXT takes only UTF-8 without NUL.
type Tx interface {
	// Exec runs a statement and returns the number of rows that it changed.
	Exec(sql string, args ...any) (int64, error)
	// Query calls scan for each row.
	Query(sql string, args []any, scan func(Row) error) error
	// ExecEach runs a statement once for each list of arguments, in one round trip.
	ExecEach(sql string, each [][]any) error
	// QueryEach runs a query once for each list of arguments, in one round trip.
	QueryEach(sql string, each [][]any, scan func(Row) error) error
	// Script runs several statements that define tables. WITHOUT ROWID is left out where it is unknown,
	// and INTEGER has 64 bits everywhere.
	Script(sql string) error
}

// A Row is valid during its scan callback only.
type Row interface {
	// Scan copies columns to *string, *[]byte, *int64 or *bool. BYTEA may be scanned to *string.
	Scan(to ...any) error
}

// One scans the only row of a query, and reports whether there was one.
func One(tx Tx, sql string, args []any, to ...any) (bool, error) {
	found := false
	err := tx.Query(sql, args, func(row Row) error {
		found = true
		return row.Scan(to...)
	})
	return found, err
}
