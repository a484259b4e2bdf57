package intake_test

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"sync"
	"testing"
	"time"

	v1 "github.com/authzed/authzed-go/proto/authzed/api/v1"
	"github.com/stretchr/testify/require"
	"google.golang.org/grpc"

	"github.com/relayd/relayd/internal/engine"
	"github.com/relayd/relayd/internal/engine/sqlite"
	"github.com/relayd/relayd/internal/freshness"
	"github.com/relayd/relayd/internal/node"
	"github.com/relayd/relayd/internal/node/nodetest"
	"github.com/relayd/relayd/internal/sync/applier"
	"github.com/relayd/relayd/internal/sync/event"
	"github.com/relayd/relayd/internal/sync/intake"
	"github.com/relayd/relayd/internal/sync/ledger"
)

// A fuse lets some writes through to SpiceDB, and blows at the next.
type fuse struct {
	grpc.ClientConnInterface
	writes int
	blow   func()
}

func (f *fuse) Invoke(ctx context.Context, method string, request, response any, options ...grpc.CallOption) error {
	if method == v1.PermissionsService_WriteRelationships_FullMethodName {
		if f.writes--; f.writes < 0 {
			f.blow()
			return errors.New("the process is gone")
		}
	}
	return f.ClientConnInterface.Invoke(ctx, method, request, response, options...)
}

// dieAfter submits an event and stops all work after some writes to SpiceDB or, if there are fewer, just
// before the acknowledgement.
func dieAfter(t *testing.T, options node.Options, writes int, e event.Delivery) {
	ctx, die := context.WithCancel(t.Context())
	defer die()
	db, closeDB, err := options.Store.OpenLedgerDB(ctx)
	require.NoError(t, err)
	l, err := ledger.Open(ctx, db, time.Now)
	require.NoError(t, err)
	store, err := sqlite.Open(t.Context(), filepath.Join(options.Store.DataDir, node.SpiceDBFile), sqlite.Options{})
	require.NoError(t, err)
	embedded, err := engine.Embed(t.Context(), store)
	require.NoError(t, err)
	fused := engine.New(&fuse{ClientConnInterface: embedded.Conn, writes: writes, blow: die}, engine.DefaultMaxUpdates, embedded.Close)
	tracker, err := freshness.New(ctx, fused, freshness.Options{Store: l.Store(), Head: l.Head, MaxStaleness: time.Second})
	require.NoError(t, err)
	a := applier.New(l, fused, tracker, applier.Options{Poll: time.Second, Log: options.Log})
	service := intake.New(intake.Options{
		Ledger: l, Tracker: tracker, Committed: a.Wake, Now: time.Now,
		Applied: func(context.Context, int64) { die() }, Settled: func(intake.Sender, event.Event, ledger.Outcome) {},
	})
	_, err = service.Reload(ctx)
	require.NoError(t, err)
	var running sync.WaitGroup
	running.Go(func() { a.Run(ctx) })
	running.Go(func() { service.Run(ctx) })
	_, _ = service.Submit(ctx, operator, []event.Delivery{e}) // nobody hears the answer
	require.Error(t, ctx.Err())
	running.Wait()
	require.NoError(t, errors.Join(fused.Close(), closeDB()))
}

func TestADeletionOf2500TuplesSurvivesACrashAtAnyStep(t *testing.T) {
	for _, writes := range []int{0, 3, 100} {
		t.Run(fmt.Sprint("after ", writes, " writes"), func(t *testing.T) {
			options := docsOptions(t)
			n := nodetest.Start(t, options)
			n.Send(at(1, "team.members_set", "big", numbered("u", 2500)), at(1, "doc.shared", "kept", "u1"))
			require.NoError(t, n.Close())

			deletion := at(2, "team.deleted", "big", nil)
			dieAfter(t, options, writes, deletion)

			again := docsOptions(t)
			again.Store = options.Store
			n = nodetest.Start(t, again)
			require.Equal(t, []string{"doc:kept#viewer@user:u1"}, n.Tuples())
			require.Equal(t, outcomes(ledger.Duplicate), n.Send(deletion))
		})
	}
}
