package database

import (
	"context"
	"errors"
	"fmt"
	"os"
	"runtime"
	"sync"

	"zombiezen.com/go/sqlite"
)

// ErrClosed is the error of every call after Close.
var ErrClosed = errors.New("the database is closed")

// Durability says what a commit survives.
type Durability string

const (
	// SurvivePowerLoss waits for the disk at each commit.
	SurvivePowerLoss Durability = "FULL"
	// SurviveCrash may lose the last commits to a power cut, but never consistency. It suits data that
	// can be written again.
	SurviveCrash Durability = "NORMAL"
)

// SQLite is one database file in WAL mode, with one writer and a few readers.
type SQLite struct {
	writer  chan *sqliteConn
	readers chan *sqliteConn
	opened  []*sqliteConn
	closed  chan struct{}
	close   func() error
}

var _ DB = (*SQLite)(nil)

// OpenSQLite opens the file at path, and creates it readable by its owner only.
func OpenSQLite(path string, durability Durability) (*SQLite, error) {
	if err := createPrivate(path); err != nil {
		return nil, err
	}
	readers := min(2*runtime.GOMAXPROCS(0), 16)
	db := &SQLite{writer: make(chan *sqliteConn, 1), readers: make(chan *sqliteConn, readers), closed: make(chan struct{})}
	db.close = sync.OnceValue(db.drain)
	for i := range readers + 1 {
		pool, pragmas := db.readers, []string{"query_only=1", "cache_size=-4096"}
		if i == 0 {
			// A long WAL lets one checkpoint serve many commits that touch the same pages.
			pool, pragmas = db.writer, []string{
				"synchronous=" + string(durability), "cache_size=-32768",
				"wal_autocheckpoint=8192", "journal_size_limit=67108864",
			}
		}
		conn, err := openSQLiteConn(path, pragmas)
		if err != nil {
			return nil, errors.Join(fmt.Errorf("open %s: %w", path, err), db.closeConns())
		}
		db.opened = append(db.opened, conn)
		pool <- conn
	}
	return db, nil
}

// createPrivate never opens a file that exists: closing it would drop the process's locks on it.
func createPrivate(path string) error {
	file, err := os.OpenFile(path, os.O_CREATE|os.O_EXCL|os.O_WRONLY, 0o600)
	if errors.Is(err, os.ErrExist) {
		return nil
	}
	if err != nil {
		return err
	}
	return file.Close()
}

// Read implements [DB].
func (db *SQLite) Read(ctx context.Context, fn func(Tx) error) error {
	return db.run(ctx, db.readers, "BEGIN", fn)
}

// Write implements [DB]. Writers run one at a time, and fn runs once.
func (db *SQLite) Write(ctx context.Context, fn func(Tx) error) error {
	return db.run(ctx, db.writer, "BEGIN IMMEDIATE", fn)
}

func (db *SQLite) run(ctx context.Context, pool chan *sqliteConn, begin string, fn func(Tx) error) error {
	tx, err := db.begin(ctx, pool, begin)
	if err != nil {
		return err
	}
	defer tx.Rollback()
	if err := fn(tx); err != nil {
		return err
	}
	return tx.Commit()
}

// Begin takes the write lock, for a caller whose transaction does not fit in one function.
func (db *SQLite) Begin(ctx context.Context) (*SQLiteTx, error) {
	return db.begin(ctx, db.writer, "BEGIN IMMEDIATE")
}

func (db *SQLite) begin(ctx context.Context, pool chan *sqliteConn, begin string) (*SQLiteTx, error) {
	select {
	case conn := <-pool:
		tx := &SQLiteTx{ctx: ctx, conn: conn, pool: pool}
		if _, err := tx.Exec(begin); err != nil {
			tx.Rollback()
			return nil, err
		}
		return tx, nil
	case <-db.closed:
		return nil, ErrClosed
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// Close implements [DB].
func (db *SQLite) Close() error { return db.close() }

func (db *SQLite) drain() error {
	close(db.closed)
	<-db.writer
	for range cap(db.readers) {
		<-db.readers
	}
	return db.closeConns()
}

func (db *SQLite) closeConns() error {
	var err error
	for _, conn := range db.opened {
		err = errors.Join(err, conn.forgetStatements(), conn.Close())
	}
	return err
}

// IsBusy reports whether err says that another process holds the file's lock.
func IsBusy(err error) bool { return sqlite.ErrCode(err).ToPrimary() == sqlite.ResultBusy }
