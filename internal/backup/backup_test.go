package backup

import (
	"bytes"
	"compress/gzip"
	"io"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/relayd/relayd/internal/database"
	"github.com/relayd/relayd/internal/sync/ledger"
	"github.com/relayd/relayd/internal/tuples"
)

func emptyDB(tb testing.TB) database.DB {
	db, err := database.OpenSQLite(filepath.Join(tb.TempDir(), "ledger.db"), database.SurviveCrash)
	require.NoError(tb, err)
	tb.Cleanup(func() { require.NoError(tb, db.Close()) })
	return db
}

func take(tb testing.TB, db database.DB) []byte {
	var file bytes.Buffer
	require.NoError(tb, Write(tb.Context(), db, &file, time.Unix(0, 0)))
	return file.Bytes()
}

func sample(tb testing.TB) (file []byte, store string) {
	db := emptyDB(tb)
	l, err := ledger.Open(tb.Context(), db, time.Now)
	require.NoError(tb, err)
	ana := tuples.Object{Type: "user", ID: "山田"}
	_, err = l.Commit(tb.Context(), ledger.Batch{Events: []ledger.Event{{
		Identity: ledger.Identity{Source: "app", ID: "1"}, Type: "shared", Timeless: true,
		Effect: tuples.Effect{
			Removes: []tuples.Pattern{tuples.Naming(ana)},
			Adds:    []tuples.Grant{{Tuple: tuples.Tuple{Resource: tuples.Object{Type: "doc", ID: "a"}, Relation: "viewer", Subject: tuples.Subject{Object: ana}}}},
		},
	}}})
	require.NoError(tb, err)
	return take(tb, db), l.Store()
}

func unzip(tb testing.TB, file []byte) string {
	r, err := gzip.NewReader(bytes.NewReader(file))
	require.NoError(tb, err)
	text, err := io.ReadAll(r)
	require.NoError(tb, err)
	return string(text)
}

func zip(text string) []byte {
	var file bytes.Buffer
	w := gzip.NewWriter(&file)
	_, _ = io.WriteString(w, text) // a buffer cannot fail
	_ = w.Close()
	return file.Bytes()
}

func TestEveryRowComesBackUnderANewIdentity(t *testing.T) {
	file, oldStore := sample(t)
	db := emptyDB(t)
	summary, err := Restore(t.Context(), db, bytes.NewReader(file))
	require.NoError(t, err)
	require.EqualValues(t, 1, summary.Rows["relayd_removals"])
	l, err := ledger.Open(t.Context(), db, time.Now)
	require.NoError(t, err)
	require.NotEqual(t, oldStore, l.Store())

	withoutChecksum := func(text string) string {
		rows, _, found := strings.Cut(text, `{"sha256"`)
		require.True(t, found)
		return rows
	}
	require.Equal(t, withoutChecksum(unzip(t, file)), strings.ReplaceAll(withoutChecksum(unzip(t, take(t, db))), l.Store(), oldStore))

	_, err = Restore(t.Context(), db, bytes.NewReader(file))
	require.ErrorContains(t, err, "not empty")
}

func TestATruncatedOrDamagedBackupIsRefused(t *testing.T) {
	file, _ := sample(t)
	text := unzip(t, file)
	for size := range len(file) {
		_, err := Check(bytes.NewReader(file[:size]))
		require.Error(t, err, "cut to %d bytes", size)
	}
	// Damage inside a sound gzip stream, as an editor would leave it.
	for i := 0; i < len(text); i += 7 {
		_, err := Check(bytes.NewReader(zip(text[:i] + string(text[i]^1) + text[i+1:])))
		require.Error(t, err, "byte %d changed", i)
	}
	lines := strings.SplitAfter(text, "\n")
	for i := range len(lines) - 1 {
		_, err := Check(bytes.NewReader(zip(strings.Join(lines[:i], "") + strings.Join(lines[i+1:], ""))))
		require.Error(t, err, "line %d left out", i)
	}
	_, err := Check(bytes.NewReader(append(file, 0)))
	require.Error(t, err)

	db := emptyDB(t)
	_, err = Restore(t.Context(), db, bytes.NewReader(file[:len(file)-4]))
	require.ErrorContains(t, err, "damaged or cut short")
	_, err = Restore(t.Context(), db, bytes.NewReader(file))
	require.NoError(t, err, "the refused restore left something behind")
}

func TestANewerFormatIsRefused(t *testing.T) {
	file, _ := sample(t)
	for _, field := range []string{`"relayd_backup":`, `"ledger_format":`} {
		_, err := Check(bytes.NewReader(zip(strings.Replace(unzip(t, file), field, field+"9", 1))))
		require.ErrorContains(t, err, "run a newer relayd")
	}
}

// A backup copies values of five types and no NULL, so every table must keep to that.
func TestEveryColumnCanBeCopied(t *testing.T) {
	db := emptyDB(t)
	_, err := ledger.Open(t.Context(), db, time.Now)
	require.NoError(t, err)
	require.NoError(t, db.Read(t.Context(), func(tx database.Tx) error {
		return tx.Query(`SELECT t.name || '.' || c.name, c.type, c."notnull" OR c.pk FROM sqlite_schema t, pragma_table_info(t.name) c WHERE t.type = 'table'`,
			nil, func(row database.Row) error {
				var column, typ string
				var notNull bool
				require.NoError(t, row.Scan(&column, &typ, &notNull))
				require.Contains(t, []string{"TEXT", "BYTEA", "BOOLEAN", "BIGINT", "INTEGER"}, typ, column)
				require.True(t, notNull, column)
				return nil
			})
	}))
}

func FuzzCheck(f *testing.F) {
	file, _ := sample(f)
	sound := unzip(f, file)
	f.Add(sound)
	f.Add(sound[:len(sound)/2])
	f.Add(`{"relayd_backup":1,"ledger_format":1}` + "\n\n[")
	f.Fuzz(func(t *testing.T, text string) {
		_, _ = Check(strings.NewReader(text)) // it must not panic
		if summary, err := Check(bytes.NewReader(zip(text))); err == nil {
			require.EqualValues(t, 1, summary.Rows["relayd_tuples"], "only the seed has the right checksum")
		}
	})
}
