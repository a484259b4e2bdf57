package database

import (
	"context"
	"fmt"
	"regexp"
	"slices"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgtype"
)

// batchSize bounds the memory that one round trip takes on both sides.
const batchSize = 5000

var (
	withoutRowID = regexp.MustCompile(`(?i)\s+WITHOUT\s+ROWID\b`)
	integerType  = regexp.MustCompile(`\bINTEGER\b`)
)

type postgresTx struct {
	ctx context.Context
	tx  pgx.Tx
}

func (t postgresTx) Exec(sql string, args ...any) (int64, error) {
	tag, err := t.tx.Exec(t.ctx, sql, postgresArgs(args)...)
	return tag.RowsAffected(), err
}

func (t postgresTx) Query(sql string, args []any, scan func(Row) error) error {
	rows, err := t.tx.Query(t.ctx, sql, postgresArgs(args)...)
	if err != nil {
		return err
	}
	return t.scanRows(rows, scan)
}

func (t postgresTx) ExecEach(sql string, each [][]any) error { return t.QueryEach(sql, each, nil) }

func (t postgresTx) QueryEach(sql string, each [][]any, scan func(Row) error) error {
	for chunk := range slices.Chunk(each, batchSize) {
		var batch pgx.Batch
		for _, args := range chunk {
			if queued := batch.Queue(sql, postgresArgs(args)...); scan != nil {
				queued.Query(func(rows pgx.Rows) error { return t.scanRows(rows, scan) })
			}
		}
		if err := t.tx.SendBatch(t.ctx, &batch).Close(); err != nil {
			return err
		}
	}
	return nil
}

func (t postgresTx) Script(sql string) error {
	_, err := t.tx.Exec(t.ctx, integerType.ReplaceAllString(withoutRowID.ReplaceAllString(sql, ""), "BIGINT"))
	return err
}

func (t postgresTx) scanRows(rows pgx.Rows, scan func(Row) error) error {
	defer rows.Close()
	row := &postgresRow{rows: rows, types: t.tx.Conn().TypeMap()}
	for rows.Next() {
		if scan == nil {
			continue
		}
		if err := scan(row); err != nil {
			return err
		}
	}
	return rows.Err()
}

// verbatim is a string that reaches BYTEA as its bytes, where a plain one would be read for escapes.
type verbatim string

func (v verbatim) TextValue() (pgtype.Text, error) {
	return pgtype.Text{String: string(v), Valid: true}, nil
}

func (v verbatim) BytesValue() ([]byte, error) { return append([]byte{}, v...), nil }

func postgresArgs(args []any) []any {
	args = slices.Clone(args)
	for i, arg := range args {
		switch value := arg.(type) {
		case string:
			args[i] = verbatim(value)
		case []byte:
			if value == nil {
				args[i] = []byte{} // not NULL
			}
		}
	}
	return args
}

// A postgresRow scans as SQLite does: NULL is the zero value, and trailing columns may be left out.
type postgresRow struct {
	rows  pgx.Rows
	types *pgtype.Map
}

func (r *postgresRow) Scan(to ...any) error {
	columns, values := r.rows.FieldDescriptions(), r.rows.RawValues()
	if len(to) > len(values) {
		return fmt.Errorf("%d targets for %d columns", len(to), len(values))
	}
	for i, target := range to {
		column, raw := columns[i], values[i]
		var err error
		switch value := target.(type) {
		case *string:
			if *value = string(raw); raw != nil && column.DataTypeOID != pgtype.ByteaOID && column.DataTypeOID != pgtype.TextOID {
				err = r.types.Scan(column.DataTypeOID, column.Format, raw, value)
			}
		case *[]byte:
			*value = append([]byte{}, raw...)
		case *int64:
			if *value = 0; raw != nil {
				err = r.types.Scan(column.DataTypeOID, column.Format, raw, value)
			}
		case *bool:
			if *value = false; raw != nil {
				err = r.types.Scan(column.DataTypeOID, column.Format, raw, value)
			}
		default:
			err = fmt.Errorf("cannot scan into a %T", target)
		}
		if err != nil {
			return fmt.Errorf("column %s: %w", column.Name, err)
		}
	}
	return nil
}
