// Command outbox is a small notes application. It records each change of who may read a note in the
// transaction that makes the change, and never calls relayd to write.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/jackc/pgx/v5"
)

const usage = `usage: outbox init | create NOTE OWNER | share NOTE USER | unshare NOTE USER | delete NOTE
NOTES_DATABASE_URL names the database`

const tables = `
CREATE TABLE IF NOT EXISTS notes (id TEXT PRIMARY KEY, owner TEXT NOT NULL);
CREATE TABLE IF NOT EXISTS shares (note TEXT REFERENCES notes ON DELETE CASCADE, reader TEXT, PRIMARY KEY (note, reader))`

// A change is a statement, and the event that tells of it. The statement's arguments are the event's fields.
type change struct {
	statement, event string
	fields           []string
}

var changes = map[string]change{
	"create":  {`INSERT INTO notes VALUES ($1, $2)`, "note.created", []string{"id", "owner"}},
	"share":   {`INSERT INTO shares VALUES ($1, $2) ON CONFLICT DO NOTHING`, "note.shared", []string{"id", "user"}},
	"unshare": {`DELETE FROM shares WHERE note = $1 AND reader = $2`, "note.unshared", []string{"id", "user"}},
	"delete":  {`DELETE FROM notes WHERE id = $1`, "note.deleted", []string{"id"}},
}

func main() {
	if err := run(context.Background(), os.Getenv("NOTES_DATABASE_URL"), os.Args[1:]); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func run(ctx context.Context, url string, args []string) (err error) {
	if url == "" || len(args) == 0 {
		return errors.New(usage)
	}
	c, known := changes[args[0]]
	if !known && args[0] != "init" || len(args[1:]) != len(c.fields) {
		return errors.New(usage)
	}
	db, err := pgx.Connect(ctx, url)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, db.Close(ctx)) }()
	if !known {
		_, err = db.Exec(ctx, tables)
		return err
	}
	return pgx.BeginFunc(ctx, db, func(tx pgx.Tx) error { return c.apply(ctx, tx, args[1:]) })
}

func (c change) apply(ctx context.Context, tx pgx.Tx, values []string) error {
	arguments, data := make([]any, len(values)), map[string]string{}
	for i, value := range values {
		arguments[i], data[c.fields[i]] = value, value
	}
	// The change comes first. It waits for any other change of the same row, so the event is dated after that
	// one's. A statement that changed nothing holds no lock, and has nothing to tell.
	result, err := tx.Exec(ctx, c.statement, arguments...)
	if err != nil || result.RowsAffected() == 0 {
		return err
	}
	_, err = tx.Exec(ctx, `INSERT INTO relayd_outbox (type, data) VALUES ($1, $2)`, c.event, data)
	return err
}
