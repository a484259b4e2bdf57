package intake_test

import (
	"errors"
	"fmt"
	"slices"
	"testing"
	"time"

	v1 "github.com/authzed/authzed-go/proto/authzed/api/v1"
	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"

	"github.com/relayd/relayd/internal/freshness"
	"github.com/relayd/relayd/internal/node/nodetest"
	"github.com/relayd/relayd/internal/sync/event"
	"github.com/relayd/relayd/internal/sync/ledger"
)

// The cases share a store, each with objects of its own.
var orderCases = map[string]func(*testing.T, nodetest.Node){
	"a revocation, then the older grant": func(t *testing.T, n nodetest.Node) {
		require.Equal(t, outcomes(ledger.Applied), n.Send(at(2, "doc.unshared", "late", "ana")))
		require.Equal(t, outcomes(ledger.Stale, ledger.Applied), n.Send(at(1, "doc.shared", "late", "ana"), at(1, "doc.shared", "late", "bo")))
		require.False(t, n.Allowed("user:ana", "view", "doc:late"))
		require.True(t, n.Allowed("user:bo", "view", "doc:late"))
	},
	"one event five times in parallel": func(t *testing.T, n nodetest.Node) {
		e, got, changes := at(1, "doc.shared", "five", "ana"), make([]ledger.Outcome, 5), make([]int, 5)
		var senders errgroup.Group
		for i := range got {
			senders.Go(func() error {
				receipt, err := n.Intake.Submit(t.Context(), operator, []event.Delivery{e})
				if err != nil {
					return err
				}
				got[i], changes[i] = receipt.Results[0].Outcome, len(receipt.Results[0].Changes)
				if allowed, err := mayView(t, n, "ana", "five"); !allowed {
					return errors.Join(errors.New("acknowledged, but not visible"), err)
				}
				return nil
			})
		}
		require.NoError(t, senders.Wait())
		require.ElementsMatch(t, outcomes(ledger.Applied, ledger.Duplicate, ledger.Duplicate, ledger.Duplicate, ledger.Duplicate), got)
		require.ElementsMatch(t, []int{1, 0, 0, 0, 0}, changes)
	},
	"a deletion, then the older creation": func(t *testing.T, n nodetest.Node) {
		created := at(1, "doc.moved", "gone", "bin")
		n.Send(created, at(3, "doc.deleted", "gone", nil))
		require.Equal(t, outcomes(ledger.Duplicate, ledger.Stale), n.Send(created, at(2, "doc.shared", "gone", "ana")))
		require.NotContains(t, fmt.Sprint(n.Tuples()), "doc:gone")
	},
	"a deleted team's ID is used again": func(t *testing.T, n nodetest.Node) {
		n.Send(at(1, "team.members_set", "reused", []string{"old"}), at(2, "doc.shared_with_team", "reused", "reused"))
		require.True(t, n.Allowed("user:old", "view", "doc:reused"))
		n.Send(at(4, "team.members_set", "reused", []string{"new"}), at(3, "team.deleted", "reused", nil))
		require.False(t, n.Allowed("user:old", "view", "doc:reused"))
		require.False(t, n.Allowed("user:new", "view", "doc:reused"))
		require.True(t, n.Allowed("user:new", "member", "team:reused"))
	},
	"a full list and a single removal, in either order": func(t *testing.T, n nodetest.Node) {
		for _, team := range []string{"forth", "back"} {
			events := []event.Delivery{at(1, "team.members_set", team, []string{"ana", "bo"}), at(2, "team.left", team, "ana")}
			if team == "back" {
				slices.Reverse(events)
			}
			n.Send(events[0])
			n.Send(events[1])
			require.False(t, n.Allowed("user:ana", "member", "team:"+team))
			require.True(t, n.Allowed("user:bo", "member", "team:"+team))
		}
	},
	"a grant and its revocation in one batch": func(t *testing.T, n nodetest.Node) {
		require.Equal(t, outcomes(ledger.Applied, ledger.Applied), n.Send(at(1, "doc.shared", "net", "ana"), at(2, "doc.unshared", "net", "ana")))
		require.False(t, n.Allowed("user:ana", "view", "doc:net"))
	},
	"a grant four minutes ahead, then a direct removal": func(t *testing.T, n nodetest.Node) {
		grant := eventAt(time.Now().Add(4*time.Minute), "doc.shared", "ahead", "ana")
		n.Send(grant)
		require.True(t, n.Allowed("user:ana", "view", "doc:ahead"))
		n.Write("-doc:ahead#viewer@user:ana")
		n.Send(grant)
		require.False(t, n.Allowed("user:ana", "view", "doc:ahead"))
	},
	"a place in a stream breaks a tie": func(t *testing.T, n nodetest.Node) {
		grant, revocation := at(1, "doc.shared", "tie", "ana"), at(1, "doc.unshared", "tie", "ana")
		grant.Place, revocation.Place = "9", "10"
		require.Equal(t, outcomes(ledger.Applied, ledger.Stale), n.Send(revocation, grant))
	},
	"a move leaves one parent at every moment": func(t *testing.T, n nodetest.Node) {
		n.Send(at(0, "doc.moved", "moving", "0"))
		whileWatching(t, func() error {
			view, _, err := n.Tracker.Require(t.Context(), freshness.Need{})
			if err != nil {
				return err
			}
			edges := 0
			err = n.Engine.Export(t.Context(), view.Snapshot, func(batch []*v1.Relationship) error {
				for _, r := range batch {
					if r.GetResource().GetObjectId() == "moving" || r.GetSubject().GetObject().GetObjectId() == "moving" {
						edges++
					}
				}
				return nil
			})
			if err == nil && edges != 2 {
				err = fmt.Errorf("%d edges, where a parent and its mirror are two", edges)
			}
			return err
		}, func() {
			for i := 1; i <= 20; i++ {
				n.Send(at(i, "doc.moved", "moving", fmt.Sprint(i%2)))
			}
		})
	},
}

func TestTheNewestEventWins(t *testing.T) {
	onEveryStore(t, func(t *testing.T, start func() nodetest.Node) {
		n := start()
		for name, run := range orderCases {
			t.Run(name, func(t *testing.T) { run(t, n) })
		}

		t.Run("a restart between a revocation and the older grant", func(t *testing.T) {
			n.Send(at(2, "doc.unshared", "restart", "ana"))
			require.NoError(t, n.Close())
			n = start()
			require.Equal(t, outcomes(ledger.Stale), n.Send(at(1, "doc.shared", "restart", "ana")))
			require.False(t, n.Allowed("user:ana", "view", "doc:restart"))
		})

		t.Run("a banned person with more tuples than one write holds is deleted", func(t *testing.T) {
			// Each ban goes just before the grant that it holds back. The odd grant puts the end of each write between two such.
			docs := numbered("d", 1200)
			events := []event.Delivery{at(1, "doc.shared", "a", "eve")}
			for _, doc := range docs {
				events = append(events, at(1, "doc.banned", doc, "eve"))
			}
			n.Send(append(events, at(1, "user.given_docs", "eve", docs))...)
			require.True(t, n.Allowed("user:eve", "view", "doc:a"))
			slices.Sort(docs)
			whileWatching(t, func() error {
				for _, doc := range []string{docs[498], docs[997]} {
					// An error is no allow, and a slow machine may give one.
					if allowed, _ := mayView(t, n, "eve", doc); allowed {
						return fmt.Errorf("eve may view %s", doc)
					}
				}
				return nil
			}, func() { n.Send(at(2, "user.deleted", "eve", nil)) })
			require.NotContains(t, fmt.Sprint(n.Tuples()), "user:eve")
		})
	})
}
