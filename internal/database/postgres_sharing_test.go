package database_test

import (
	"context"
	"log/slog"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/relayd/relayd/internal/database"
	"github.com/relayd/relayd/internal/pgtest"
)

const patience = time.Minute

func background(t *testing.T, work func(context.Context)) {
	var running sync.WaitGroup
	running.Go(func() { work(t.Context()) })
	t.Cleanup(running.Wait)
}

func TestOneProcessAtATimeHoldsALock(t *testing.T) {
	pgtest.Each(t, func(t *testing.T, url string) {
		var inside, ran atomic.Int64
		var contenders sync.WaitGroup
		for range 5 {
			db := openPostgres(t, url, database.PostgresOptions{StallTimeout: time.Hour})
			contenders.Go(func() {
				assert.NoError(t, db.Exclusively(t.Context(), "test", func(ctx context.Context) error {
					assert.EqualValues(t, 1, inside.Add(1))
					defer inside.Add(-1)
					ran.Add(1)
					return db.Write(ctx, func(tx database.Tx) error { return tx.Script(`SELECT pg_sleep(0.02)`) })
				}))
			})
		}
		contenders.Wait()
		require.EqualValues(t, 5, ran.Load())
	})
}

func TestALockPassesOnFromADeadHolderAndALostOneStopsTheWork(t *testing.T) {
	pgtest.Each(t, func(t *testing.T, url string) {
		db := openPostgres(t, url, database.PostgresOptions{StallTimeout: 200 * time.Millisecond})
		require.ErrorContains(t, db.Exclusively(t.Context(), "test", func(ctx context.Context) error {
			pgtest.Exec(t, url, `UPDATE relayd_locks SET holder = 'another', until = now() + '1 hour'`)
			<-ctx.Done()
			return ctx.Err()
		}), "another process took the lock")

		pgtest.Exec(t, url, `UPDATE relayd_locks SET until = now()`)
		ctx, cancel := context.WithTimeout(t.Context(), patience)
		defer cancel()
		require.NoError(t, db.Exclusively(ctx, "test", func(context.Context) error { return nil }))
	})
}

func TestAStalledReplicaLosesItsLocksAndNoOtherSessionIsEnded(t *testing.T) {
	for name, stall := range map[string]func(*testing.T, *pgx.Conn){
		"between statements": func(*testing.T, *pgx.Conn) {},
		"within a batch": func(t *testing.T, conn *pgx.Conn) {
			pipeline := conn.PgConn().StartPipeline(context.Background())
			pipeline.SendQueryParams(`SELECT 1`, nil, nil, nil, nil)
			require.NoError(t, pipeline.Flush())
		},
	} {
		t.Run(name, func(t *testing.T) {
			url := pgtest.URL(t)
			db := openPostgres(t, url, database.PostgresOptions{StallTimeout: 100 * time.Millisecond})
			script(t, db, `CREATE TABLE v (id INTEGER, n INTEGER); INSERT INTO v VALUES (1, 0), (2, 0), (3, 0);`)
			hold := func(url, id string) *pgx.Conn {
				conn, err := pgx.Connect(t.Context(), url)
				require.NoError(t, err)
				t.Cleanup(func() { _ = conn.PgConn().Conn().Close() })
				_, err = conn.Exec(t.Context(), `BEGIN; UPDATE v SET n = 100 WHERE id = `+id)
				require.NoError(t, err)
				return conn
			}
			increment := func(id int) error {
				ctx, cancel := context.WithTimeout(t.Context(), patience)
				defer cancel()
				return db.Write(ctx, func(tx database.Tx) error {
					_, err := tx.Exec(`UPDATE v SET n = n + 1 WHERE id = $1`, id)
					return err
				})
			}
			inNobodysWay, anotherProgram := hold(db.URL(), "1"), hold(url, "2")
			waited := make(chan error)
			go func() { waited <- increment(2) }()
			stall(t, hold(db.URL(), "3"))
			background(t, func(ctx context.Context) { db.EndStalled(ctx, slog.New(slog.DiscardHandler)) })

			require.NoError(t, increment(3))
			for _, conn := range []*pgx.Conn{inNobodysWay, anotherProgram} {
				_, err := conn.Exec(t.Context(), `COMMIT`)
				require.NoError(t, err)
			}
			require.NoError(t, <-waited)
			require.EqualValues(t, 100+101+1, number(t, db, `SELECT sum(n)::BIGINT FROM v`))
		})
	}
}

func TestASignalReachesAnotherProcessAlsoAfterARestart(t *testing.T) {
	server := pgtest.Start(t)
	url := server.URL(t)
	var heard atomic.Int64
	sent, received := database.NewSignal("news", func() {}), database.NewSignal("news", func() { heard.Add(1) })
	for _, signal := range []*database.Signal{sent, received} {
		db := openPostgres(t, url, database.PostgresOptions{})
		background(t, func(ctx context.Context) { db.Relay(ctx, signal) })
	}
	arrives := func() {
		enough := heard.Load() + 3 // connecting accounts for one
		require.Eventually(t, func() bool {
			sent.Raise()
			return heard.Load() >= enough
		}, patience, 10*time.Millisecond)
	}
	arrives()
	server.Stop(t)
	server.Restart(t)
	arrives()
}
