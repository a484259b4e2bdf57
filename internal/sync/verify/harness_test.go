package verify_test

import (
	"context"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	v1 "github.com/authzed/authzed-go/proto/authzed/api/v1"
	"github.com/authzed/spicedb/pkg/tuple"
	"github.com/stretchr/testify/require"

	"github.com/relayd/relayd/internal/freshness"
	"github.com/relayd/relayd/internal/node"
	"github.com/relayd/relayd/internal/node/nodetest"
	"github.com/relayd/relayd/internal/pgtest"
	"github.com/relayd/relayd/internal/sync/verify"
	"github.com/relayd/relayd/schema"
)

const (
	patience = 90 * time.Second
	tick     = 10 * time.Millisecond

	docsSchema = `
use expiration
/** A comment is no difference. */
caveat under(n int, most int) { n < most }
definition user {}
definition folder { relation doc: doc; }
definition doc {
	relation folder: folder
	relation viewer: user | user with under | user with expiration
	relation banned: user
	permission view = viewer - banned
}`
	docsEvents = `
mirrors:
  doc#folder: folder#doc
events:
  doc.shared_under:
    - add: doc:{data.id}#viewer@user:{data.user}
      caveat: {name: under, context: {most: "{data.most}"}}
  doc.viewers_set:
    - {set: "doc:{data.id}#viewer", to: "user:{u}", for: u in data.users}
`
	foreignSchema = "definition other/thing { relation owner: user; }"
)

// A site is a node that a test can stop and start again on one store.
type site struct {
	nodetest.Node
	t     *testing.T
	store node.StoreOptions
	packs *schema.Set
}

func newSite(t *testing.T, datastore string) *site {
	s := &site{t: t, packs: nodetest.Pack(t, docsSchema, docsEvents), store: nodetest.Options(t, nil).Store}
	s.store.Datastore = datastore
	s.Node = nodetest.Start(t, s.options())
	return s
}

func onEveryStore(t *testing.T, test func(*testing.T, *site)) {
	t.Run("sqlite", func(t *testing.T) { test(t, newSite(t, "")) })
	t.Run("postgres", func(t *testing.T) { test(t, newSite(t, pgtest.URL(t))) })
}

func (s *site) options() node.Options {
	options := nodetest.Options(s.t, s.packs)
	options.Store, options.PackPolicy.DropStranded = s.store, true
	return options
}

// whileStopped does something to the files, and starts a node that need not become ready.
func (s *site) whileStopped(do func()) {
	require.NoError(s.t, s.Close())
	do()
	n, err := node.Open(s.t.Context(), s.options())
	require.NoError(s.t, err)
	s.t.Cleanup(func() { require.NoError(s.t, n.Close()) })
	s.Node.Node = n
}

// usePacks restarts the node with more definitions beside the usual ones.
func (s *site) usePacks(more string) {
	s.packs = nodetest.Pack(s.t, docsSchema+"\n"+more, docsEvents)
	s.whileStopped(func() {})
	require.NoError(s.t, s.AwaitReady(s.t.Context()))
}

// copyOf reads one of the stopped node's files, and returns what puts it into a stopped site.
func (s *site) copyOf(name string) func(*site) {
	var content []byte
	s.whileStopped(func() {
		var err error
		content, err = os.ReadFile(filepath.Join(s.store.DataDir, name))
		require.NoError(s.t, err)
	})
	require.NoError(s.t, s.AwaitReady(s.t.Context()))
	return func(to *site) {
		to.whileStopped(func() { require.NoError(s.t, os.WriteFile(filepath.Join(to.store.DataDir, name), content, 0o600)) })
	}
}

// forgetEntries prunes them all, so that no applier can bring an older SpiceDB up to date.
func (s *site) forgetEntries() {
	ctx, future := s.t.Context(), time.Now().Add(time.Hour)
	require.Eventually(s.t, func() bool {
		more, err := s.Ledger.ReleaseAudit(ctx, future)
		return err == nil && !more
	}, patience, tick)
	pruned, err := s.Ledger.Prune(ctx, future, math.MaxInt64)
	require.NoError(s.t, err)
	require.Positive(s.t, pruned.Entries)
}

// tamper writes to SpiceDB behind the ledger's back. A minus sign deletes.
func (s *site) tamper(changes ...string) {
	request := &v1.WriteRelationshipsRequest{}
	for _, change := range changes {
		text, deleted := strings.CutPrefix(change, "-")
		update := &v1.RelationshipUpdate{Operation: v1.RelationshipUpdate_OPERATION_TOUCH, Relationship: tuple.MustParseV1Rel(text)}
		if deleted {
			update.Operation = v1.RelationshipUpdate_OPERATION_DELETE
		}
		request.Updates = append(request.Updates, update)
	}
	_, err := s.Engine.Client.WriteRelationships(s.t.Context(), request)
	require.NoError(s.t, err)
}

func (s *site) editSchema(edit func(string) string) {
	current, err := s.Engine.Client.ReadSchema(s.t.Context(), &v1.ReadSchemaRequest{})
	require.NoError(s.t, err)
	_, err = s.Engine.Client.WriteSchema(s.t.Context(), &v1.WriteSchemaRequest{Schema: edit(current.GetSchemaText())})
	require.NoError(s.t, err)
}

func (s *site) verify(options verify.Options) verify.Report {
	s.t.Helper()
	options.Limit, options.Actor = 10, "test"
	report, err := s.Verify(s.t.Context(), options)
	require.NoError(s.t, err)
	return report
}

func listed(report verify.Report) (lines []string) {
	for _, d := range report.Listed {
		lines = append(lines, fmt.Sprint(d.Kind, " ", d.Tuple))
	}
	return lines
}

// requireDown waits until the node says why it is not ready, and requires that it answers nothing.
func (s *site) requireDown(reason string) {
	s.t.Helper()
	require.Eventually(s.t, func() bool { return strings.Contains(fmt.Sprint(s.Ready()), reason) }, patience, tick)
	ctx, cancel := context.WithTimeout(s.t.Context(), time.Second)
	defer cancel()
	_, _, err := s.Tracker.Require(ctx, freshness.Need{FullyConsistent: true})
	require.Error(s.t, err)
}

// requireRepair repairs, and requires the tuples, readiness, and that writes apply again.
func (s *site) requireRepair(problem string, want ...string) {
	s.t.Helper()
	found := s.verify(verify.Options{})
	require.False(s.t, found.Matches())
	require.Contains(s.t, found.CursorProblem, problem)
	require.True(s.t, s.verify(verify.Options{Repair: true}).Repaired)
	require.NoError(s.t, s.Ready())
	require.Equal(s.t, want, s.Tuples())
	s.Write("doc:after#viewer@user:ana")
	require.True(s.t, s.Allowed("user:ana", "view", "doc:after"))
	require.True(s.t, s.verify(verify.Options{}).Matches())
}
