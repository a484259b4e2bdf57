package intake_test

import (
	"encoding/json"
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/relayd/relayd/internal/freshness"
	"github.com/relayd/relayd/internal/node"
	"github.com/relayd/relayd/internal/node/nodetest"
	"github.com/relayd/relayd/internal/pgtest"
	"github.com/relayd/relayd/internal/query"
	"github.com/relayd/relayd/internal/sync/event"
	"github.com/relayd/relayd/internal/sync/intake"
	"github.com/relayd/relayd/internal/sync/ledger"
	"github.com/relayd/relayd/internal/tuples"
)

const (
	docsSchema = `
definition user {}
definition team { relation member: user; }
definition folder { relation doc: doc; }
definition doc {
	relation folder: folder
	relation viewer: user | team#member
	relation banned: user
	permission view = viewer - banned
}`
	docsEvents = `
mirrors:
  doc#folder: folder#doc
events:
  doc.moved:
    - {set: "doc:{data.id}#folder", to: "folder:{data.to}"}
  doc.shared:
    - add: doc:{data.id}#viewer@user:{data.to}
  doc.unshared:
    - remove: doc:{data.id}#viewer@user:{data.to}
  doc.shared_with_team:
    - add: doc:{data.id}#viewer@team:{data.to}#member
  doc.banned:
    - add: doc:{data.id}#banned@user:{data.to}
  doc.deleted:
    - delete: doc:{data.id}
  team.members_set:
    - {set: "team:{data.id}#member", to: "user:{m}", for: m in data.to}
  team.left:
    - remove: team:{data.id}#member@user:{data.to}
  team.deleted:
    - delete: team:{data.id}
  user.given_docs:
    - {add: "doc:{d}#viewer@user:{data.id}", for: d in data.to}
  user.deleted:
    - delete: user:{data.id}
`
)

var operator = intake.Sender{Actor: "test"}

func docsOptions(t *testing.T) node.Options {
	return nodetest.Options(t, nodetest.Pack(t, docsSchema, docsEvents))
}

// onEveryStore runs a test on SQLite and on PostgreSQL. Each call of start runs a node on the same store.
func onEveryStore(t *testing.T, test func(t *testing.T, start func() nodetest.Node)) {
	for _, name := range []string{"sqlite", "postgres"} {
		t.Run(name, func(t *testing.T) {
			store := docsOptions(t).Store
			if name == "postgres" {
				store.Datastore = pgtest.URL(t)
			}
			test(t, func() nodetest.Node {
				options := docsOptions(t)
				options.Store = store
				return nodetest.Start(t, options)
			})
		})
	}
}

func secondOf2026(n int) time.Time { return time.Date(2026, 1, 1, 0, 0, n, 0, time.UTC) }

// at makes an event some seconds into 2026.
func at(second int, eventType, id string, to any) event.Delivery {
	return eventAt(secondOf2026(second), eventType, id, to)
}

// eventAt makes an event, which has no time if when is zero.
func eventAt(when time.Time, eventType, id string, to any) event.Delivery {
	data, _ := json.Marshal(map[string]any{"id": id, "to": to}) // strings always encode
	if when.IsZero() {
		return nodetest.Event(eventType, "", string(data))
	}
	return nodetest.Event(eventType, when.Format(time.RFC3339Nano), string(data))
}

func numbered(prefix string, count int) []string {
	names := make([]string, count)
	for i := range names {
		names[i] = fmt.Sprint(prefix, i)
	}
	return names
}

func outcomes(each ...ledger.Outcome) []ledger.Outcome { return each }

// whileWatching calls look over and over while act runs, and at least once after it.
func whileWatching(t *testing.T, look func() error, act func()) {
	done, failure := make(chan struct{}), make(chan error, 1)
	go func() {
		for last := false; ; {
			if err := look(); err != nil || last {
				failure <- err
				return
			}
			select {
			case <-done:
				last = true
			default:
			}
		}
	}()
	defer func() {
		close(done)
		require.NoError(t, <-failure)
	}()
	act()
}

// mayView is safe in any goroutine.
func mayView(t *testing.T, n nodetest.Node, user, doc string) (bool, error) {
	check := tuples.Check{Subject: tuples.Subject{Object: tuples.Object{Type: "user", ID: user}}, Permission: "view", Resource: tuples.Object{Type: "doc", ID: doc}}
	decision, _, err := n.Query.Check(t.Context(), query.Question{Check: check}, freshness.Need{})
	return decision.Allowed, err
}
