package envelope_test

import (
	"fmt"
	"math/rand/v2"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/relayd/relayd/internal/node/nodetest"
	"github.com/relayd/relayd/internal/sync/envelope"
	"github.com/relayd/relayd/internal/sync/event"
	"github.com/relayd/relayd/internal/sync/ledger"
)

// The samples' tables stand in for memberships: a product's description and a row's v are its one member.
const (
	teamSchema = "definition user {}\ndefinition team {\n relation member: user\n}"
	teamEvents = `events:
  products.saved: [{set: "team:{data.row.id}#member", to: 'user:{data.row.description.split(" ")[0]}'}]
  products.deleted: [{delete: "team:{data.row.id}"}]
  tbl.saved: [{set: "team:{data.key[0]}#member", to: "user:{data.row.v}"}]
  tbl.deleted: [{delete: "team:{data.key[0]}"}]
  members.saved:
    - {remove: "team:ops#member@user:{data.before.user}", if: data.before != null}
    - add: "team:ops#member@user:{data.row.user}"
  members.deleted: [{remove: "team:ops#member@user:{data.row.user}"}]
  keycloak.realm_role_mapping.create: [{add: "team:{role.id}#member@user:{data.path[1]}", for: role in data.representation}]
  keycloak.realm_role_mapping.delete: [{remove: "team:{role.id}#member@user:{data.path[1]}", for: role in data.representation}]
`
)

func startNode(t *testing.T) nodetest.Node {
	return nodetest.Start(t, nodetest.Options(t, nodetest.Pack(t, teamSchema, teamEvents)))
}

// settle returns the tuples that messages leave, after checking that their order and repeats change nothing.
func settle(t *testing.T, setting string, messages ...envelope.Message) []string {
	t.Helper()
	var deliveries []event.Delivery
	for _, m := range messages {
		deliveries = append(deliveries, open(t, setting, m)...)
	}
	inOrder, backwards := startNode(t), startNode(t)
	outcomes := inOrder.Send(deliveries...)
	require.NotContains(t, outcomes, ledger.Rejected)
	require.NotContains(t, outcomes, ledger.Duplicate)
	slices.Reverse(deliveries)
	backwards.Send(deliveries...)
	rand.Shuffle(len(deliveries), func(i, j int) { deliveries[i], deliveries[j] = deliveries[j], deliveries[i] })
	require.Equal(t, []ledger.Outcome{ledger.Duplicate}, slices.Compact(backwards.Send(deliveries...)))
	require.Equal(t, inOrder.Tuples(), backwards.Tuples())
	return inOrder.Tuples()
}

func TestDebeziumStreamsEndInTheTablesLastState(t *testing.T) {
	for _, name := range []string{"mysql-stream.ndjson", "postgres-stream-no-before.ndjson"} {
		var messages []envelope.Message
		for line := range strings.Lines(sample(t, "debezium/"+name)) {
			messages = append(messages, body(line))
		}
		if last := &messages[len(messages)-1]; strings.HasPrefix(name, "postgres") {
			requireRejected(t, "debezium", *last, "products.deleted", "REPLICA IDENTITY FULL")
			last.Key = []byte(`{"schema":{},"payload":{"id":111}}`)
		}
		tuples := settle(t, "debezium", append(messages, envelope.Message{Key: []byte(`{"id":111}`)})...)
		require.Len(t, tuples, 10, name)
		require.Subset(t, tuples, []string{"team:101#member@user:Small", "team:106#member@user:18oz", "team:110#member@user:new"})
		require.NotContains(t, strings.Join(tuples, " "), "team:111")
	}
}

func TestDebeziumEnvelopesWithAndWithoutSchema(t *testing.T) {
	plain := only(t, "debezium", body(sample(t, "debezium/serde-without-schema.json")))
	wrapped := only(t, "debezium", body(sample(t, "debezium/serde-with-schema.json")))
	require.Equal(t, "customers.saved", plain.Type)
	require.Equal(t, []any{plain.ID, plain.Content()}, []any{wrapped.ID, wrapped.Content()})
	renamed := only(t, `{preset: debezium, type: '"crm." + event.type', data: data.before.first_name}`, body(sample(t, "debezium/serde-update.json")))
	require.Equal(t, []any{"crm.customers.saved", "Anne-Marie"}, []any{renamed.Type, renamed.Data})
}

// change makes a Debezium event about the table members, whose rows are given by their user.
func change(op, before, after, source string) envelope.Message {
	row := func(user string) string {
		if user == "" {
			return "null"
		}
		return `{"user":"` + user + `"}`
	}
	return body(fmt.Sprintf(`{"op":%q,"before":%s,"after":%s,"ts_ms":%d,"source":{"table":"members",%s}}`, op, row(before), row(after), rand.Int32(), source))
}

func TestDebeziumOrder(t *testing.T) {
	ana := []string{"team:ops#member@user:ana"}
	for name, c := range map[string]struct {
		messages []envelope.Message
		want     []string
	}{
		"a snapshot row that was read after its delete had committed": {[]envelope.Message{
			change("r", "", "ana", `"ts_ms":9000,"lsn":5`), change("r", "", "bo", `"ts_ms":9000,"lsn":5`), change("d", "bo", "", `"ts_ms":8000,"lsn":6`),
		}, ana},
		"one millisecond, and positions of different lengths": {[]envelope.Message{
			change("c", "", "bo", `"ts_ms":1,"lsn":99,"sequence":"[\"90\",\"99\"]"`), change("u", "bo", "ana", `"ts_ms":1,"lsn":100,"sequence":"[null,\"100\"]"`),
		}, ana},
		"one second, across binlog files and rows": {[]envelope.Message{
			change("c", "", "bo", `"ts_ms":1000,"file":"bin.999999","pos":900,"row":0`), change("u", "bo", "cy", `"ts_ms":1000,"file":"bin.1000000","pos":4,"row":9`),
			change("u", "cy", "ana", `"ts_ms":1000,"file":"bin.1000000","pos":4,"row":10`),
		}, ana},
		"removed, added and removed again in one transaction": {[]envelope.Message{
			change("d", "bo", "", `"ts_ms":1,"lsn":1`), change("c", "", "bo", `"ts_ms":1,"lsn":2`), change("d", "bo", "", `"ts_ms":1,"lsn":3`),
		}, []string{}},
		"a change of primary key": {[]envelope.Message{
			change("d", "ana", "", `"ts_ms":1,"lsn":1`), {Key: []byte(`{"id":1}`), Topic: "db.members"}, change("c", "", "ana", `"ts_ms":1,"lsn":1`),
		}, ana},
		"a large value that did not change": {[]envelope.Message{change("u", "ana", "__debezium_unavailable_value", `"ts_ms":1,"lsn":1`)}, ana},
	} {
		t.Run(name, func(t *testing.T) { require.Equal(t, c.want, settle(t, "debezium", c.messages...)) })
	}
}

func TestDebeziumWithoutItsTimeFollowsTheBroker(t *testing.T) {
	grant, waited := change("c", "", "ana", `"ts_ms":2000,"file":"bin.1","pos":1`), change("d", "ana", "", `"ts_ms":1000,"file":"bin.1","pos":2`)
	grant.Stamp, waited.Stamp = time.Unix(3, 0), time.Unix(3, 0)
	require.Empty(t, settle(t, "{preset: debezium, time: 'null'}", grant, waited))
}

func TestARuleThatNeedsWhatTheChangeLacksFailsAndDoesNotSkipTheRemoval(t *testing.T) {
	n := startNode(t)
	keyOnly := change("d", "", "", `"ts_ms":1,"lsn":1`)
	keyOnly.Key = []byte(`{"id":1}`)
	for _, deliveries := range [][]event.Delivery{
		open(t, "debezium", change("u", "", "ana", `"ts_ms":1,"lsn":1`)),
		open(t, "debezium", change("c", "", "__debezium_unavailable_value", `"ts_ms":1,"lsn":1`)),
		open(t, "debezium", keyOnly),
		open(t, "cockroachdb", envelope.Message{Body: []byte(`{"after":{"user":"ana"},"updated":"1.0"}`), Key: []byte("[1]"), Topic: "members"}),
		open(t, "keycloak", body(`{"time":1,"resourceType":"REALM_ROLE_MAPPING","operationType":"DELETE","resourcePath":"users/1/role-mappings/realm"}`)),
	} {
		require.NoError(t, deliveries[0].Err)
		require.Equal(t, []ledger.Outcome{ledger.Rejected}, n.Send(deliveries...))
	}
}

func TestDebeziumSkipsOnlyWhatChangesNoRow(t *testing.T) {
	for _, notice := range []string{"", "null", `{"schema":null,"payload":null}`, `{"ts_ms":1}`, `{"status":"BEGIN","id":"1","event_count":null}`, `{"source":{},"ddl":"ALTER"}`, `{"op":"m"}`} {
		require.Empty(t, open(t, "debezium", body(notice)), notice)
	}
	requireRejected(t, "debezium", body(`{"id":1,"user":"ana","__deleted":"true"}`), "", "transform that flattens")
	requireRejected(t, "debezium", change("t", "", "", `"ts_ms":1`), "members.deleted", "truncated")
	requireRejected(t, "debezium", change("u", "ana", "", `"ts_ms":1`), "", "after is missing")
	requireRejected(t, "debezium", change("d", "ana", "", `"lsn":1`), "members.deleted", "cannot be ordered")
}

func TestChangefeedWebhooks(t *testing.T) {
	upsert, remove := body(sample(t, "cockroachdb/webhook.upsert.json")), body(sample(t, "cockroachdb/webhook.delete.json"))
	require.Equal(t, []string{"team:42#member@user:99", "team:99#member@user:42"}, settle(t, "cockroachdb", upsert))
	require.Empty(t, settle(t, "cockroachdb", upsert, body(sample(t, "cockroachdb/webhook.resolved.json")), remove))
}

func TestChangefeedOrdersByTheWholeTimestamp(t *testing.T) {
	row := func(after, updated string) envelope.Message {
		return envelope.Message{Body: fmt.Appendf(nil, `{"after":%s,"updated":%q}`, after, updated), Key: []byte(`["ops"]`), Topic: "app.public.tbl"}
	}
	require.Equal(t, []string{"team:ops#member@user:3"}, settle(t, "cockroachdb",
		row(`{"v":1}`, "1700000000000000000.0000000011"), row("null", "1700000000000000001.0000000000"),
		row(`{"v":2}`, "1700000000000000001.0000000009"), row(`{"v":3}`, "1700000000000000001.0000000010")))
	requireRejected(t, "cockroachdb", row("null", ""), "tbl.deleted", "WITH updated")
	requireRejected(t, "cockroachdb", envelope.Message{Body: []byte(`{"v":1,"updated":"1.0"}`), Topic: "tbl"}, "", "envelope = wrapped")
}

func TestKeycloakRoleMappings(t *testing.T) {
	grant, revocation := sample(t, "keycloak/realm-role-mapping.create.json"), sample(t, "keycloak/realm-role-mapping.delete.json")
	e := only(t, "keycloak", body(revocation))
	require.Equal(t, []any{"1e2abec5-bf62-42b1-a000-8773cf177fab", "keycloak.realm_role_mapping.delete"}, []any{e.ID, e.Type})
	require.True(t, e.Time.Equal(time.UnixMilli(1727796557187)))
	require.Equal(t, []string{"team:f546a993-e54c-441e-861d-300d0b4624d5#member@user:1212"}, settle(t, "keycloak", body(grant), body(revocation)))

	// Older versions give no ID, and whole seconds.
	anonymous := strings.Replace(grant, `"id"`, `"other"`, 1)
	require.Empty(t, settle(t, "keycloak", body("["+anonymous+","+strings.Replace(anonymous, "CREATE", "DELETE", 1)+"]")))
	require.Empty(t, open(t, "keycloak", body(strings.Replace(grant, "{", `{"error":"forbidden",`, 1))))
	require.Empty(t, open(t, "keycloak", body(`{"type":"LOGIN","realmId":"r","time":1}`)))
	requireRejected(t, "keycloak", body(`{"hello":1}`), "", "not a Keycloak admin event")
}

func TestGitHubWebhooks(t *testing.T) {
	for file, eventType := range map[string]string{
		"member.added": "member.added", "member.edited": "member.edited", "membership.added": "membership.team.added",
		"membership.removed": "membership.team.removed", "membership.removed.with-deleted-team": "membership.team.removed",
		"organization.member_added": "organization.member_added", "repository.created": "repository.created",
		"repository.transferred": "repository.transferred", "team.added_to_repository": "team.added_to_repository",
		"team.created": "team.created", "team.deleted": "team.deleted", "team.removed_from_repository": "team.removed_from_repository",
	} {
		payload := sample(t, "github/"+file+".json")
		name, _, _ := strings.Cut(file, ".")
		headers := map[string]string{"x-github-event": name, "x-github-delivery": "d1"}
		e := only(t, "github", envelope.Message{Body: []byte(payload), Headers: headers})
		require.Equal(t, []any{"d1", "com.github." + eventType, time.Time{}}, []any{e.ID, e.Type, e.Time})
		require.Equal(t, e, only(t, "github", envelope.Message{Body: []byte("payload=" + url.QueryEscape(payload)), Headers: headers}))
		delete(headers, "x-github-delivery")
		requireRejected(t, "github", envelope.Message{Body: []byte(payload), Headers: headers}, e.Type, "X-GitHub-Delivery")
	}
}
