package intake_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/relayd/relayd/internal/node"
	"github.com/relayd/relayd/internal/node/nodetest"
	"github.com/relayd/relayd/internal/sync/intake"
	"github.com/relayd/relayd/internal/sync/ledger"
	"github.com/relayd/relayd/internal/tuples"
	"github.com/relayd/relayd/schema"
)

// teamPack is a pack with the given bodies for its two types.
func teamPack(t *testing.T, team, doc, events string) *schema.Set {
	t.Helper()
	return nodetest.Pack(t, fmt.Sprintf("use expiration\ndefinition user {}\ndefinition team {\n%s\n}\ndefinition doc {\n%s\n}", team, doc), events)
}

// switchPacks changes the packs of a running node, and waits until SpiceDB has taken the change.
func switchPacks(t *testing.T, n nodetest.Node, set *schema.Set, policy intake.PackPolicy) {
	t.Helper()
	inForce, err := n.Intake.UsePacks(t.Context(), set, policy)
	require.NoError(t, err)
	require.True(t, inForce)
	require.NoError(t, n.AwaitReady(t.Context()))
}

func TestChangedPacksApplyAtStartAndSupersededOnesDoNot(t *testing.T) {
	const relations = "relation owner: user\nrelation viewer: user\n"
	first := teamPack(t, "", relations+"permission edit = owner + viewer", "")
	second := teamPack(t, "", relations+"permission edit = owner", "")
	dir := t.TempDir()
	viewerEdits := func(set *schema.Set, policy intake.PackPolicy) bool {
		options := nodetest.Options(t, set)
		options.Store.DataDir, options.PackPolicy = dir, policy
		n := nodetest.Start(t, options)
		n.Write("doc:a#viewer@user:bo")
		defer func() { require.NoError(t, n.Close()) }()
		return n.Allowed("user:bo", "edit", "doc:a")
	}
	require.True(t, viewerEdits(first, intake.PackPolicy{}))
	require.False(t, viewerEdits(second, intake.PackPolicy{}))
	require.False(t, viewerEdits(first, intake.PackPolicy{}), "an old replica undid the rollout")
	require.True(t, viewerEdits(first, intake.PackPolicy{Revert: true}))
	require.True(t, viewerEdits(second, intake.PackPolicy{}))
}

func TestStrandingStopsTheStartAndSaysHowToGoOn(t *testing.T) {
	options := nodetest.Options(t, teamPack(t, "", "relation owner: user\nrelation viewer: user", ""))
	n := nodetest.Start(t, options)
	n.Write("doc:a#owner@user:ana", "doc:a#viewer@user:b", "doc:a#viewer@user:c", "doc:b#viewer@user:b", "doc:c#viewer@user:b")
	require.NoError(t, n.Close())

	changed := nodetest.Options(t, teamPack(t, "", "relation owner: user", ""))
	changed.Store = options.Store
	_, err := node.Open(t.Context(), changed)
	require.ErrorContains(t, err, "doc#viewer: 4, such as doc:a#viewer@user:b doc:a#viewer@user:c doc:b#viewer@user:b\n")
	require.ErrorContains(t, err, "--drop-stranded")
}

// SpiceDB refuses each of these changes as it stands. The applier would then never get past it.
func TestEveryChangeOfSchemaIsRefusedOrApplied(t *testing.T) {
	const member = "relation member: user"
	for name, c := range map[string]struct {
		before, after [2]string // the bodies of team and doc
		stays, goes   []string
	}{
		"a relation goes": {
			before: [2]string{member, "relation owner: user\nrelation viewer: user"}, after: [2]string{member, "relation owner: user"},
			stays: []string{"doc:a#owner@user:ana"}, goes: []string{"doc:a#viewer@user:bo"},
		},
		"a subject type goes": {
			before: [2]string{member, "relation viewer: user | team#member"}, after: [2]string{member, "relation viewer: user"},
			stays: []string{"doc:a#viewer@user:ana"}, goes: []string{"doc:a#viewer@team:t#member"},
		},
		"an expiry becomes required": {
			before: [2]string{member, "relation viewer: user"}, after: [2]string{member, "relation viewer: user with expiration"},
			goes: []string{"doc:a#viewer@user:ana"},
		},
		"a relation becomes a permission": {
			before: [2]string{member + "\nrelation lead: user", "relation viewer: team#member"},
			after:  [2]string{"relation lead: user\npermission member = lead", "relation viewer: team#member"},
			stays:  []string{"doc:a#viewer@team:t#member", "team:t#lead@user:ana"}, goes: []string{"team:t#member@user:bo"},
		},
		"single users go and everyone stays": {
			before: [2]string{member, "relation viewer: user | user:*"}, after: [2]string{member, "relation viewer: user:*"},
			stays: []string{"doc:a#viewer@user:*"}, goes: []string{"doc:b#viewer@user:bo"},
		},
		"everyone goes and single users stay": {
			before: [2]string{member, "relation viewer: user | user:*"}, after: [2]string{member, "relation viewer: user"},
			stays: []string{"doc:b#viewer@user:bo"}, goes: []string{"doc:a#viewer@user:*"},
		},
	} {
		t.Run(name, func(t *testing.T) {
			n := nodetest.Start(t, nodetest.Options(t, teamPack(t, c.before[0], c.before[1], "")))
			n.Write(append(c.stays, c.goes...)...)
			before, after := n.Tuples(), teamPack(t, c.after[0], c.after[1], "")

			_, err := n.Intake.UsePacks(t.Context(), after, intake.PackPolicy{})
			var stranded *ledger.StrandedError
			require.ErrorAs(t, err, &stranded)
			gone := nodetest.Tuple(t, c.goes[0])
			require.Equal(t, map[tuples.Relation][]tuples.Tuple{gone.Kind(): {gone}}, stranded.Samples)
			require.Equal(t, before, n.Tuples())
			require.NotEqual(t, after.Digest, n.Intake.Catalog().Digest)

			switchPacks(t, n, after, intake.PackPolicy{DropStranded: true})
			require.ElementsMatch(t, c.stays, n.Tuples())
		})
	}
}

func TestCaveatsAndTypesComeAndGo(t *testing.T) {
	pack := func(name, parameters, condition string) *schema.Set {
		return nodetest.Pack(t, fmt.Sprintf("definition user {}\ncaveat %[1]s(%[2]s) { %[3]s }\ndefinition %[1]s_doc {\nrelation viewer: user with %[1]s\n}", name, parameters, condition), "")
	}
	n := nodetest.Start(t, nodetest.Options(t, pack("small", "count int, limit int", "count < limit")))
	for problem, set := range map[string]*schema.Set{
		`removes its parameter "limit"`:             pack("small", "count int", "count < 3"),
		`changes the type of its parameter "count"`: pack("small", "count double, limit int", "int(count) < limit"),
	} {
		_, err := n.Intake.UsePacks(t.Context(), set, intake.PackPolicy{DropStranded: true})
		require.ErrorContains(t, err, problem)
	}
	switchPacks(t, n, pack("small", "count int, limit int, slack int", "count < limit + slack"), intake.PackPolicy{})
	switchPacks(t, n, pack("few", "count double", "count < 3.0"), intake.PackPolicy{})
	inSpiceDB, err := n.Engine.ReadModel(t.Context())
	require.NoError(t, err)
	require.Equal(t, []string{"few_doc", "user"}, inSpiceDB.TypeNames())
	require.Nil(t, inSpiceDB.Caveat("small"))
	switchPacks(t, n, pack("small", "count int", "count < 3"), intake.PackPolicy{})
}

func TestMirrorsFollowAChangeOfPacks(t *testing.T) {
	const team, doc = "relation doc: doc", "relation owner: team\nrelation viewer: team"
	n := nodetest.Start(t, nodetest.Options(t, teamPack(t, team, doc, "")))
	own := []string{"doc:a#owner@team:t", "doc:b#viewer@team:t"}
	n.Write(own...)

	switchPacks(t, n, teamPack(t, team, doc, "mirrors: {doc#owner: team#doc}"), intake.PackPolicy{})
	require.Equal(t, append(own, "team:t#doc@doc:a"), n.Tuples())
	switchPacks(t, n, teamPack(t, team, doc, "mirrors: {doc#viewer: team#doc}"), intake.PackPolicy{})
	require.Equal(t, append(own, "team:t#doc@doc:b"), n.Tuples())

	// The source goes, and another with a tuple between the same two objects takes over its mirror.
	n.Write("doc:b#owner@team:t")
	switchPacks(t, n, teamPack(t, team, "relation owner: team", "# again\nmirrors: {doc#owner: team#doc}"), intake.PackPolicy{DropStranded: true})
	require.Equal(t, []string{"doc:a#owner@team:t", "doc:b#owner@team:t", "team:t#doc@doc:a", "team:t#doc@doc:b"}, n.Tuples())
	n.Write("-doc:b#owner@team:t")

	switchPacks(t, n, teamPack(t, team, "relation owner: team", ""), intake.PackPolicy{})
	require.Equal(t, []string{"doc:a#owner@team:t"}, n.Tuples())

	// Tuples that were written to a relation have no place once it is a mirror.
	n.Write("team:t#doc@doc:z")
	_, err := n.Intake.UsePacks(t.Context(), teamPack(t, team, "relation owner: team", "mirrors: {doc#owner: team#doc}"), intake.PackPolicy{})
	require.ErrorContains(t, err, "team#doc: 1, such as team:t#doc@doc:z")
}

func TestAnOlderGrantDoesNotReplaceADroppedOne(t *testing.T) {
	const rule = "events: {shared: [{add: 'doc:a#viewer@user:bo'%s}]}"
	n := nodetest.Start(t, nodetest.Options(t, teamPack(t, "", "relation viewer: user with expiration", fmt.Sprintf(rule, ", until: 2999-01-01T00:00:00Z"))))
	n.Send(nodetest.Event("shared", "2026-01-02T10:00:00Z", "{}"))
	switchPacks(t, n, teamPack(t, "", "relation viewer: user", fmt.Sprintf(rule, "")), intake.PackPolicy{DropStranded: true})
	require.Equal(t, []ledger.Outcome{ledger.Stale}, n.Send(nodetest.Event("shared", "2026-01-02T09:00:00Z", "{}")))
	require.False(t, n.Allowed("user:bo", "viewer", "doc:a"))
	n.Send(nodetest.Event("shared", "2026-01-02T11:00:00Z", "{}"))
	require.True(t, n.Allowed("user:bo", "viewer", "doc:a"))
}
