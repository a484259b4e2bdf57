package sourcetest

import (
	"context"
	"fmt"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/stretchr/testify/require"

	"github.com/relayd/relayd/internal/pgtest"
	"github.com/relayd/relayd/internal/sync/event"
	"github.com/relayd/relayd/internal/sync/source"
)

// An Outbox is relayd's own table, in a PostgreSQL of its own.
type Outbox struct {
	tb     testing.TB
	server *pgtest.Server
	url    string
	db     *pgxpool.Pool
}

// StartOutbox runs an outbox until the test ends.
func StartOutbox(tb testing.TB) *Outbox {
	tb.Helper()
	o := &Outbox{tb: tb, server: pgtest.Start(tb)}
	o.url = o.server.URL(tb)
	ddl, err := source.OutboxDDL(source.DefaultOutboxTable, source.PostgreSQL)
	require.NoError(tb, err)
	pgtest.Exec(tb, o.url, ddl)
	o.db, err = pgxpool.New(context.Background(), o.url)
	require.NoError(tb, err)
	tb.Cleanup(o.db.Close)
	return o
}

// Settings implements [Broker].
func (o *Outbox) Settings() string { return fmt.Sprintf("kind: outbox, url: %q", o.url) }

// Publish spreads each event over the columns. What is no event becomes the data of a row with no type.
func (o *Outbox) Publish(messages ...string) {
	o.tb.Helper()
	var types, data, times []string
	for _, message := range messages {
		d := event.Parse([]byte(message))
		if d.Err != nil {
			d.Event = event.Event{Data: strings.ToValidUTF8(strings.ReplaceAll(message, "\x00", ""), "")}
		}
		raw, err := event.EncodeJSON(d.Event.Data)
		require.NoError(o.tb, err)
		at, _ := d.Event.Attributes["time"].(string)
		types, data, times = append(types, d.Event.Type), append(data, string(raw)), append(times, at)
	}
	_, err := o.db.Exec(o.tb.Context(), `INSERT INTO relayd_outbox (type, data, created_at)
		SELECT type, data::jsonb, coalesce(nullif(at, '')::timestamptz, clock_timestamp())
		FROM unnest($1::text[], $2::text[], $3::text[]) AS given (type, data, at)`, types, data, times)
	require.NoError(o.tb, err)
}

// Waiting implements [Broker].
func (o *Outbox) Waiting() (count int) {
	o.tb.Helper()
	require.NoError(o.tb, o.db.QueryRow(o.tb.Context(), `SELECT count(*) FROM relayd_outbox`).Scan(&count))
	return count
}

// Stop implements [Broker].
func (o *Outbox) Stop() { o.server.Stop(o.tb) }

// Restart implements [Broker].
func (o *Outbox) Restart() {
	o.server.Restart(o.tb)
	o.db.Reset()
}
