package database_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/relayd/relayd/internal/database"
	"github.com/relayd/relayd/internal/pgtest"
)

func TestAFailedCommitIsAnError(t *testing.T) {
	db := openPostgres(t, pgtest.URL(t), database.PostgresOptions{})
	script(t, db, `CREATE TABLE v (n INTEGER UNIQUE DEFERRABLE INITIALLY DEFERRED);`)
	require.ErrorContains(t, db.Write(t.Context(), func(tx database.Tx) error {
		_, err := tx.Exec(`INSERT INTO v VALUES (1), (1)`)
		require.NoError(t, err)
		return nil
	}), "duplicate key")
}

func TestASerializationFailureIsTriedAgain(t *testing.T) {
	db := openPostgres(t, pgtest.URL(t), database.PostgresOptions{})
	script(t, db, `CREATE TABLE v (k BYTEA);`)
	attempts := 0
	require.NoError(t, db.Write(t.Context(), func(tx database.Tx) error {
		_, err := tx.Exec(`INSERT INTO v VALUES ($1)`, `\x41`)
		if attempts++; err == nil && attempts < 3 {
			_, err = tx.Exec(`DO 'BEGIN RAISE serialization_failure; END'`)
		}
		return err
	}))
	require.Equal(t, 3, attempts)
	require.EqualValues(t, 4, number(t, db, `SELECT sum(length(k)) FROM v`), "one row, with the string's own bytes")
}

func TestNoErrorHoldsThePassword(t *testing.T) {
	for _, url := range []string{
		"postgres://u:hunter2@127.0.0.1:bad/db",
		"postgres://u:hunter2%zz@127.0.0.1/db",
		"postgres://u:12/hunter2@127.0.0.1/db",
		"postgres://u:12?hunter2@127.0.0.1/db",
		"postgres://u:12#hunter2@127.0.0.1/db",
		"postgres://u@127.0.0.1/db?password=hunter2&sslmode=bad",
		"postgres:u:hunter2@127.0.0.1/db",
		"mysql://u:hunter2@127.0.0.1/db",
		"host=127.0.0.1 password=hunter2",
		pgtest.URL(t) + "&password=hunter2",
	} {
		_, err := database.OpenPostgres(t.Context(), url, database.PostgresOptions{})
		require.Error(t, err, url)
		require.NotContains(t, err.Error(), "hunter2")
	}
}

func TestOnlyATableThatHasDoubledIsAnalyzed(t *testing.T) {
	db := openPostgres(t, pgtest.URL(t), database.PostgresOptions{})
	script(t, db, `CREATE TABLE v (n INTEGER) WITH (autovacuum_enabled = off);`)
	for _, known := range []int64{4000, 4000} {
		script(t, db, `INSERT INTO v SELECT generate_series(1, 4000);`)
		require.NoError(t, db.AnalyzeGrown(t.Context(), []string{"v"}))
		require.Equal(t, known, number(t, db, `SELECT reltuples::BIGINT FROM pg_class WHERE relname = 'v'`))
	}
}
