package source_test

import (
	"context"
	"fmt"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/stretchr/testify/require"

	"github.com/relayd/relayd/internal/pgtest"
	"github.com/relayd/relayd/internal/sync/source"
)

const debeziumTable = `CREATE TABLE relayd_outbox (
	id uuid PRIMARY KEY DEFAULT gen_random_uuid(), aggregatetype varchar(255) NOT NULL DEFAULT 'team',
	aggregateid varchar(255) NOT NULL DEFAULT 'dev', type varchar(255) NOT NULL, payload jsonb %s)`

// An application owns a database with an outbox.
type application struct {
	*pgxpool.Pool
	t        *testing.T
	settings string
	// column holds an event's data.
	column string
}

func newApplication(t *testing.T, url, ddl string) application {
	db, err := pgxpool.New(context.Background(), url)
	require.NoError(t, err)
	t.Cleanup(db.Close)
	a := application{Pool: db, t: t, settings: fmt.Sprintf("kind: outbox, url: %q", url), column: "data"}
	if strings.Contains(ddl, "payload") {
		a.column = "payload"
	}
	a.exec(ddl)
	return a
}

func ownTable(t *testing.T, dialect source.Dialect) string {
	ddl, err := source.OutboxDDL(source.DefaultOutboxTable, dialect)
	require.NoError(t, err)
	return ddl
}

func (a application) exec(sql string) {
	a.t.Helper()
	_, err := a.Exec(a.t.Context(), sql)
	require.NoError(a.t, err)
}

// begin starts a transaction, and runs its first statement.
func (a application) begin(sql string) pgx.Tx {
	a.t.Helper()
	tx, err := a.Begin(a.t.Context())
	require.NoError(a.t, err)
	a.t.Cleanup(func() { _ = tx.Rollback(context.Background()) })
	_, err = tx.Exec(a.t.Context(), sql)
	require.NoError(a.t, err)
	return tx
}

func (a application) insert(eventType, user string) string {
	return fmt.Sprintf(`INSERT INTO relayd_outbox (type, %s) VALUES ('%s', '{"user": "%s"}');`, a.column, eventType, user)
}

func (a application) number(sql string) (n int) {
	a.t.Helper()
	require.NoError(a.t, a.QueryRow(a.t.Context(), sql).Scan(&n))
	return n
}

func (a application) Waiting() int { return a.number(`SELECT count(*) FROM relayd_outbox`) }

func TestOutboxTableWorksAsPrinted(t *testing.T) {
	pgtest.Each(t, func(t *testing.T, url string) {
		dialect := source.Dialect(strings.Replace(t.Name()[strings.LastIndex(t.Name(), "/")+1:], "cockroach", "cockroachdb", 1))
		a, n := newApplication(t, url, ownTable(t, dialect)), startNode(t)
		r := run(t, n.Intake, a.settings)
		a.exec(a.insert("joined", "ana") + a.insert("joined", "bo") + a.insert("left", "ana") +
			`INSERT INTO relayd_outbox (type, data) VALUES ('joined', '{"user": 9007199254740993}');
			 INSERT INTO relayd_outbox (type, data, created_at) VALUES ('joined', '{"user": "never"}', 'infinity')`)
		drain(t, a)
		require.Equal(t, members("9007199254740993", "bo"), n.Tuples())
		require.Equal(t, 1, r.count("rejected"))
		require.NotContains(t, r.log.String(), "remedy")
	})
}

func TestOutboxRowThatCommitsLateWithALowerIDIsApplied(t *testing.T) {
	a, n := newApplication(t, pgtest.URL(t), ownTable(t, source.PostgreSQL)), startNode(t)
	run(t, n.Intake, a.settings)
	a.exec(a.insert("joined", "ana"))
	late, rolledBack := a.begin(a.insert("left", "ana")), a.begin(a.insert("joined", "eve"))
	a.exec(a.insert("joined", "bo"))
	drain(t, a)
	require.Equal(t, members("ana", "bo"), n.Tuples())

	require.NoError(t, rolledBack.Rollback(t.Context()))
	require.NoError(t, late.Commit(t.Context()))
	drain(t, a)
	require.Equal(t, members("bo"), n.Tuples())
}

func TestOutboxRevocationThatBeganFirstAndWaitedForTheGrantWins(t *testing.T) {
	for name, ddl := range map[string]string{
		"relayd's table":                      ownTable(t, source.PostgreSQL),
		"Debezium's, with a time":             fmt.Sprintf(debeziumTable, ", timestamp timestamp NOT NULL DEFAULT clock_timestamp()"),
		"Debezium's, with commit times alone": fmt.Sprintf(debeziumTable, ""),
	} {
		t.Run(name, func(t *testing.T) {
			a, n := newApplication(t, pgtest.URL(t), ddl), startNode(t)
			a.exec(`CREATE TABLE membership (active boolean); INSERT INTO membership VALUES (false)`)
			revocation := a.begin(`SELECT pg_current_xact_id()`)
			grant := a.begin(`UPDATE membership SET active = true`)
			revoked := make(chan error, 1)
			go func() {
				_, err := revocation.Exec(t.Context(), `UPDATE membership SET active = false;`+a.insert("left", "ana")+`COMMIT`)
				revoked <- err
			}()
			await(t, func() bool {
				return a.number(`SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'`) > 0
			})
			_, err := grant.Exec(t.Context(), a.insert("joined", "ana")+a.insert("joined", "bo")+`COMMIT`)
			require.NoError(t, err)
			require.NoError(t, <-revoked)

			run(t, n.Intake, a.settings)
			drain(t, a)
			require.Equal(t, members("bo"), n.Tuples())
		})
	}
}

func TestOutboxWithDebeziumsColumnsKeepsOrderAndWarnsWhereItCannot(t *testing.T) {
	server := pgtest.Start(t, "track_commit_timestamp=off")
	for columns, remedy := range map[string]string{
		"": "ADD created_at", ", created_at timestamptz DEFAULT now()": "SET DEFAULT clock_timestamp()",
	} {
		a, n := newApplication(t, server.URL(t), fmt.Sprintf(debeziumTable, columns)), startNode(t)
		for i := range 20 { // the IDs are random, and so give no order
			user := fmt.Sprint(i)
			a.exec(a.insert("joined", user) + a.insert("left", user))
			a.exec(a.insert("joined", "x"+user))
			a.exec(a.insert("left", "x"+user))
		}
		a.exec(a.insert("left", "bo") + a.insert("joined", "bo") + a.insert("subject_joined", "cy"))
		r := run(t, n.Intake, a.settings+", batch: 3")
		drain(t, a)
		require.Equal(t, append([]string{"team:dev#member@user:cy"}, members("bo")...), n.Tuples())
		require.Contains(t, r.log.String(), remedy)
	}
}

func TestOutboxSaysWhatItsTableLacksAndRecovers(t *testing.T) {
	a, n := newApplication(t, pgtest.URL(t), `CREATE SCHEMA app`), startNode(t)
	r := run(t, n.Intake, a.settings+`, table: 'app."Outbox"', envelope: cloudevents`)
	r.awaitError("relayd outbox ddl prints")
	a.exec(`CREATE TABLE app."Outbox" (id serial PRIMARY KEY, type text)`)
	r.awaitError("data or payload")
	a.exec(`ALTER TABLE app."Outbox" ADD payload bytea; INSERT INTO app."Outbox" (payload) VALUES ('\x00ff'), ('` + about("joined", "ana") + `')`)
	await(t, func() bool { return a.number(`SELECT count(*) FROM app."Outbox"`) == 0 })
	require.Equal(t, members("ana"), n.Tuples())
	require.Equal(t, 1, r.count("rejected"))
}

func TestOutboxReplicaThatHangsHoldsUpNobodyAndUndoesNothing(t *testing.T) {
	a, n := newApplication(t, pgtest.URL(t), fmt.Sprintf(debeziumTable, "")), startNode(t)
	a.exec(a.insert("joined", "ana"))
	faulty := &faultyIntake{Intake: n.Intake}
	faulty.down.Store(true)
	hung := run(t, faulty, a.settings)
	await(t, func() bool { return faulty.refusals.Load() > 0 })

	other := run(t, n.Intake, a.settings)
	a.exec(a.insert("left", "ana"))
	drain(t, a)
	other.stop()
	faulty.down.Store(false)
	await(t, func() bool { return hung.count("duplicate") == 1 })
	require.Empty(t, n.Tuples())

	a.exec(a.insert("joined", "bo")) // it has stepped back, and must notice that it is alone
	drain(t, a)
	require.Equal(t, members("bo"), n.Tuples())
}
