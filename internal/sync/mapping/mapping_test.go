package mapping_test

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/stretchr/testify/require"

	"github.com/relayd/relayd/internal/model"
	"github.com/relayd/relayd/internal/sync/event"
	"github.com/relayd/relayd/internal/sync/mapping"
	"github.com/relayd/relayd/internal/tuples"
)

const testSchema = `use expiration
caveat office(network string, floor int, notes any) { network != "" && floor > 0 && notes != null }
definition user {}
definition team {
	relation member: user
	relation doc: doc
}
definition doc {
	relation team: team
	relation owner: user
	relation viewer: user | user:* | team#member
	relation guest: user with expiration | user
	relation onsite: user with office
	relation mixed: team | team#member
	permission view = owner + viewer
}`

func testModel(tb testing.TB) *model.Model {
	tb.Helper()
	m, err := model.Compile("schema.zed", testSchema)
	require.NoError(tb, err)
	return m
}

// ruleFile has a mirror, and maps the type e by the steps, which start on line 5.
func ruleFile(steps string) mapping.File {
	return mapping.File{Name: "events.yaml", Text: "mirrors:\n  doc#team: team#doc\nevents:\n  e:\n    " + strings.ReplaceAll(steps, "\n", "\n    ")}
}

func compile(tb testing.TB, m *model.Model, steps string) *mapping.Rules {
	tb.Helper()
	rules, err := mapping.Compile(m, []mapping.File{ruleFile(steps)})
	require.NoError(tb, err)
	return rules
}

func eventOf(eventType, data string) event.Delivery {
	return event.Parse(fmt.Appendf(nil, `{"specversion":"1.0","source":"app","id":"1","subject":"plan","time":"2026-01-02T10:00:00Z","type":%q,"data":%s}`, eventType, data))
}

func spell(effect tuples.Effect) string {
	var parts []string
	for _, p := range effect.Removes {
		parts = append(parts, "-"+p.String())
	}
	for _, g := range effect.Adds {
		text := "+" + g.String() + " " + g.Caveat + g.Context
		if at, ok := g.ExpiresAt(); ok {
			text += at.Format(time.RFC3339)
		}
		parts = append(parts, strings.TrimSpace(text))
	}
	return strings.Join(parts, ", ")
}

const (
	addOwner   = "- add: doc:{data.id}#owner@user:{data.user}"
	setMembers = "- set: team:t#member\n  to: user:{m}\n  for: m in data.members"
	setRole    = "- remove: doc:a#owner|viewer@user:ana\n- add: doc:a#{data.role}@user:ana\n  if: data.role != 'none'"
	addGuest   = "- add: doc:a#guest@user:ana\n  until: "
	addOnsite  = "- add: doc:a#onsite@user:ana\n  caveat: "
)

var effects = []struct{ name, steps, data, want string }{
	{"a value is never parsed again", addOwner, `{"id":"a#viewer@user:x","user":"{data.id}"}`, "+doc:a#viewer@user:x#owner@user:{data.id}"},
	{"integers keep their digits", addOwner, `{"id":9007199254740993,"user":123456789012345678901234}`, "+doc:9007199254740993#owner@user:123456789012345678901234"},
	{"integers pass through CEL whole", "- delete: doc:{data.ids[0]}", `{"ids":[9007199254740993]}`, "-doc:9007199254740993"},
	{"attributes", "- delete: doc:{event.subject}", `{}`, "-doc:plan"},
	{"braces and quotes inside a slot", `- delete: 'doc:{ {"}": "x"}[data.k] }'`, `{"k":"}"}`, "-doc:x"},
	{"a folded line", "- delete: >\n    doc:{data.id}\n", `{"id":"a"}`, "-doc:a"},
	{"the values of one ID stay apart", "- delete: doc:{data.a}/{data.b}", `{"a":"x/y","b":"50%"}`, "-doc:x%2Fy/50%25"},
	{"one value with a prefix is left alone", "- delete: doc:of/{data.a}", `{"a":"x/y%"}`, "-doc:of/x/y%"},
	{"a type from a value", "- delete: '{data.type}:a'", `{"type":"team"}`, "-team:a"},
	{"set", setMembers, `{"members":["ana",7]}`, "-team:t#member, +team:t#member@user:ana, +team:t#member@user:7"},
	{"set to an empty list still removes", setMembers, `{"members":[]}`, "-team:t#member"},
	{"set to several", "- set: doc:a#viewer\n  to: ['user:*', team:t#member]", `{}`, "-doc:a#viewer, +doc:a#viewer@user:*, +doc:a#viewer@team:t#member"},
	{"an if on the item filters", setMembers + "\n  if: m != 'bo'", `{"members":["bo"]}`, "-team:t#member"},
	{"an if on the event skips the whole step", setMembers + "\n  if: has(data.members)", `{}`, ""},
	{"a set of each item", "- set: doc:{d}#owner\n  to: user:ana\n  for: d in data.docs", `{"docs":["a","b"]}`, "-doc:a#owner, -doc:b#owner, +doc:a#owner@user:ana, +doc:b#owner@user:ana"},
	{"a remove over no items", "- remove: doc:a#owner\n  for: d in data.docs", `{"docs":[]}`, ""},
	{"any resource", "- remove: team:*#member@user:ana", `{}`, "-team:*#member@user:ana"},
	{"a role", setRole, `{"role":"owner"}`, "-doc:a#owner@user:ana, -doc:a#viewer@user:ana, +doc:a#owner@user:ana"},
	{"no role", setRole, `{"role":"none"}`, "-doc:a#owner@user:ana, -doc:a#viewer@user:ana"},
	{"until a value", addGuest + "{data.end}", `{"end":"2027-01-01T01:00:00+01:00"}`, "+doc:a#guest@user:ana 2027-01-01T00:00:00Z"},
	{"until a date", addGuest + "2027-01-01T00:00:00Z", `{}`, "+doc:a#guest@user:ana 2027-01-01T00:00:00Z"},
	{"until a sum", addGuest + "timestamp(event.time) + duration('1h')", `{}`, "+doc:a#guest@user:ana 2026-01-02T11:00:00Z"},
	{"until never", addGuest + "data.?end", `{}`, "+doc:a#guest@user:ana"},
	{"a caveat", addOnsite + "office", `{}`, "+doc:a#onsite@user:ana office"},
	{"a caveat with values", addOnsite + `{name: office, context: {network: "{data.net}", floor: 3}}`, `{"net":"lab"}`, `+doc:a#onsite@user:ana office{"floor":3,"network":"lab"}`},
	{"no steps", "[]", `{}`, ""},
}

func TestEffects(t *testing.T) {
	m := testModel(t)
	for _, c := range effects {
		t.Run(c.name, func(t *testing.T) {
			effect, err := compile(t, m, c.steps).Map(eventOf("e", c.data).Event)
			require.NoError(t, err)
			require.Equal(t, c.want, spell(effect))
		})
	}
}

var rejections = []struct{ steps, data, want string }{
	{addOwner, `{"id":"a"}`, "data.user: is missing (events.yaml:5)"},
	{addOwner, `{"id":"a","user":"*"}`, `data.user: "*" is not an ID`},
	{addOwner, `{"id":"","user":"ana"}`, "data.id: an ID cannot be empty"},
	{addOwner, `{"id":null,"user":"ana"}`, "data.id: want a string or an integer, got null"},
	{addOwner, `{"id":1.0,"user":"ana"}`, "data.id: want a string or an integer"},
	{addOwner, `[]`, "data.id: is missing"},
	{"- remove: doc:{data.id}#owner", `{"id":"*"}`, `"*" is not an ID`},
	{"- delete: doc:{data.a}/{data.a}", `{"a":"` + strings.Repeat("x", 600) + `"}`, "too long"},
	{"- delete: '{data.type}:a'", `{"type":"relayd/cursor"}`, "data.type: there is no type"},
	{setMembers, `{"members":"ana"}`, "data.members: want a list, got a string"},
	{setMembers, `{"members":null}`, "data.members: want a list, got null"},
	{setMembers, `{"members":["ana",{}]}`, "data.members[1]: m: want a string or an integer, got an object"},
	{setRole, `{"role":"admn"}`, `data.role: doc has no relation "admn"`},
	{setRole, `{"role":"view"}`, "is a permission"},
	{setRole, `{"role":"team"}`, "doc#team does not take user"},
	{"- remove: doc:a#{data.role}", `{"role":"owner|viewer"}`, "has no relation"},
	{"- add: team:t#{data.r}@doc:a", `{"r":"doc"}`, "team#doc mirrors doc#team"},
	{"- delete: doc:a\n  if: data.gone", `{"gone":"yes"}`, "data.gone: want true or false, got a string"},
	{addGuest + "data.end", `{"end":"2027-01-01"}`, "data.end: want RFC 3339"},
	{addOnsite + "{name: office, context: '{data}'}", `{"floor":"high"}`, "floor"},
	{addOnsite + "{name: office, context: '{data}'}", `{"colour":"red"}`, "colour"},
	{addOnsite + "{name: office, context: '{data}'}", `{"notes":[{"a":"\u0000"}]}`, `\u0000`},
	{addOnsite + "{name: office, context: '{data}'}", `{"network":"` + strings.Repeat("x", model.MaxTupleContext) + `"}`, "over the limit"},
}

func TestBadValuesAreRejectedByName(t *testing.T) {
	m := testModel(t)
	for _, c := range rejections {
		effect, err := compile(t, m, c.steps).Map(eventOf("e", c.data).Event)
		require.ErrorContains(t, err, c.want)
		require.True(t, effect.Empty(), c.want)
	}
}

func TestPacksThatMapOneTypeRunAsOne(t *testing.T) {
	rules, err := mapping.Compile(testModel(t), []mapping.File{
		{Name: "a", Text: "events: {user.deleted: [delete: 'user:{data.id}'], user.saved: []}"},
		{Name: "b", Text: "events: {user.deleted: [delete: 'doc:of-{data.id}']}"},
	})
	require.NoError(t, err)
	effect, err := rules.Map(eventOf("user.deleted", `{"id":"ana"}`).Event)
	require.NoError(t, err)
	require.Equal(t, "-user:ana, -doc:of-ana", spell(effect))
	require.True(t, rules.Removes("user.deleted"))
	require.False(t, rules.Removes("user.saved"))

	_, err = rules.Map(eventOf("user.deletd", `{}`).Event)
	require.ErrorIs(t, err, mapping.ErrNoRule)
	require.ErrorContains(t, err, "there are rules for user.deleted, user.saved")
}

// FuzzMap holds that whatever rules and data are accepted ask only for what SpiceDB will store.
func FuzzMap(f *testing.F) {
	for _, c := range effects {
		f.Add(c.steps, c.data)
	}
	for _, c := range rejections[:7] {
		f.Add(c.steps, c.data)
	}
	m := testModel(f)
	f.Fuzz(func(t *testing.T, steps, data string) {
		rules, err := mapping.Compile(m, []mapping.File{ruleFile(steps)})
		if err != nil {
			require.Regexp(t, `^events\.yaml:[1-9]\d*: `, err.Error())
			return
		}
		effect, _ := rules.Map(eventOf("e", data).Event)
		for _, g := range effect.Adds {
			require.NoError(t, rules.CheckAdd(g))
			require.NoError(t, tuples.CheckID(g.Resource.ID))
			back, err := tuples.ParseKey(g.Key())
			require.NoError(t, err)
			require.Equal(t, g.Tuple, back)
		}
		for _, p := range effect.Removes {
			require.NoError(t, rules.CheckRemove(p))
			require.True(t, p.Resource.ID != tuples.Any || strings.Contains(steps, "*") || strings.ContainsAny(steps, `\!`), "data chose any resource")
		}
	})
}

// FuzzCompositeIDs holds that different values never make one ID.
func FuzzCompositeIDs(f *testing.F) {
	f.Add("a/b", "c", "d", "a", "b/c", "d")
	f.Add("a%2Fb", "c", "d", "a/b", "c", "d")
	f.Add("a", "b-x", "c", "a", "b", "x-xc")
	rules := compile(f, testModel(f), "- delete: doc:{data[0]}/{data[1]}-x{data[2]}")
	f.Fuzz(func(t *testing.T, a, b, c, x, y, z string) {
		if !utf8.ValidString(strings.Join([]string{a, b, c, x, y, z}, " ")) {
			t.Skip()
		}
		idOf := func(values ...string) string {
			data, err := json.Marshal(values)
			require.NoError(t, err)
			effect, err := rules.Map(eventOf("e", string(data)).Event)
			if err != nil {
				t.Skip()
			}
			return effect.Removes[0].Resource.ID
		}
		require.Equal(t, a == x && b == y && c == z, idOf(a, b, c) == idOf(x, y, z))
	})
}
