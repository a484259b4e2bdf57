package index_test

import (
	"context"
	"fmt"
	"log/slog"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	v1 "github.com/authzed/authzed-go/proto/authzed/api/v1"
	"github.com/authzed/spicedb/pkg/tuple"
	"github.com/jackc/pgx/v5"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/relayd/relayd/internal/engine"
	"github.com/relayd/relayd/internal/freshness"
	"github.com/relayd/relayd/internal/index"
	"github.com/relayd/relayd/internal/logtest"
	"github.com/relayd/relayd/internal/node"
	"github.com/relayd/relayd/internal/node/nodetest"
	"github.com/relayd/relayd/internal/pgtest"
	"github.com/relayd/relayd/internal/query"
	"github.com/relayd/relayd/internal/sync/intake"
	"github.com/relayd/relayd/internal/tuples"
)

func eventually(t *testing.T, condition func() bool) {
	t.Helper()
	require.Eventually(t, condition, 2*time.Minute, 2*time.Millisecond)
}

// A tamperedConn lets a test change or fail what a Watch brings.
type tamperedConn struct {
	grpc.ClientConnInterface
	tamper func(context.Context, *v1.WatchResponse) error
}

type tamperedStream struct {
	grpc.ClientStream
	tamper func(context.Context, *v1.WatchResponse) error
}

func (c tamperedConn) NewStream(ctx context.Context, desc *grpc.StreamDesc, method string, options ...grpc.CallOption) (grpc.ClientStream, error) {
	stream, err := c.ClientConnInterface.NewStream(ctx, desc, method, options...)
	return tamperedStream{stream, c.tamper}, err
}

func (s tamperedStream) RecvMsg(message any) error {
	err := s.ClientStream.RecvMsg(message)
	if revision, ok := message.(*v1.WatchResponse); ok && err == nil {
		return s.tamper(s.Context(), revision)
	}
	return err
}

// A tampered is a service beside a node's own, whose index has a tampered Watch.
type tampered struct {
	*query.Service
	log     *logtest.Buffer
	metrics *prometheus.Registry
}

func startTampered(t *testing.T, n nodetest.Node, tamper func(context.Context, *v1.WatchResponse) error) tampered {
	s := tampered{log: &logtest.Buffer{}, metrics: prometheus.NewRegistry()}
	log := slog.New(slog.NewTextHandler(s.log, nil))
	e := engine.New(tamperedConn{n.Engine.Conn, tamper}, engine.DefaultMaxUpdates, nil)
	x, _ := runIndex(t, e, index.Options{Store: n.Ledger.Store(), Log: log})
	s.Service = query.New(query.Options{Engine: n.Engine, Tracker: n.Tracker, Index: x, SampleRate: 1, Log: log, Metrics: s.metrics})
	background(t, s.Run)
	require.NoError(t, s.AwaitIndex(t.Context()))
	return s
}

// metric sums the series of a name whose labels include the values.
func metric(t *testing.T, registry *prometheus.Registry, name string, values ...string) (sum float64) {
	families, err := registry.Gather()
	require.NoError(t, err)
	for _, family := range families {
		for _, series := range family.GetMetric() {
			matches := family.GetName() == name
			for _, value := range values {
				matches = matches && strings.Contains(series.String(), `"`+value+`"`)
			}
			if matches {
				sum += series.GetCounter().GetValue() + series.GetGauge().GetValue()
			}
		}
	}
	return sum
}

func TestAcknowledgedWritesAreAnsweredByTheIndex(t *testing.T) {
	for _, store := range []string{"sqlite", "postgres"} {
		t.Run(store, func(t *testing.T) {
			options := nodetest.Options(t, nodetest.Pack(t, shapesSchema, ""))
			options.Index.Wait, options.Index.WaitAbove = time.Hour, 0
			if store == "postgres" {
				options.Store.Datastore = pgtest.URL(t)
			}
			n := nodetest.Start(t, options)
			require.NoError(t, n.Query.AwaitIndex(t.Context()))
			a := asker{t, n.Query, query.ByIndex}
			for range 4 {
				n.Write("doc:d#viewer@user:ana")
				require.True(t, a.allowed("user:ana", "view", "doc:d"))
				n.Write("-doc:d#viewer@user:ana", "doc:d#viewer@user:bo")
				require.False(t, a.allowed("user:ana", "view", "doc:d"))
			}
			_, basis, err := n.Query.Check(t.Context(), checkOf(t, "user:bo", "view", "doc:d"), freshness.Need{FullyConsistent: true})
			require.NoError(t, err)
			require.Equal(t, query.BySpiceDB, basis.AnsweredBy)

			m := options.Metrics
			require.Equal(t, 8.0, metric(t, m, "relayd_answers_total", "check", "index"))
			require.Equal(t, 1.0, metric(t, m, "relayd_answers_total", "check", "spicedb"))
			require.Equal(t, 9.0, metric(t, m, "relayd_decisions_total", "allowed"))
			require.Equal(t, 8.0, metric(t, m, "relayd_decisions_total", "denied"))
			require.Equal(t, 1.0, metric(t, m, "relayd_index_tuples"))
			require.Equal(t, 1.0, metric(t, m, "relayd_index_in_use"))
			require.Positive(t, metric(t, m, "relayd_index_bytes"))
		})
	}
}

func TestSpiceDBAnswersWhileTheIndexLags(t *testing.T) {
	n := start(t, nodetest.Pack(t, shapesSchema, ""))
	n.Write("doc:d#viewer@user:ana")
	release := make(chan struct{})
	var broken atomic.Bool
	s := startTampered(t, n, func(ctx context.Context, _ *v1.WatchResponse) error {
		select {
		case <-release:
		case <-ctx.Done():
		}
		if !broken.Swap(true) {
			return status.Error(codes.Unavailable, "the stream broke")
		}
		return nil
	})
	require.True(t, asker{t, s.Service, query.ByIndex}.allowed("user:ana", "view", "doc:d"))
	n.Write("-doc:d#viewer@user:ana")
	require.False(t, asker{t, s.Service, query.BySpiceDB}.allowed("user:ana", "view", "doc:d"))
	eventually(t, func() bool { return metric(t, s.metrics, "relayd_index_lag_seconds") > 0 })

	close(release)
	require.NoError(t, s.AwaitIndex(t.Context()))
	require.False(t, asker{t, s.Service, query.ByIndex}.allowed("user:ana", "view", "doc:d"))
	require.Zero(t, s.IndexStatus().Lag)
}

func TestAMismatchTakesTheIndexOutOfUseUntilItIsRebuilt(t *testing.T) {
	for name, ask := range map[string]func(*testing.T, *query.Service){
		"a wrong allow": func(t *testing.T, s *query.Service) {
			_, _, err := s.Check(t.Context(), checkOf(t, "user:ana", "view", "doc:d"), freshness.Need{})
			assert.NoError(t, err)
		},
		"a short list": func(t *testing.T, s *query.Service) {
			_, err := s.LookupResources(t.Context(), docsOf(t, "user:bo", "view"), firstPage, freshness.Need{})
			assert.NoError(t, err)
		},
	} {
		t.Run(name, func(t *testing.T) {
			n := start(t, nodetest.Pack(t, shapesSchema, ""))
			n.Write("doc:d#viewer@user:ana")
			s := startTampered(t, n, func(_ context.Context, revision *v1.WatchResponse) error {
				var kept []*v1.RelationshipUpdate
				for _, update := range revision.GetUpdates() {
					if engine.IsCursor(update.GetRelationship()) {
						kept = append(kept, update)
					}
				}
				revision.Updates = kept
				return nil
			})
			n.Write("-doc:d#viewer@user:ana", "doc:new#viewer@user:bo")
			require.NoError(t, s.AwaitIndex(t.Context()))
			eventually(t, func() bool {
				ask(t, s.Service)
				return s.log.Has("the index and SpiceDB disagree") && s.IndexStatus().Mismatches > 0
			})
			eventually(t, func() bool { return s.log.Has("an answer differed") })
			require.Equal(t, 1.0, metric(t, s.metrics, "relayd_index_mismatches_total"))
			decision, _, err := s.Check(t.Context(), checkOf(t, "user:ana", "view", "doc:d"), freshness.Need{})
			require.NoError(t, err)
			require.False(t, decision.Allowed)

			require.NoError(t, s.AwaitIndex(t.Context()))
			a := asker{t, s.Service, query.ByIndex}
			require.False(t, a.allowed("user:ana", "view", "doc:d"))
			require.Equal(t, []string{"new"}, a.docs("user:bo", "view", firstPage).IDs)
		})
	}
}

// The tampered Watch stands for a SpiceDB whose clock is some seconds ahead.
func TestAnExpiryRaceIsNoMismatch(t *testing.T) {
	n := start(t, nodetest.Pack(t, shapesSchema, ""))
	s := startTampered(t, n, func(_ context.Context, revision *v1.WatchResponse) error {
		for _, update := range revision.GetUpdates() {
			if at := update.GetRelationship().GetOptionalExpiresAt(); at != nil {
				at.Seconds = time.Now().Unix() + 5
			}
		}
		return nil
	})
	expired := tuples.Condition{Expires: tuples.ExpiryAt(time.Now())}
	apply(t, n, tuples.Effect{Adds: []tuples.Grant{{Tuple: nodetest.Tuple(t, "doc:d#viewer@user:ana"), Condition: expired}}})
	require.NoError(t, s.AwaitIndex(t.Context()))
	eventually(t, func() bool {
		_, _, err := s.Check(t.Context(), checkOf(t, "user:ana", "view", "doc:d"), freshness.Need{})
		return assert.NoError(t, err) && metric(t, s.metrics, "relayd_index_comparisons_total") > 0
	})
	require.Zero(t, s.IndexStatus().Mismatches)
}

func TestWatchSwitchedOff(t *testing.T) {
	n := start(t, nodetest.Pack(t, shapesSchema, ""))
	var off atomic.Bool
	s := startTampered(t, n, func(context.Context, *v1.WatchResponse) error {
		if off.Load() {
			return status.Error(codes.FailedPrecondition, "postgres must be run with track_commit_timestamp=on")
		}
		return nil
	})
	off.Store(true)
	n.Write("doc:d#viewer@user:ana")
	eventually(t, func() bool { return s.log.Has("track_commit_timestamp") })
	require.Equal(t, index.Unavailable, s.IndexStatus().State)
	require.Contains(t, s.IndexStatus().Reason, "track_commit_timestamp")
	require.True(t, asker{t, s.Service, query.BySpiceDB}.allowed("user:ana", "view", "doc:d"))
}

func TestFlags(t *testing.T) {
	options := nodetest.Options(t, nodetest.Pack(t, shapesSchema, ""))
	require.Equal(t, "2GiB", options.Index.MaxMemory.String())
	require.ErrorContains(t, options.Index.MaxMemory.Set("much"), "512MiB")
	options.Index.SampleRate = 2
	_, err := node.Open(t.Context(), options)
	require.ErrorContains(t, err, "--index-sample-rate")

	options = nodetest.Options(t, options.Packs)
	options.Index.Enabled = false
	n := nodetest.Start(t, options)
	n.Write("doc:d#viewer@user:ana")
	require.True(t, asker{t, n.Query, query.BySpiceDB}.allowed("user:ana", "view", "doc:d"))
	require.Equal(t, index.Status{State: index.Off}, n.Query.IndexStatus())
}

func TestAnIndexThatOutgrowsItsMemoryStandsDownUntilItFits(t *testing.T) {
	options := nodetest.Options(t, nodetest.Pack(t, shapesSchema, ""))
	require.NoError(t, options.Index.MaxMemory.Set("20KiB"))
	n := nodetest.Start(t, options)
	require.NoError(t, n.Query.AwaitIndex(t.Context()))
	var adds, removes []string
	for _, id := range numbered("d", 1000) {
		adds, removes = append(adds, "doc:"+id+"#viewer@user:ana"), append(removes, "-doc:"+id+"#viewer@user:ana")
	}
	n.Write(adds...)
	eventually(t, func() bool { return n.Query.IndexStatus().State == index.TooLarge })
	require.Contains(t, n.Query.IndexStatus().Reason, "--index-max-memory")
	require.Zero(t, n.Query.IndexStatus().Bytes)
	require.True(t, asker{t, n.Query, query.BySpiceDB}.allowed("user:ana", "view", "doc:d7"))
	n.Write(removes[1:]...)
	eventually(t, func() bool { return n.Query.IndexStatus().State == index.InUse })
	require.Equal(t, 1, n.Query.IndexStatus().Tuples)
}

// Lifting a ban and the role that it held back, with enough between them for several writes, must never allow.
func TestNoAnswerComesFromHalfAnEvent(t *testing.T) {
	n := start(t, nodetest.Pack(t, shapesSchema, ""))
	changes := []string{"doc:a#banned@user:ana", "doc:a#parent@folder:z", "folder:z#viewer@user:ana"}
	for _, id := range numbered("u", 5000) {
		changes = append(changes, "doc:filler#viewer@user:"+id)
	}
	var asked atomic.Int64
	question := checkOf(t, "user:ana", "safe_view", "doc:a")
	x, _ := runIndex(t, n.Engine, index.Options{Store: n.Ledger.Store()})
	stop := background(t, func(ctx context.Context) {
		for position := int64(0); x.Await(ctx, position) == nil; asked.Add(1) {
			if state := x.State(); state != nil {
				reader := state.At(time.Now())
				allowed, err := reader.Check(question.Check)
				assert.NoError(t, err)
				assert.False(t, allowed)
				assert.Contains(t, []int{0, len(changes)}, state.Tuples())
				position = state.Cursor.Position
			}
			select {
			case <-ctx.Done():
				return
			case <-time.After(time.Millisecond):
			}
		}
	})
	eventually(t, func() bool { return asked.Load() > 0 })
	n.Write(changes...)
	require.NoError(t, n.Query.AwaitIndex(t.Context()))
	full := n.Query.IndexStatus().Bytes
	for i := range changes {
		changes[i] = "-" + changes[i]
	}
	n.Write(changes...)
	require.NoError(t, n.Query.AwaitIndex(t.Context()))
	stop()
	eventually(t, func() bool { return n.Query.IndexStatus().Bytes < full/100 }) // and the memory comes back
}

func TestRevisionsThatPostgreSQLBringsAgainAreSkipped(t *testing.T) {
	ctx, options := t.Context(), nodetest.Options(t, nodetest.Pack(t, shapesSchema, ""))
	options.Store.Datastore, options.Index.Enabled = pgtest.URL(t), false
	n := nodetest.Start(t, options)
	var revisions atomic.Int64
	counting := tamperedConn{n.Engine.Conn, func(_ context.Context, revision *v1.WatchResponse) error {
		revisions.Add(int64(min(len(revision.GetUpdates()), 1)))
		return nil
	}}
	x, _ := runIndex(t, engine.New(counting, engine.DefaultMaxUpdates, nil), index.Options{Store: n.Ledger.Store()})
	write := func(changes ...string) *index.State {
		n.Write(changes...)
		require.NoError(t, x.Await(ctx, n.Tracker.Latest().Cursor.Position))
		return x.State()
	}
	before := write("doc:d#viewer@user:bo")

	conn, err := pgx.Connect(ctx, options.Store.Datastore)
	require.NoError(t, err)
	defer func() { require.NoError(t, conn.Close(ctx)) }()
	// Watch does not repeat itself if it finds a newer commit beside the slow one, so that takes another try.
	for tries, repeated := 0, false; !repeated; tries++ {
		require.Less(t, tries, 50, "Watch never brought a revision again")
		// This is what an empty revision does, held open across two writes.
		slow, err := conn.Begin(ctx)
		require.NoError(t, err)
		_, err = slow.Exec(ctx, "INSERT INTO relation_tuple_transaction DEFAULT VALUES")
		require.NoError(t, err)
		write("doc:d#viewer@user:ana")
		write("-doc:d#viewer@user:ana")
		brought := revisions.Load()
		require.NoError(t, slow.Commit(ctx))
		for deadline := time.Now().Add(2 * time.Second); !repeated && time.Now().Before(deadline); time.Sleep(2 * time.Millisecond) {
			repeated = revisions.Load() >= brought+2
		}
	}

	after := write("doc:d#viewer@user:cy")
	require.Equal(t, before.Load, after.Load, "the index was loaded again")
	require.Equal(t, 2, after.Tuples())
}

func TestANewSchemaIsLoaded(t *testing.T) {
	const text = "definition user {}\ndefinition doc {\n relation viewer: user\n relation banned: user\n permission view = %s\n}"
	n := start(t, nodetest.Pack(t, fmt.Sprintf(text, "viewer"), ""))
	n.Write("doc:d#viewer@user:ana", "doc:d#banned@user:ana")
	require.True(t, n.Allowed("user:ana", "view", "doc:d"))
	_, err := n.Intake.UsePacks(t.Context(), nodetest.Pack(t, fmt.Sprintf(text, "viewer - banned"), ""), intake.PackPolicy{})
	require.NoError(t, err)
	require.NoError(t, n.AwaitReady(t.Context()))
	require.False(t, n.Allowed("user:ana", "view", "doc:d"))
	require.NoError(t, n.Query.AwaitIndex(t.Context()))
	require.False(t, asker{t, n.Query, query.ByIndex}.allowed("user:ana", "view", "doc:d"))
}

func TestWritesOfOtherPrograms(t *testing.T) {
	n := start(t, nodetest.Pack(t, shapesSchema, ""))
	n.Write("doc:d#viewer@user:ana")
	request := &v1.WriteRelationshipsRequest{}
	// "=41" is not how relayd writes "A", so no ID decodes from it.
	for _, text := range []string{"doc:d#viewer@group:=41#member", "group:=41#member@user:bo", "doc:=41#viewer@user:cy"} {
		request.Updates = append(request.Updates, &v1.RelationshipUpdate{Operation: v1.RelationshipUpdate_OPERATION_TOUCH, Relationship: tuple.MustParseV1Rel(text)})
	}
	_, err := n.Engine.Client.WriteRelationships(t.Context(), request)
	require.NoError(t, err)
	eventually(t, func() bool { return n.Query.IndexStatus().Tuples == 4 })
	n.Write("doc:other#viewer@user:di")
	eachAnswerer(t, n, func(a asker) {
		require.Equal(a, []string{"ana", "bo"}, a.users("doc:d", "view", firstPage).IDs)
		require.False(a, a.allowed("user:cy", "view", "doc:A"))
		require.False(a, a.allowed("user:cy", "view", "doc:=41"))
		_, err := a.service.LookupResources(a.Context(), docsOf(a.T, "user:cy", "view"), firstPage, freshness.Need{})
		require.ErrorContains(a, err, "not in relayd's encoding")
	})
}

func TestAWipedSpiceDBIsNotAnsweredFor(t *testing.T) {
	n := start(t, nodetest.Pack(t, shapesSchema, ""))
	n.Write("doc:d#viewer@user:ana")
	s := startTampered(t, n, func(context.Context, *v1.WatchResponse) error { return nil })
	_, err := n.Engine.Client.DeleteRelationships(t.Context(), &v1.DeleteRelationshipsRequest{RelationshipFilter: &v1.RelationshipFilter{ResourceType: "relayd/cursor"}})
	require.NoError(t, err)
	eventually(t, func() bool { return s.log.Has("does not hold this ledger's cursor") })
}
