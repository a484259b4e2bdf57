package e2e

import (
	"fmt"
	"net/http"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"
	"google.golang.org/protobuf/types/known/structpb"

	"github.com/relayd/relayd/gateway/relaydv1"
)

// A way is REST or gRPC, so that one story runs over both.
type way struct {
	send    func(eventType string, data object) string
	allowed func(user, doc string) bool
	docs    func(user string) []string
}

func overREST(s *server) way {
	return way{
		send:    func(eventType string, data object) string { return s.send(newEvent(eventType, data))[0] },
		allowed: func(user, doc string) bool { return s.allowed("user:"+user, "view", "doc:"+doc) },
		docs: func(user string) []string {
			return s.ok("/v1/lookup/resources", object{"subject": "user:" + user, "permission": "view", "resource_type": "doc"}).IDs
		},
	}
}

func overGRPC(s *server) way {
	client, ctx := s.client()
	return way{
		send: func(eventType string, data object) string {
			value, err := structpb.NewValue(data)
			require.NoError(s.t, err)
			answer, err := client.SendEvents(ctx, &relaydv1.SendEventsRequest{Events: []*relaydv1.Event{{
				Id: fmt.Sprint(newEvent("", nil)["id"]), Source: "e2e", Type: eventType, Payload: &relaydv1.Event_Data{Data: value},
			}}})
			require.NoError(s.t, err)
			return answer.GetResults()[0].GetOutcome()
		},
		allowed: func(user, doc string) bool {
			answer, err := client.Check(ctx, &relaydv1.CheckRequest{Subject: "user:" + user, Permission: "view", Resource: "doc:" + doc})
			require.NoError(s.t, err)
			return answer.GetAllowed()
		},
		docs: func(user string) []string {
			answer, err := client.LookupResources(ctx, &relaydv1.LookupResourcesRequest{Subject: "user:" + user, Permission: "view", ResourceType: "doc"})
			require.NoError(s.t, err)
			return answer.GetIds()
		},
	}
}

func TestEventsChecksListsAndRestart(t *testing.T) {
	for name, over := range map[string]func(*server) way{"REST": overREST, "gRPC": overGRPC} {
		t.Run(name, func(t *testing.T) {
			onEveryStore(t, func(t *testing.T, store store) {
				s := start(t, store, "--pack", docsPack)
				w := over(s)
				require.Equal(t, "applied", w.send("team.members_set", object{"id": "ops", "members": []any{"ana", "ben", 42}}))
				require.Equal(t, "applied", w.send("doc.shared_with_team", object{"id": "plan", "team": "ops"}))
				require.Equal(t, "applied", w.send("doc.shared", object{"id": "budget", "user": "ana"}))
				require.True(t, w.allowed("ben", "plan"))
				require.False(t, w.allowed("ben", "budget"))
				require.Equal(t, []string{"budget", "plan"}, w.docs("ana"))

				require.Equal(t, "applied", w.send("team.member_removed", object{"id": "ops", "user": "ana"}))
				require.Equal(t, "rejected", w.send("team.member_removed", object{"id": "ops"}))
				require.False(t, w.allowed("ana", "plan"))

				s.kill()
				w = over(start(t, store, "--pack", docsPack))
				require.False(t, w.allowed("ana", "plan"))
				require.Equal(t, []string{"budget"}, w.docs("ana"))
				require.Equal(t, []string{"plan"}, w.docs("42"))
			})
		})
	}
}

func TestEveryAcknowledgedEventSurvivesAKillUnderLoad(t *testing.T) {
	onEveryStore(t, func(t *testing.T, store store) {
		var mu sync.Mutex
		want := map[string]bool{} // by user: whether their last acknowledged event granted
		for round := range 3 {
			s := start(t, store, "--pack", docsPack)
			var acknowledged atomic.Int64
			var senders sync.WaitGroup
			for sender := range 4 {
				senders.Go(func() {
					for i := range 10_000 {
						user := fmt.Sprintf("u%d-%d-%d", round, sender, i)
						types := []string{"doc.shared", "doc.unshared"}[:1+i%2]
						for _, eventType := range types {
							a, err := s.try(http.MethodPost, "/v1/events", nil, newEvent(eventType, object{"id": "plan", "user": user}))
							if err != nil || a.status != http.StatusOK {
								return
							}
						}
						mu.Lock()
						want[user] = len(types) == 1
						mu.Unlock()
						acknowledged.Add(1)
					}
				})
			}
			require.Eventually(t, func() bool { return acknowledged.Load() >= 40 }, patience, tick)
			s.kill()
			senders.Wait()
		}
		s := start(t, store, "--pack", docsPack)
		for user, granted := range want {
			require.Equal(t, granted, s.allowed("user:"+user, "view", "doc:plan"), user)
		}
	})
}

func TestNoStaleAnswerInAThousandRounds(t *testing.T) {
	onEveryStore(t, func(t *testing.T, store store) {
		w := overREST(start(t, store, "--pack", docsPack))
		for round := range 1000 {
			w.send("doc.shared", object{"id": "plan", "user": "ana"})
			require.True(t, w.allowed("ana", "plan"), "round %d", round)
			w.send("doc.unshared", object{"id": "plan", "user": "ana"})
			require.False(t, w.allowed("ana", "plan"), "round %d", round)
		}
	})
}
