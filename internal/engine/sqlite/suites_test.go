package sqlite

import (
	"context"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"github.com/authzed/spicedb/pkg/cmd/datastore/dsconfig"
	consistencytest "github.com/authzed/spicedb/pkg/consistency/test"
	"github.com/authzed/spicedb/pkg/datastore"
	"github.com/authzed/spicedb/pkg/datastore/migration"
	datastoretest "github.com/authzed/spicedb/pkg/datastore/test"
	"github.com/stretchr/testify/require"
	"zombiezen.com/go/sqlite"

	"github.com/relayd/relayd/internal/database"
)

func open(tb testing.TB, options Options) *Datastore {
	tb.Helper()
	d, err := Open(tb.Context(), filepath.Join(tb.TempDir(), "spicedb.db"), options)
	require.NoError(tb, err)
	tb.Cleanup(func() { require.NoError(tb, d.Close()) })
	return d
}

type tester struct{}

func (tester) New(tb testing.TB, p datastoretest.RevisionParameters, watchBuffer uint16) (datastore.Datastore, error) {
	return open(tb, Options{GCWindow: time.Duration(p.GCRetentionWindow), GCInterval: time.Duration(p.GCRunInterval), WatchBuffer: watchBuffer}), nil
}

// NewPausable pauses a store as a stalled disk would: every connection is stuck in a call.
func (tester) NewPausable(tb testing.TB) (datastore.Datastore, datastoretest.PauseFunc) {
	d := open(tb, Options{})
	return d, func(tb testing.TB) {
		var stuck sync.WaitGroup
		tb.Cleanup(stuck.Wait)
		for range 32 {
			stuck.Go(func() {
				_ = d.db.Read(tb.Context(), func(database.Tx) error { <-tb.Context().Done(); return nil })
			})
		}
		require.Eventually(tb, func() bool {
			ctx, cancel := context.WithTimeout(tb.Context(), 200*time.Millisecond)
			defer cancel()
			return d.db.Read(ctx, func(database.Tx) error { return nil }) != nil
		}, time.Minute, time.Millisecond)
	}
}

func registerForMigrationTest(t *testing.T) {
	manager, err := newMigrationManager()
	require.NoError(t, err)
	migration.RegisterMigratableEngine(engineName, manager, func(_ context.Context, c *migration.Config) (migrationDriver, error) {
		db, err := database.OpenSQLite(c.DatastoreURI, database.SurviveCrash)
		return migrationDriver{db}, err
	}, migrations[0].name)
	datastoretest.RegisterMigrationTestConfig(engineName, func(t *testing.T) string { return filepath.Join(t.TempDir(), "empty.db") })
	dsconfig.BuilderForEngine[engineName] = func(ctx context.Context, c dsconfig.Config) (datastore.Datastore, error) {
		return Open(ctx, c.URI, Options{})
	}
}

// SQLite has one writer, so the tests that hold two write transactions open at once cannot apply.
func TestSpiceDBDatastoreSuite(t *testing.T) {
	registerForMigrationTest(t)
	datastoretest.AllWithExceptions(t,
		datastoretest.NewTesterFactory(sqlite.ResultBusy.ToError()).NewTester(tester{}),
		datastoretest.WithCategories(datastoretest.ConcurrentWriteCategory))
}

func TestSpiceDBConsistencySuite(t *testing.T) {
	consistencytest.AllConsistency(t, tester{})
}
