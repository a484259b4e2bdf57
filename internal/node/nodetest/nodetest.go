// Package nodetest runs a real node for a test, on SQLite in a temporary folder.
package nodetest

import (
	"crypto/rand"
	"fmt"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/require"

	"github.com/relayd/relayd/internal/freshness"
	"github.com/relayd/relayd/internal/node"
	"github.com/relayd/relayd/internal/query"
	"github.com/relayd/relayd/internal/sync/event"
	"github.com/relayd/relayd/internal/sync/intake"
	"github.com/relayd/relayd/internal/sync/ledger"
	"github.com/relayd/relayd/internal/tuples"
	"github.com/relayd/relayd/schema"
)

// Pack composes one pack from the text of its schema.zed and events.yaml.
func Pack(tb testing.TB, schemaText, eventsText string) *schema.Set {
	tb.Helper()
	pack, err := schema.Read("test", "test", fstest.MapFS{
		schema.SchemaFile: {Data: []byte(schemaText)},
		schema.EventsFile: {Data: []byte(eventsText)},
	})
	require.NoError(tb, err)
	set, err := schema.Compose([]*schema.Pack{pack})
	require.NoError(tb, err)
	return set
}

// Options are the defaults, with the packs and a new data directory.
func Options(tb testing.TB, packs *schema.Set) node.Options {
	tb.Helper()
	options := node.DefaultOptions()
	options.Store.DataDir, options.Packs = tb.TempDir(), packs
	return options
}

// A Node fails its test on any error.
type Node struct {
	*node.Node
	tb testing.TB
}

// Start opens a node, waits until it is ready, and closes it when the test ends.
func Start(tb testing.TB, options node.Options) Node {
	tb.Helper()
	n, err := node.Open(tb.Context(), options)
	require.NoError(tb, err)
	tb.Cleanup(func() { require.NoError(tb, n.Close()) })
	require.NoError(tb, n.AwaitReady(tb.Context()))
	return Node{Node: n, tb: tb}
}

// Event makes an event with a new ID from its type, its time (which may be empty) and its data as JSON.
func Event(eventType, time, data string) event.Delivery {
	if time != "" {
		time = fmt.Sprintf(`"time":%q,`, time)
	}
	return event.Parse(fmt.Appendf(nil, `{"specversion":"1.0","source":"test","id":%q,"type":%q,%s"data":%s}`, rand.Text(), eventType, time, data))
}

// Send submits events as one batch, and returns their outcomes.
func (n Node) Send(events ...event.Delivery) []ledger.Outcome {
	n.tb.Helper()
	receipt, err := n.Intake.Submit(n.tb.Context(), intake.Sender{Actor: "test"}, events)
	require.NoError(n.tb, err)
	outcomes := make([]ledger.Outcome, len(events))
	for i, result := range receipt.Results {
		outcomes[i] = result.Outcome
	}
	return outcomes
}

// Tuple reads "type:id#relation@type:id[#relation]", for IDs with no # or @.
func Tuple(tb testing.TB, text string) tuples.Tuple {
	tb.Helper()
	left, right, _ := strings.Cut(text, "@")
	resource := Subject(tb, left)
	return tuples.Tuple{Resource: resource.Object, Relation: resource.Relation, Subject: Subject(tb, right)}
}

// Subject reads "type:id[#relation]", for an ID with no #.
func Subject(tb testing.TB, text string) tuples.Subject {
	tb.Helper()
	text, relation, _ := strings.Cut(text, "#")
	object, err := tuples.ParseObjectOrEveryone(text)
	require.NoError(tb, err)
	return tuples.Subject{Object: object, Relation: relation}
}

// Write adds tuples directly, and removes those that start with a minus sign.
func (n Node) Write(changes ...string) {
	n.tb.Helper()
	var effect tuples.Effect
	for _, change := range changes {
		if text, remove := strings.CutPrefix(change, "-"); remove {
			effect.Removes = append(effect.Removes, tuples.Exactly(Tuple(n.tb, text)))
		} else {
			effect.Adds = append(effect.Adds, tuples.Grant{Tuple: Tuple(n.tb, text)})
		}
	}
	_, err := n.Intake.Write(n.tb.Context(), intake.Sender{Actor: "test"}, effect)
	require.NoError(n.tb, err)
}

// Allowed answers a check with default freshness.
func (n Node) Allowed(subject, permission, resource string) bool {
	n.tb.Helper()
	check := tuples.Check{Subject: Subject(n.tb, subject), Permission: permission, Resource: Subject(n.tb, resource).Object}
	decision, _, err := n.Query.Check(n.tb.Context(), query.Question{Check: check}, freshness.Need{})
	require.NoError(n.tb, err)
	return decision.Allowed
}
