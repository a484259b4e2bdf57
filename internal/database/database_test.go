package database_test

import (
	"errors"
	"path/filepath"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/relayd/relayd/internal/database"
	"github.com/relayd/relayd/internal/pgtest"
)

func openPostgres(t *testing.T, url string, options database.PostgresOptions) *database.Postgres {
	t.Helper()
	db, err := database.OpenPostgres(t.Context(), url, options)
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, db.Close()) })
	return db
}

func onEveryDatabase(t *testing.T, test func(*testing.T, database.DB)) {
	t.Run("sqlite", func(t *testing.T) {
		db, err := database.OpenSQLite(filepath.Join(t.TempDir(), "test.db"), database.SurviveCrash)
		require.NoError(t, err)
		t.Cleanup(func() { require.NoError(t, db.Close()) })
		test(t, db)
	})
	pgtest.Each(t, func(t *testing.T, url string) { test(t, openPostgres(t, url, database.PostgresOptions{})) })
}

func script(t *testing.T, db database.DB, sql string) {
	t.Helper()
	require.NoError(t, db.Write(t.Context(), func(tx database.Tx) error { return tx.Script(sql) }))
}

func number(t *testing.T, db database.DB, sql string) (n int64) {
	t.Helper()
	require.NoError(t, db.Read(t.Context(), func(tx database.Tx) error {
		_, err := database.One(tx, sql, nil, &n)
		return err
	}))
	return n
}

func TestValuesComeBackUnchanged(t *testing.T) {
	onEveryDatabase(t, func(t *testing.T, db database.DB) {
		script(t, db, `CREATE TABLE v (k BYTEA PRIMARY KEY, n INTEGER NOT NULL, s TEXT NOT NULL, b BOOLEAN NOT NULL, e BYTEA NOT NULL, x TEXT) WITHOUT ROWID;`)
		const key, large = "\\x41\x00\xff", int64(1) << 60
		require.NoError(t, db.Write(t.Context(), func(tx database.Tx) error {
			changed, err := tx.Exec(`INSERT INTO v VALUES ($1, $2, $3, $4, $5, NULL)`, []byte(key), large, `山田 \n`, true, []byte(nil))
			assert.EqualValues(t, 1, changed)
			return err
		}))
		var k, s string
		var n int64
		var b bool
		var empty, text []byte
		null := "old"
		require.NoError(t, db.Read(t.Context(), func(tx database.Tx) error {
			_, err := database.One(tx, `SELECT k, n, s, b, e, x, s, 1 FROM v WHERE k = $1 LIMIT $2`, []any{[]byte(key), 1}, &k, &n, &s, &b, &empty, &null, &text)
			return err
		}))
		require.Equal(t, []any{key, large, `山田 \n`, true, []byte{}, "", []byte(`山田 \n`)}, []any{k, n, s, b, empty, null, text})
	})
}

func TestBatchesKeepTheirOrderAndFailWhole(t *testing.T) {
	onEveryDatabase(t, func(t *testing.T, db database.DB) {
		script(t, db, `CREATE TABLE v (n INTEGER PRIMARY KEY);`)
		var each [][]any
		var want, got []int64
		for n := int64(6000); n > 0; n-- {
			each, want = append(each, []any{n}), append(want, n)
		}
		insert := func(each [][]any) error {
			return db.Write(t.Context(), func(tx database.Tx) error { return tx.ExecEach(`INSERT INTO v VALUES ($1)`, each) })
		}
		require.Error(t, insert(append(each, each[0])))
		require.Zero(t, number(t, db, `SELECT count(*) FROM v`))
		require.NoError(t, insert(nil))
		require.NoError(t, insert(each))

		query := func(scan func(database.Row) error) error {
			return db.Read(t.Context(), func(tx database.Tx) error { return tx.QueryEach(`SELECT n FROM v WHERE n = $1`, each, scan) })
		}
		enough := errors.New("enough")
		require.ErrorIs(t, query(func(database.Row) error { return enough }), enough)
		require.NoError(t, query(func(row database.Row) error {
			got = append(got, 0)
			return row.Scan(&got[len(got)-1])
		}))
		require.Equal(t, want, got)
	})
}

func TestWritersThatUpdateOneRowFirstDoNotOverlap(t *testing.T) {
	onEveryDatabase(t, func(t *testing.T, db database.DB) {
		script(t, db, `CREATE TABLE gate (n INTEGER); CREATE TABLE v (n INTEGER PRIMARY KEY);`)
		script(t, db, `INSERT INTO gate VALUES (0);`)
		var writers sync.WaitGroup
		for range 40 {
			writers.Go(func() {
				assert.NoError(t, db.Write(t.Context(), func(tx database.Tx) error {
					if _, err := tx.Exec(`UPDATE gate SET n = n`); err != nil {
						return err
					}
					_, err := tx.Exec(`INSERT INTO v SELECT count(*) + 1 FROM v`)
					return err
				}))
			})
		}
		writers.Wait()
		require.EqualValues(t, 40, number(t, db, `SELECT max(n) FROM v`))
	})
}

func TestAReadSeesOneSnapshotAndCannotWrite(t *testing.T) {
	onEveryDatabase(t, func(t *testing.T, db database.DB) {
		script(t, db, `CREATE TABLE v (n INTEGER);`)
		var before, after int64
		require.Error(t, db.Read(t.Context(), func(tx database.Tx) error {
			_, err := database.One(tx, `SELECT count(*) FROM v`, nil, &before)
			require.NoError(t, err)
			script(t, db, `INSERT INTO v VALUES (1);`)
			_, err = database.One(tx, `SELECT count(*) FROM v`, nil, &after)
			require.NoError(t, err)
			_, err = tx.Exec(`DELETE FROM v`)
			return err
		}))
		require.Equal(t, before, after)
	})
}
