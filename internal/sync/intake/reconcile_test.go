package intake_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/relayd/relayd/internal/fault"
	"github.com/relayd/relayd/internal/node/nodetest"
	"github.com/relayd/relayd/internal/sync/event"
	"github.com/relayd/relayd/internal/sync/intake"
	"github.com/relayd/relayd/internal/sync/ledger"
)

func reconcile(t *testing.T, n nodetest.Node, options intake.ReconcileOptions, snapshot ...event.Delivery) (ledger.Report, error) {
	reconciler, err := n.Intake.NewReconciler(t.Context(), operator, options)
	if err != nil {
		return ledger.Report{}, err
	}
	for _, d := range snapshot {
		require.NoError(t, reconciler.Add(d))
	}
	return reconciler.Finish(t.Context())
}

func TestReconcilingMendsAndSpares(t *testing.T) {
	onEveryStore(t, func(t *testing.T, start func() nodetest.Node) {
		n := start()
		n.Send(at(1, "doc.shared", "a", "same"), at(1, "doc.shared", "a", "extra"), at(1, "doc.moved", "a", "old"), at(1, "team.members_set", "t", []string{"outside"}))
		n.Write("doc:a#banned@user:same")
		asOf := time.Now()
		n.Send(eventAt(asOf.Add(time.Second), "doc.shared", "a", "newer"), eventAt(asOf.Add(time.Second), "doc.unshared", "a", "revoked"))
		snapshot := []event.Delivery{
			at(1, "doc.shared", "a", "same"), at(1, "doc.shared", "a", "missing"), at(1, "doc.shared", "a", "revoked"),
			at(2, "doc.moved", "a", "new"), at(1, "doc.moved", "a", "superseded"), at(1, "team.members_set", "t", []string{"other"}),
		}
		before, options := n.Tuples(), intake.ReconcileOptions{AsOf: asOf, Types: []string{"doc"}}

		shown, err := reconcile(t, n, options, snapshot...)
		require.NoError(t, err)
		require.Equal(t, ledger.Differences{Missing: 2, Extra: 2, Spared: 3}, shown.Differences)
		require.Equal(t, []int{4, 1, 5}, []int{shown.SnapshotTuples, shown.OutOfScope, shown.LedgerTuples})
		require.Equal(t, before, n.Tuples())

		options.Apply = true
		applied, err := reconcile(t, n, options, snapshot...)
		require.NoError(t, err)
		require.Equal(t, shown.Differences, applied.Differences)
		require.Equal(t, []string{
			"doc:a#banned@user:same", "doc:a#folder@folder:new", "doc:a#viewer@user:missing", "doc:a#viewer@user:newer",
			"doc:a#viewer@user:same", "folder:new#doc@doc:a", "team:t#member@user:outside",
		}, n.Tuples())

		// A grant that was delayed, and whose revocation was lost.
		require.Equal(t, outcomes(ledger.Stale), n.Send(at(5, "doc.shared", "b", "delayed")))
		require.False(t, n.Allowed("user:delayed", "view", "doc:b"))
		require.Equal(t, outcomes(ledger.Applied), n.Send(at(5, "team.members_set", "u", []string{"delayed"})), "outside the scope")
	})
}

func TestASnapshotThatLooksCutShortIsRefused(t *testing.T) {
	n := nodetest.Start(t, docsOptions(t))
	var whole []event.Delivery
	for _, user := range numbered("u", 100) {
		whole = append(whole, at(1, "doc.shared", "a", user))
	}
	for _, user := range numbered("u", 6) {
		whole = append(whole, at(1, "doc.banned", "a", user))
	}
	n.Send(whole...)
	options := intake.ReconcileOptions{AsOf: secondOf2026(2), Apply: true}
	for kept, reason := range map[int]string{0: "has no tuple", 50: "lacks 56 of the 106 tuples", 100: "lacks 6 of the 6 tuples of doc#banned"} {
		_, err := reconcile(t, n, options, whole[:kept]...)
		require.ErrorContains(t, err, reason)
		require.Equal(t, fault.Refused, fault.KindOf(err))
		require.Len(t, n.Tuples(), 106)
	}

	_, err := reconcile(t, n, options, whole[10:]...)
	require.NoError(t, err)
	require.Len(t, n.Tuples(), 96)
	options.AllowMassDeletion = true
	_, err = reconcile(t, n, options)
	require.NoError(t, err)
	require.Empty(t, n.Tuples())

	for want, options := range map[string]intake.ReconcileOptions{
		"as_of: is required":       {},
		"ahead of this server":     {AsOf: time.Now().Add(time.Hour)},
		`packs: no pack "x"`:       {AsOf: options.AsOf, Packs: []string{"x"}},
		`there is no type "x"`:     {AsOf: options.AsOf, Types: []string{"x"}},
		"no tuple has user as its": {AsOf: options.AsOf, Types: []string{"user"}},
	} {
		_, err := reconcile(t, n, options)
		require.ErrorContains(t, err, want)
	}
}

func TestALateDeleteSparesTheNewMirrorOfATupleThatItSpares(t *testing.T) {
	const events = `events:
  doc.given: [{add: "doc:{data.id}#owner@team:{data.team}"}]
  team.deleted: [{delete: "team:{data.id}"}]
`
	const team, doc = "relation doc: doc", "relation owner: team"
	n := nodetest.Start(t, nodetest.Options(t, teamPack(t, team, doc, events)))
	given := nodetest.Event("doc.given", "2020-01-01T00:00:00Z", `{"id":"a","team":"t"}`)
	n.Send(given)
	_, err := reconcile(t, n, intake.ReconcileOptions{AsOf: time.Now(), Types: []string{"doc"}, Apply: true}, given)
	require.NoError(t, err)
	switchPacks(t, n, teamPack(t, team, doc, events+"mirrors: {doc#owner: team#doc}"), intake.PackPolicy{})

	n.Send(nodetest.Event("team.deleted", "2021-01-01T00:00:00Z", `{"id":"t"}`))
	require.Equal(t, []string{"doc:a#owner@team:t", "team:t#doc@doc:a"}, n.Tuples())
	n.Send(nodetest.Event("team.deleted", "", `{"id":"t"}`))
	require.Empty(t, n.Tuples())
}
