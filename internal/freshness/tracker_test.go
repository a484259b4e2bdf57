package freshness_test

import (
	"context"
	"errors"
	"path/filepath"
	"sync/atomic"
	"testing"
	"time"

	v1 "github.com/authzed/authzed-go/proto/authzed/api/v1"
	"github.com/stretchr/testify/require"
	"google.golang.org/grpc"

	"github.com/relayd/relayd/internal/engine"
	"github.com/relayd/relayd/internal/engine/sqlite"
	"github.com/relayd/relayd/internal/fault"
	"github.com/relayd/relayd/internal/freshness"
	"github.com/relayd/relayd/internal/tuples"
)

const store = "thestore"

// A world is a SpiceDB whose cursor the test moves, as another replica's applier would.
type world struct {
	t       *testing.T
	spicedb *engine.Engine
	cursor  engine.Cursor
	head    atomic.Int64
	down    atomic.Bool
	// shared, if set, is the old snapshot that the next read of the head gets.
	shared atomic.Pointer[engine.Snapshot]
}

func newWorld(t *testing.T, schema string) *world {
	datastore, err := sqlite.Open(t.Context(), filepath.Join(t.TempDir(), "spicedb.db"), sqlite.Options{})
	require.NoError(t, err)
	w := &world{t: t}
	w.spicedb, err = engine.Embed(t.Context(), datastore)
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, w.spicedb.Close()) })
	require.NoError(t, w.spicedb.WriteDefinitions(t.Context(), engine.Cursor{}, 0, schema, nil))
	w.moveTo(1)
	return w
}

func (w *world) moveTo(position int64) engine.Snapshot {
	return w.write(engine.Cursor{Store: store, Epoch: 1, Position: position, Schema: w.cursor.Schema})
}

func (w *world) write(next engine.Cursor) engine.Snapshot {
	w.head.Store(max(w.head.Load(), next.Position))
	snapshot, err := w.spicedb.Write(w.t.Context(), w.cursor, next, nil)
	require.NoError(w.t, err)
	w.cursor = next
	return snapshot
}

func (w *world) Invoke(ctx context.Context, method string, request, reply any, options ...grpc.CallOption) error {
	return w.spicedb.Conn.Invoke(ctx, method, request, reply, options...)
}

func (w *world) NewStream(ctx context.Context, desc *grpc.StreamDesc, method string, options ...grpc.CallOption) (grpc.ClientStream, error) {
	if w.down.Load() {
		return nil, errors.New("the store is down")
	}
	stream, err := w.spicedb.Conn.NewStream(ctx, desc, method, options...)
	return sharingStream{stream, w}, err
}

type sharingStream struct {
	grpc.ClientStream
	world *world
}

func (s sharingStream) SendMsg(message any) error {
	if old := s.world.shared.Swap(nil); old != nil {
		message.(*v1.ReadRelationshipsRequest).Consistency = old.Consistency()
	}
	return s.ClientStream.SendMsg(message)
}

func (w *world) tracker(options freshness.Options) *freshness.Tracker {
	options.Store = store
	options.Head = func(context.Context) (int64, error) { return w.head.Load(), nil }
	tracker, err := freshness.New(w.t.Context(), engine.New(w, engine.DefaultMaxUpdates, nil), options)
	require.NoError(w.t, err)
	return tracker
}

func viewFor(t *testing.T, tracker *freshness.Tracker, need freshness.Need) *freshness.View {
	t.Helper()
	view, lowest, err := tracker.Require(t.Context(), need)
	require.NoError(t, err)
	require.LessOrEqual(t, lowest, view.Cursor.Position)
	return view
}

func position(t *testing.T, tracker *freshness.Tracker, need freshness.Need) int64 {
	t.Helper()
	return viewFor(t, tracker, need).Cursor.Position
}

func TestEachKindOfNeedGetsAViewThatMeetsIt(t *testing.T) {
	w := newWorld(t, "")
	lenient, strict := w.tracker(freshness.Options{MaxStaleness: time.Hour}), w.tracker(freshness.Options{})
	require.EqualValues(t, 1, position(t, lenient, freshness.Need{}))
	require.EqualValues(t, 1, position(t, strict, freshness.Need{}))

	w.moveTo(2)
	require.EqualValues(t, 1, position(t, lenient, freshness.Need{}))
	require.EqualValues(t, 2, position(t, strict, freshness.Need{}))
	require.EqualValues(t, 2, position(t, lenient, freshness.Need{Token: lenient.Token(2)}))
	w.moveTo(3)
	require.EqualValues(t, 3, position(t, lenient, freshness.Need{FullyConsistent: true}))
	w.moveTo(4)
	lenient.Acknowledge(4)
	require.EqualValues(t, 4, position(t, lenient, freshness.Need{}))
}

func TestTokensThatThisStoreNeverGaveAreRefused(t *testing.T) {
	tracker := newWorld(t, "").tracker(freshness.Options{})
	for token, why := range map[string]string{
		tuples.Token{Store: "another", Position: 1}.String(): "another store",
		tracker.Token(2): "ahead of this store",
		"GhUKEzE3":       "not a relayd token",
	} {
		_, _, err := tracker.Require(t.Context(), freshness.Need{Token: token})
		require.ErrorContains(t, err, why)
		require.Equal(t, fault.Invalid, fault.KindOf(err))
	}
}

func TestAnOldHeadThatSpiceDBSharedIsNeitherFreshNorALoss(t *testing.T) {
	w := newWorld(t, "")
	tracker := w.tracker(freshness.Options{})
	old := w.moveTo(2)
	w.moveTo(3)
	for range 2 {
		w.shared.Store(&old)
		require.EqualValues(t, 3, position(t, tracker, freshness.Need{}))
	}
}

func TestNothingIsAnsweredUntilALostPositionIsBack(t *testing.T) {
	w := newWorld(t, "")
	tracker := w.tracker(freshness.Options{})
	w.moveTo(5)
	require.EqualValues(t, 5, position(t, tracker, freshness.Need{}))
	for why, cursor := range map[string]engine.Cursor{
		"behind the ledger": {Store: store, Position: 4},
		"another ledger":    {Store: "another", Position: 9},
	} {
		w.write(cursor)
		_, _, err := tracker.Require(t.Context(), freshness.Need{})
		require.ErrorContains(t, err, why)
		require.ErrorContains(t, tracker.Ready(), why)
	}
	w.moveTo(5)
	require.EqualValues(t, 5, position(t, tracker, freshness.Need{}))
	require.NoError(t, tracker.Ready())
}

func TestReadinessFollowsTheStoreAndNotACallerInAHurry(t *testing.T) {
	w := newWorld(t, "")
	tracker := w.tracker(freshness.Options{})
	viewFor(t, tracker, freshness.Need{})

	hurried, cancel := context.WithDeadline(t.Context(), time.Now())
	defer cancel()
	for range 20 { // half of them get as far as the store
		_, _, err := tracker.Require(hurried, freshness.Need{})
		require.Error(t, err)
	}
	require.NoError(t, tracker.Ready())

	w.down.Store(true)
	_, _, err := tracker.Require(t.Context(), freshness.Need{})
	require.ErrorContains(t, err, "down")
	require.ErrorContains(t, tracker.Ready(), "down")
}

func TestANudgeEndsAWait(t *testing.T) {
	w := newWorld(t, "")
	tracker := w.tracker(freshness.Options{Poll: time.Hour})
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	done := make(chan error)
	go func() { done <- tracker.Await(ctx, 2) }()
	w.moveTo(2)
	tracker.Nudge()
	require.NoError(t, <-done)
}

func TestAViewNeverPairsOldTuplesWithANewSchema(t *testing.T) {
	w := newWorld(t, "definition old {}")
	tracker := w.tracker(freshness.Options{})
	snapshot, settled := w.moveTo(2), engine.Cursor{Store: store, Epoch: 1, Position: 2}
	w.write(engine.Cursor{Store: store, Epoch: 1, Position: 2, Part: 1})
	require.NoError(t, w.spicedb.WriteDefinitions(t.Context(), w.cursor, 3, "definition fresh {}", []string{"old"}))

	require.NoError(t, tracker.Publish(t.Context(), settled, snapshot, time.Now()))
	require.Nil(t, tracker.Latest())
	w.write(engine.Cursor{Store: store, Epoch: 1, Position: 3, Schema: 3})
	require.Equal(t, []string{"fresh"}, viewFor(t, tracker, freshness.Need{}).Model.TypeNames())
}

func TestAnIdleHeadIsRenewedWhenItIsOldAndWhenATupleExpires(t *testing.T) {
	w := newWorld(t, "use expiration\ndefinition user {\n relation friend: user with expiration\n}")
	idle := w.tracker(freshness.Options{RenewEvery: time.Hour})
	require.Equal(t, viewFor(t, idle, freshness.Need{}).Snapshot, viewFor(t, idle, freshness.Need{}).Snapshot)
	eager := w.tracker(freshness.Options{RenewEvery: time.Nanosecond})
	require.NotEqual(t, viewFor(t, eager, freshness.Need{}).Snapshot, viewFor(t, eager, freshness.Need{}).Snapshot)

	expiry := time.Now()
	cached := w.tracker(freshness.Options{MaxStaleness: time.Hour, NextExpiry: func(_ context.Context, after time.Time) (time.Time, error) {
		if after.Before(expiry) {
			return expiry, nil
		}
		return time.Time{}, nil
	}})
	before := w.moveTo(2)
	require.NoError(t, cached.Publish(t.Context(), w.cursor, before, expiry.Add(-time.Millisecond)))
	require.NotEqual(t, before, viewFor(t, cached, freshness.Need{}).Snapshot)
}
