// Package backup copies a ledger to one file and back. SpiceDB's tuples follow from the ledger, so they
// need no copy of their own.
//
// The file is gzip around lines of JSON: a header; for each table its name and columns, then one array for
// each row, with bytes in base64; and last the SHA-256 of all the lines before.
package backup

import (
	"compress/gzip"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/relayd/relayd/internal/database"
	"github.com/relayd/relayd/internal/sync/ledger"
)

// Format is the version of the file's layout. The ledger's own format is in the header beside it.
const Format = 1

// A Header says what a backup is of.
type Header struct {
	Format       int64     `json:"relayd_backup"`
	LedgerFormat int64     `json:"ledger_format"`
	Store        string    `json:"store"`
	Position     int64     `json:"position"`
	Taken        time.Time `json:"taken"`
}

// A section starts a table or, with a digest, ends the file.
type section struct {
	Table   string   `json:"table,omitempty"`
	Columns []string `json:"columns,omitempty"`
	SHA256  string   `json:"sha256,omitempty"`
}

func sectionOf(table ledger.Table) section {
	s := section{Table: table.Name}
	for _, column := range table.Columns {
		s.Columns = append(s.Columns, column.Name)
	}
	return s
}

// cells returns a pointer for each column of a table, to scan or decode a row into.
func cells(table ledger.Table) []any {
	row := make([]any, len(table.Columns))
	for i, column := range table.Columns {
		switch column.Type {
		case "TEXT":
			row[i] = new(string)
		case "BYTEA":
			row[i] = new([]byte)
		case "BOOLEAN":
			row[i] = new(bool)
		default:
			row[i] = new(int64)
		}
	}
	return row
}

// Write copies one snapshot of the ledger in db to out. Writers go on meanwhile.
func Write(ctx context.Context, db database.DB, out io.Writer, now time.Time) error {
	tables, err := ledger.Tables(ledger.Format)
	if err != nil {
		return err
	}
	zipped, err := gzip.NewWriterLevel(out, gzip.BestSpeed)
	if err != nil {
		return err
	}
	digest := sha256.New()
	hashed := io.MultiWriter(zipped, digest)
	line := func(value any) error {
		text, err := json.Marshal(value)
		if err == nil {
			_, err = hashed.Write(append(text, '\n'))
		}
		return err
	}
	started := false
	err = db.Read(ctx, func(tx database.Tx) error {
		if started {
			return errors.New("the database lost the snapshot; try again")
		}
		started = true
		header := Header{Format: Format, Taken: now.UTC()}
		_, err := database.One(tx, `SELECT store, head, (SELECT max(version) FROM relayd_format) FROM relayd_state`, nil,
			&header.Store, &header.Position, &header.LedgerFormat)
		if err == nil && header.LedgerFormat != ledger.Format {
			err = errors.New("a newer relayd has upgraded the ledger; ask that one")
		}
		if err == nil {
			err = line(header)
		}
		for i := 0; err == nil && i < len(tables); i++ {
			err = writeTable(tx, tables[i], line)
		}
		return err
	})
	if err == nil {
		err = line(section{SHA256: hex.EncodeToString(digest.Sum(nil))})
	}
	if err != nil {
		return fmt.Errorf("write a backup: %w", err)
	}
	return zipped.Close()
}

func writeTable(tx database.Tx, table ledger.Table, line func(any) error) error {
	start, row := sectionOf(table), cells(table)
	if err := line(start); err != nil {
		return err
	}
	return tx.Query(`SELECT `+strings.Join(start.Columns, ", ")+` FROM `+table.Name, nil, func(from database.Row) error {
		if err := from.Scan(row...); err != nil {
			return err
		}
		return line(row)
	})
}
