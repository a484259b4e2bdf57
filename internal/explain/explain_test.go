package explain_test

import (
	"fmt"
	"regexp"
	"testing"

	"github.com/stretchr/testify/require"
	"google.golang.org/protobuf/types/known/structpb"

	"github.com/relayd/relayd/internal/freshness"
	"github.com/relayd/relayd/internal/node/nodetest"
	"github.com/relayd/relayd/internal/query"
	"github.com/relayd/relayd/internal/tuples"
)

const schemaText = `
caveat at_desk(desk int, own int) { desk == own }
definition user {}
definition team {
	relation member: user | team#member
}
definition folder {
	relation viewer: user | user:* | team:* | team#member
	permission view = viewer
}
definition doc {
	relation folder: folder | team
	relation owner: user | user with at_desk
	relation banned: user
	permission view = (owner + folder->view) - banned
	permission move = folder.all(view)
}`

const eventsText = `
events:
  joined: [{add: "team:{data.team}#member@user:{data.user}"}]
  seated: [{add: "doc:plan#owner@user:{data.user}", caveat: {name: at_desk, context: {own: 7}}}]`

var directOrigin = regexp.MustCompile(`(?m)^.*by relayd\.tuples\.written.*\n`)

func TestExplanations(t *testing.T) {
	n := nodetest.Start(t, nodetest.Options(t, nodetest.Pack(t, schemaText, eventsText)))
	joined := nodetest.Event("joined", "2026-01-02T10:00:00Z", `{"team":"ops","user":"ana"}`)
	seated := nodetest.Event("seated", "2026-01-02T11:00:00Z", `{"user":"dee"}`)
	n.Send(joined, seated)
	n.Write("doc:plan#folder@folder:a", "doc:plan#folder@folder:b", "folder:b#viewer@team:ops#member",
		"doc:plan#owner@user:ben", "doc:plan#banned@user:ben", "doc:open#folder@folder:open", "folder:open#viewer@user:*",
		"team:x#member@team:y#member", "team:y#member@team:x#member", "team:y#member@user:eve", "folder:loop#viewer@team:x#member")
	n.Write("doc:mixed#folder@folder:open", "doc:mixed#folder@team:ops", "folder:teams#viewer@team:*")
	for i := range 20 {
		n.Write(fmt.Sprintf("doc:many#folder@folder:f%02d", i))
	}
	ask := func(subject, permission, resource string, context map[string]any) string {
		values, err := structpb.NewStruct(context)
		require.NoError(t, err)
		check := tuples.Check{Subject: nodetest.Subject(t, subject), Permission: permission, Resource: nodetest.Subject(t, resource).Object}
		e, err := n.Explainer().Explain(t.Context(), query.Question{Check: check, Context: values}, freshness.Need{})
		require.NoError(t, err)
		return "\n" + directOrigin.ReplaceAllString(e.String(), "")
	}

	require.Equal(t, `
allowed: user:ana view doc:plan
✓ doc:plan#view = (owner + folder->view) - banned
├─ ✓ owner + folder->view
│  └─ ✓ folder->view
│     └─ ✓ doc:plan#folder@folder:b
│        └─ ✓ folder:b#view = viewer
│           └─ ✓ folder:b#viewer
│              └─ ✓ folder:b#viewer@team:ops#member
│                 └─ ✓ team:ops#member
│                    └─ ✓ team:ops#member@user:ana
│                         by joined at 2026-01-02T10:00:00Z (source test, id `+joined.Event.ID+`)
└─ unless ✗ doc:plan#banned (does not apply)
`, ask("user:ana", "view", "doc:plan", nil))

	require.Equal(t, `
denied: user:ben view doc:plan
✗ doc:plan#view = (owner + folder->view) - banned
├─ ✓ owner + folder->view
│  └─ ✓ doc:plan#owner
│     └─ ✓ doc:plan#owner@user:ben
└─ unless ✓ doc:plan#banned (this excludes)
   └─ ✓ doc:plan#banned@user:ben
`, ask("user:ben", "view", "doc:plan", nil))

	for want, got := range map[string]string{
		"✗ doc:mixed#folder@team:ops (team has no view)":              ask("user:ana", "move", "doc:mixed", nil),
		"✓ folder:teams#viewer@team:*":                                ask("team:ops#member", "view", "folder:teams", nil),
		"✗ team:ops#member (no tuple)":                                ask("user:zed", "view", "doc:plan", nil),
		"conditional: user:dee view doc:plan (missing context: desk)": ask("user:dee", "view", "doc:plan", nil),
		"? doc:plan#owner@user:dee (caveat at_desk needs desk)":       ask("user:dee", "view", "doc:plan", nil),
		"✓ doc:plan#owner@user:dee (caveat at_desk holds)":            ask("user:dee", "view", "doc:plan", map[string]any{"desk": 7}),
		"✗ doc:plan#owner@user:dee (caveat at_desk does not hold)":    ask("user:dee", "view", "doc:plan", map[string]any{"desk": 8, "own": 8}),
		"✓ folder:open#viewer@user:*":                                 ask("user:zed", "view", "doc:open", nil),
		"✗ folder.all(view)\n   ├─ ✗ doc:plan#folder@folder:a":        ask("user:ana", "move", "doc:plan", nil),
		"✗ folder.all(view) (it has no folder)":                       ask("user:ana", "move", "doc:none", nil),
		"✗ folder->view (and 12 more)":                                ask("user:ana", "view", "doc:many", nil),
		"✓ team:y#member@user:eve":                                    ask("user:eve", "view", "folder:loop", nil),
		"allowed: team:ops#member view folder:b":                      ask("team:ops#member", "view", "folder:b", nil),
		`denied: user:a\nb view folder:a`:                             ask("user:a\nb", "view", "folder:a", nil),
	} {
		require.Contains(t, got, want)
	}
}
