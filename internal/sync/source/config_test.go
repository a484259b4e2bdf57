package source_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/relayd/relayd/internal/sync/source"
)

var badSources = map[string]string{
	"a b: {kind: nats}":                          "1: a b: a source's name",
	"- kind: nats":                               "1: want lines of the form key: value",
	"a:\n  url: x":                               `1: a: "kind" is required`,
	"a:\n  kind: rabbit":                         "2: a.kind: want one of outbox, nats, kafka, webhook",
	"a:\n  kind: outbox":                         `1: a: "url" is required`,
	"a:\n  kind: outbox\n  topics: [x]":          `3: a: unknown key "topics"; the keys here are batch,`,
	"a:\n  kind: kafka\n  topic: x":              `3: a: unknown key "topic"; write "topics"`,
	"a:\n  kind: kafka\n  topics: []":            "3: a.topics: cannot be empty",
	"a:\n  kind: outbox\n  poll-interval: 50":    "3: a.poll-interval: want a duration with its unit",
	"a:\n  kind: outbox\n  batch: 0":             "3: a.batch: want a whole number from 1",
	"a:\n  kind: outbox\n  table: my outbox":     "3: a.table: want a table's name",
	"a:\n  kind: outbox\n  url: u:hunter2@host":  "3: a.url: want a URL",
	"a:\n  kind: nats\n  stream: a.b":            "3: a.stream: want a name with no dot",
	"a:\n  kind: nats\n  tls:\n    cert: c":      "3: a.tls: cert and key go together",
	"a:\n  kind: nats\n  tls:\n    ca: tls.go":   "4: a.tls.ca: tls.go holds no PEM certificate",
	"a:\n  kind: webhook":                        `1: a: a webhook needs either "secret"`,
	"a:\n  kind: webhook\n  key: hunter2":        "3: a.key: want at least 16 characters",
	"a:\n  kind: webhook\n  envelope: gitlab":    "3: a.envelope: want one of",
	"a:\n  kind: nats\n  envelope: {id: body.i}": `3: a.envelope: "type" is required`,

	"a:\n  kind: nats\n  envelope:\n    type: member.added":                        `4: a.envelope.type: in "member.added": undeclared reference`,
	"a: {kind: kafka, sasl: {mechanism: GSSAPI, user: u, password: hunter2}}":      "1: a.sasl: the mechanism is PLAIN",
	"a: {kind: webhook, key: 0123456789abcdef, secret: 0123456789abcdef}":          "1: a: a webhook needs either",
	"a: {kind: webhook, key: 0123456789abcdef, envelope: {type: body.type}}":       `1: a: a webhook's envelope needs "id"`,
	"a: {kind: webhook, key: 0123456789abcdef}\na: {kind: outbox, url: postgres:}": "2: a: is given on line 1 already",
}

func TestMistakesInASourceNameTheirLineAndNoSecret(t *testing.T) {
	for text, want := range badSources {
		_, err := readSources(text)
		require.ErrorContains(t, err, "relayd.yaml:"+want, text)
		require.NotContains(t, err.Error(), "hunter2")
	}
}

func TestOutboxDDLTakesOnlyANameAndAKnownDialect(t *testing.T) {
	ddl, err := source.OutboxDDL("app.outbox", source.CockroachDB)
	require.NoError(t, err)
	require.Contains(t, ddl, "CREATE TABLE app.outbox (")
	_, err = source.OutboxDDL("my outbox", source.PostgreSQL)
	require.ErrorContains(t, err, "want a table's name")
	_, err = source.OutboxDDL("outbox", "mysql")
	require.ErrorContains(t, err, "postgres or cockroachdb")
}

func FuzzSources(f *testing.F) {
	for text := range badSources {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if strings.Contains(text, "/") || strings.Contains(text, `\`) {
			t.Skip("it could name a file outside this folder")
		}
		if _, err := readSources(text); err != nil {
			require.True(t, strings.HasPrefix(err.Error(), "relayd.yaml:"), err)
		}
	})
}
