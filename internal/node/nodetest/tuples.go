package nodetest

import (
	"math"
	"slices"

	v1 "github.com/authzed/authzed-go/proto/authzed/api/v1"
	"github.com/stretchr/testify/require"

	"github.com/relayd/relayd/internal/engine"
	"github.com/relayd/relayd/internal/freshness"
	"github.com/relayd/relayd/internal/sync/ledger"
	"github.com/relayd/relayd/internal/tuples"
)

// Tuples lists what SpiceDB holds, sorted, after checking that the ledger holds the same.
func (n Node) Tuples() []string {
	n.tb.Helper()
	ctx := n.tb.Context()
	view, _, err := n.Tracker.Require(ctx, freshness.Need{FullyConsistent: true})
	require.NoError(n.tb, err)
	inSpiceDB, inLedger := map[tuples.Tuple]tuples.Condition{}, map[tuples.Tuple]tuples.Condition{}
	texts := []string{}
	require.NoError(n.tb, n.Engine.Export(ctx, view.Snapshot, func(batch []*v1.Relationship) error {
		for _, relationship := range slices.DeleteFunc(batch, engine.IsCursor) {
			grant, err := engine.GrantOf(relationship)
			if err != nil {
				return err
			}
			inSpiceDB[grant.Tuple], texts = grant.Condition, append(texts, grant.String())
		}
		return nil
	}))
	records, _, err := n.Ledger.Read(ctx, ledger.Filter{}, "", math.MaxInt)
	require.NoError(n.tb, err)
	for _, record := range records {
		inLedger[record.Tuple] = record.Condition
	}
	require.Equal(n.tb, inLedger, inSpiceDB, "SpiceDB differs from the ledger")
	slices.Sort(texts)
	return texts
}
