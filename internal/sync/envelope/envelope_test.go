package envelope_test

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/relayd/relayd/internal/config"
	"github.com/relayd/relayd/internal/sync/envelope"
	"github.com/relayd/relayd/internal/sync/event"
)

// sample reads a payload that others captured.
func sample(t *testing.T, name string) string {
	t.Helper()
	raw, err := os.ReadFile(filepath.Join("../../../../shared/data/events", name))
	if errors.Is(err, fs.ErrNotExist) {
		t.Skip("../shared/data/events is absent")
	}
	require.NoError(t, err)
	return string(raw)
}

func read(tb testing.TB, setting string) envelope.Envelope {
	tb.Helper()
	v, err := config.Parse("relayd.yaml", []byte(setting))
	require.NoError(tb, err)
	e, err := envelope.Read(v)
	require.NoError(tb, err)
	return e
}

func body(text string) envelope.Message { return envelope.Message{Body: []byte(text)} }

// open returns the events of a message, after checking that each good one would replay as itself.
func open(t *testing.T, setting string, m envelope.Message) []event.Delivery {
	t.Helper()
	deliveries := read(t, setting).Open("sources/app", m)
	for _, d := range deliveries {
		if d.Err == nil {
			again := event.Parse(d.Raw)
			require.NoError(t, again.Err)
			require.Equal(t, d.Event.Content(), again.Event.Content())
		}
	}
	return deliveries
}

func only(t *testing.T, setting string, m envelope.Message) event.Event {
	t.Helper()
	deliveries := open(t, setting, m)
	require.Len(t, deliveries, 1)
	require.NoError(t, deliveries[0].Err)
	return deliveries[0].Event
}

func requireRejected(t *testing.T, setting string, m envelope.Message, eventType, reason string) {
	t.Helper()
	deliveries := open(t, setting, m)
	require.Len(t, deliveries, 1)
	require.ErrorContains(t, deliveries[0].Err, reason)
	require.Equal(t, eventType, deliveries[0].Event.Type)
	require.NotEmpty(t, deliveries[0].Raw)
}

func requireData(t *testing.T, want string, e event.Event) {
	t.Helper()
	raw, err := event.EncodeJSON(e.Data)
	require.NoError(t, err)
	require.Equal(t, want, string(raw))
}

func TestExpressionsFindEveryPart(t *testing.T) {
	stamp := time.Unix(5, 0)
	m := envelope.Message{
		Body: []byte(`{"kind":"joined","n":7,"at":1700000000123,"who":{"id":9007199254740993}}`), Key: []byte("ops"),
		Headers: map[string]string{"x-id": "abc"}, Topic: "team", ID: "team/0/1", Stamp: stamp, Place: "1",
	}
	const setting = `{type: 'topic + "." + body.kind', id: 'headers["x-id"]', time: body.at, time-unit: ms, sequence: body.n, subject: key, data: body.who}`
	e := only(t, setting, m)
	require.Equal(t, map[string]any{
		"specversion": "1.0", "source": "sources/app", "type": "team.joined", "id": "abc", "time": "2023-11-14T22:13:20.123Z", "sequence": "7", "subject": "ops",
	}, e.Attributes)
	requireData(t, `{"id":9007199254740993}`, e)

	d := open(t, "{type: body.kind}", m)[0]
	require.Equal(t, []any{"team/0/1", time.Time{}, stamp, "1"}, []any{d.Event.ID, d.Event.Time, d.Stamp, d.Place})
}

func TestExpressionsReadTimesAndNeverGuessAUnit(t *testing.T) {
	for expression, text := range map[string]string{
		"body": `"2023-11-14T23:13:20.5+01:00"`, "timestamp(body)": `"2023-11-14T22:13:20.5Z"`,
		"body, time-unit: s": "1700000000.5", "body, time-unit: us": "1700000000500000", "body, time-unit: ns": "1700000000500000000",
	} {
		e := only(t, `{type: '"t"', id: '1', time: `+expression+`}`, body(text))
		require.True(t, e.Time.Equal(time.UnixMilli(1700000000500)), "%s: %s", expression, e.Time)
	}
	requireRejected(t, `{type: '"left"', id: '1', time: body}`, body("1700000000"), "left", "needs time-unit")
}

func TestExpressionsSplitAndFilterAndKeepWhatTheyCannotRead(t *testing.T) {
	const setting = `{each: body.changes, if: item.real, type: item.kind}`
	m := body(`{"changes":[{"real":true,"kind":"a"},{"real":false},{"kind":"b"},{"real":true},{"real":true,"kind":"c"}]}`)
	m.ID = "7"
	deliveries := open(t, setting, m)
	require.Len(t, deliveries, 4)
	require.Equal(t, []string{"7/0", "7/4"}, []string{deliveries[0].Event.ID, deliveries[3].Event.ID})
	require.NoError(t, errors.Join(deliveries[0].Err, deliveries[3].Err))
	require.EqualError(t, deliveries[1].Err, "the envelope's if: item.real: is missing")
	require.EqualError(t, deliveries[2].Err, "the envelope's type: item.kind: is missing")
	requireRejected(t, setting, body(`{"changes":7}`), "", "want a list")
	requireRejected(t, setting, body(`<xml/>`), "", "not valid JSON")
}

func TestCloudEventsAreStructuredUnlessHeadersSayOtherwise(t *testing.T) {
	const structured = `{"specversion":"1.0","id":"1","source":"s","type":"inside"}`
	headers := map[string]string{"ce_specversion": "1.0", "ce_id": "50%", "ce_source": "s", "ce_type": "outside"}
	require.Equal(t, "inside", only(t, "cloudevents", body(structured)).Type)
	require.Equal(t, "50%", only(t, "cloudevents", envelope.Message{Body: []byte(structured), Headers: headers}).ID)
	require.Equal(t, "outside", only(t, "cloudevents", envelope.Message{Headers: headers}).Type)
	headers["content-type"] = "Application/CloudEvents+json; charset=utf-8"
	require.Equal(t, "inside", only(t, "cloudevents", envelope.Message{Body: []byte(structured), Headers: headers}).Type)
	require.Empty(t, open(t, "cloudevents", body("")))
	requireRejected(t, "cloudevents", body("\x00\xff"), "", "want a CloudEvent")
}

func TestOutboxRouterMessage(t *testing.T) {
	for payload, key := range map[string]string{
		`{"user":"ana"}`: "ops", `"{\"user\":\"ana\"}"`: `"ops"`, `{"schema":{},"payload":"{\"user\":\"ana\"}"}`: `{"schema":{},"payload":"ops"}`,
	} {
		e := only(t, "debezium-outbox", envelope.Message{Body: []byte(payload), Key: []byte(key), Headers: map[string]string{"id": "u1", "type": "left"}})
		require.Equal(t, []any{"u1", "left", "ops"}, []any{e.ID, e.Type, e.Attributes["subject"]})
		requireData(t, `{"user":"ana"}`, e)
	}
	requireRejected(t, "debezium-outbox", envelope.Message{Body: []byte("{}"), ID: "1"}, "", "found no type")
}

func FuzzOpen(f *testing.F) {
	f.Add([]byte(`{"op":"u","before":{"a":["__debezium_unavailable_value"]},"after":{"a":1},"source":{"table":"t","ts_ms":1,"file":"b.1","pos":1,"snapshot":[]}}`), []byte(`{"a":1}`))
	f.Add([]byte(`{"payload":[{"after":null,"key":[1],"topic":"t","updated":"1.0"}]}`), []byte(`[1]`))
	f.Add([]byte(`[{"resourceType":"USER","operationType":"DELETE","time":1,"representation":"{}"}]`), []byte(nil))
	f.Add([]byte(`payload=%7B%7D`), []byte(`"k"`))
	var envelopes []envelope.Envelope
	for _, setting := range []string{
		"cloudevents", "debezium", "debezium-outbox", "cockroachdb", "keycloak", "github",
		"{each: body, type: item.resourceType, time: item.time, time-unit: s}", "{preset: debezium, data: data.row, subject: key.a}",
	} {
		envelopes = append(envelopes, read(f, setting))
	}
	f.Fuzz(func(t *testing.T, body, key []byte) {
		m := envelope.Message{Body: body, Key: key, Topic: "a.b", ID: "1", AfterGap: true, Headers: map[string]string{"x-github-event": "e", "x-github-delivery": "1", "type": "t"}}
		for _, e := range envelopes {
			for _, d := range e.Open("s", m) {
				if d.Err == nil {
					require.Equal(t, d.Event.Type, event.Parse(d.Raw).Event.Type)
				}
			}
		}
	})
}
