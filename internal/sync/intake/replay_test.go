package intake_test

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/relayd/relayd/internal/node/nodetest"
	"github.com/relayd/relayd/internal/sync/event"
	"github.com/relayd/relayd/internal/sync/intake"
	"github.com/relayd/relayd/internal/sync/ledger"
)

func waiting(t *testing.T, n nodetest.Node, selection ledger.Selection) []ledger.Kept {
	kept, _, err := n.Ledger.Rejected(t.Context(), selection, 0, 100, 1<<20)
	require.NoError(t, err)
	return kept
}

func replay(t *testing.T, n nodetest.Node, selection ledger.Selection, restamp bool) (got []ledger.Outcome) {
	replayed, _, err := n.Intake.Replay(t.Context(), operator, selection, restamp)
	require.NoError(t, err)
	for _, r := range replayed {
		got = append(got, r.Outcome)
	}
	return got
}

// waitingGauges reads relayd_rejected_events_waiting, by its label.
func waitingGauges(t *testing.T, n nodetest.Node) map[string]float64 {
	families, err := n.Options.Metrics.Gather()
	require.NoError(t, err)
	gauges := map[string]float64{}
	for _, family := range families {
		for _, metric := range family.GetMetric() {
			if family.GetName() == "relayd_rejected_events_waiting" {
				gauges[metric.GetLabel()[0].GetValue()] = metric.GetGauge().GetValue()
			}
		}
	}
	return gauges
}

func TestRejectedEvents(t *testing.T) {
	onEveryStore(t, func(t *testing.T, start func() nodetest.Node) {
		n := start()
		lent, lentAndTaken := eventAt(time.Time{}, "doc.lent", "a", "cy"), eventAt(time.Time{}, "doc.lent", "a", "di")
		require.Equal(t, outcomes(ledger.Applied, ledger.Rejected, ledger.Rejected, ledger.Applied),
			n.Send(at(1, "doc.shared", "a", "ana"), lent, lentAndTaken, at(1, "doc.shared", "a", "bo")))
		n.Send(lent, eventAt(time.Time{}, "doc.unshared", "a", "di"))

		// Neither the bytes nor the names of a poison message may fail its commit.
		poison := event.Delivery{Raw: []byte("\x00\xff"), Err: errors.New("bad \x00\xff"), Event: event.Event{ID: strings.Repeat("é\x00", 2000), Type: "user.deleted"}}
		ahead := eventAt(time.Now().Add(time.Hour), "doc.unshared", "a", "ana")
		require.Equal(t, outcomes(ledger.Rejected, ledger.Rejected, ledger.Rejected), n.Send(poison, poison, ahead))

		receipt, err := n.Intake.Submit(t.Context(), intake.Sender{SharedStream: true}, []event.Delivery{at(1, "cart.filled", "x", nil)})
		require.NoError(t, err)
		require.Equal(t, ledger.Ignored, receipt.Results[0].Outcome)

		require.NoError(t, n.Close())
		n = start()
		kept := waiting(t, n, ledger.Selection{})
		require.Len(t, kept, 4)
		require.Equal(t, lent.Raw, kept[0].Body)
		require.Contains(t, kept[0].Reason, "no rule maps it")
		require.Equal(t, kept[2:], waiting(t, n, ledger.Selection{Removes: true}))
		require.Equal(t, map[string]float64{"true": 2, "false": 2}, waitingGauges(t, n))
		require.Equal(t, outcomes(ledger.Rejected, ledger.Rejected, ledger.Rejected, ledger.Rejected), replay(t, n, ledger.Selection{}, false))

		_, err = n.Intake.UsePacks(t.Context(), nodetest.Pack(t, docsSchema, docsEvents+"  doc.lent:\n    - add: doc:{data.id}#viewer@user:{data.to}\n"), intake.PackPolicy{})
		require.NoError(t, err)
		require.Equal(t, outcomes(ledger.Applied, ledger.Stale), replay(t, n, ledger.Selection{Type: "doc.lent"}, false))
		require.Equal(t, outcomes(ledger.Duplicate), n.Send(lent))

		require.Equal(t, outcomes(ledger.Rejected, ledger.Applied), replay(t, n, ledger.Selection{Numbers: []int64{kept[3].Number, kept[2].Number}}, true))
		require.Equal(t, []string{"doc:a#viewer@user:bo", "doc:a#viewer@user:cy"}, n.Tuples())
		require.Equal(t, outcomes(ledger.Applied), n.Send(eventAt(time.Time{}, "doc.shared", "a", "ana")), "the new stamp is now, and not an hour ahead")

		discarded, err := n.Ledger.Discard(t.Context(), ledger.Selection{})
		require.NoError(t, err)
		require.Equal(t, 1, discarded)
		require.Equal(t, map[string]float64{"true": 0, "false": 0}, waitingGauges(t, n))
	})
}
