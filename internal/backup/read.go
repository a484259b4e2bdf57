package backup

import (
	"bufio"
	"compress/gzip"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"hash"
	"io"
	"slices"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/relayd/relayd/internal/sync/ledger"
)

// maxLine is above the longest row that a database can hold.
const maxLine = 2 << 30

// A Summary describes a sound backup.
type Summary struct {
	Header
	// Rows counts the rows of each table.
	Rows map[string]int64 `json:"rows"`
}

// Check reads a whole backup, and returns an error unless it is complete and undamaged.
func Check(in io.Reader) (Summary, error) {
	r, err := open(in)
	if err != nil {
		return Summary{}, err
	}
	return r.rows(func(ledger.Table, []any) error { return nil })
}

type reader struct {
	Header
	tables []ledger.Table
	lines  *bufio.Scanner
	digest hash.Hash // of the lines before the current one
}

func damaged(cause error) error {
	return fmt.Errorf("the backup is damaged or cut short: %w", cause)
}

func open(in io.Reader) (*reader, error) {
	unzipped, err := gzip.NewReader(in)
	if err != nil {
		return nil, fmt.Errorf("it is not a relayd backup, or is damaged: %w", err)
	}
	r := &reader{lines: bufio.NewScanner(unzipped), digest: sha256.New()}
	r.lines.Buffer(nil, maxLine-1)
	if !r.lines.Scan() || json.Unmarshal(r.lines.Bytes(), &r.Header) != nil || r.Format < 1 {
		return nil, errors.New("it is not a relayd backup, or is damaged: it has no header")
	}
	if r.Format > Format {
		return nil, fmt.Errorf("the backup's format is %d, and this relayd knows formats up to %d; run a newer relayd", r.Format, Format)
	}
	if r.tables, err = ledger.Tables(r.LedgerFormat); err != nil {
		return nil, fmt.Errorf("the ledger in the backup: %w", err)
	}
	return r, nil
}

func (r *reader) next() ([]byte, error) {
	r.digest.Write(r.lines.Bytes())
	r.digest.Write([]byte{'\n'})
	if r.lines.Scan() && len(r.lines.Bytes()) > 0 {
		return r.lines.Bytes(), nil
	}
	if err := r.lines.Err(); err != nil {
		return nil, damaged(err)
	}
	return nil, damaged(io.ErrUnexpectedEOF)
}

// rows passes every row to fn. Only when it returns nil are they known to be sound.
func (r *reader) rows(fn func(ledger.Table, []any) error) (Summary, error) {
	summary := Summary{Header: r.Header, Rows: map[string]int64{}}
	line, err := r.next()
	for _, table := range r.tables {
		if err != nil {
			return Summary{}, err
		}
		var got section
		if want := sectionOf(table); json.Unmarshal(line, &got) != nil || got.Table != want.Table || !slices.Equal(got.Columns, want.Columns) {
			return Summary{}, damaged(fmt.Errorf("table %s is not where it belongs", table.Name))
		}
		for line, err = r.next(); err == nil && line[0] == '['; line, err = r.next() {
			row, err := decodeRow(table, line)
			if err != nil {
				return Summary{}, damaged(fmt.Errorf("a row of %s: %w", table.Name, err))
			}
			if err := fn(table, row); err != nil {
				return Summary{}, err
			}
			summary.Rows[table.Name]++
		}
	}
	if err != nil {
		return Summary{}, err
	}
	var end section
	if json.Unmarshal(line, &end) != nil || end.SHA256 != hex.EncodeToString(r.digest.Sum(nil)) {
		return Summary{}, damaged(errors.New("its checksum does not match"))
	}
	if r.lines.Scan() || r.lines.Err() != nil {
		return Summary{}, damaged(errors.New("it does not end after its checksum"))
	}
	return summary, nil
}

func decodeRow(table ledger.Table, line []byte) ([]any, error) {
	var values []jsontext.Value
	if err := json.Unmarshal(line, &values); err != nil {
		return nil, err
	}
	row := cells(table)
	if len(values) != len(row) {
		return nil, fmt.Errorf("it has %d values for %d columns", len(values), len(row))
	}
	for i, cell := range row {
		if err := json.Unmarshal(values[i], cell); err != nil {
			return nil, err
		}
		switch value := cell.(type) {
		case *string:
			row[i] = *value
		case *[]byte:
			row[i] = append([]byte{}, *value...) // nil would be NULL
		case *bool:
			row[i] = *value
		case *int64:
			row[i] = *value
		}
	}
	return row, nil
}
