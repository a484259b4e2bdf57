// Package sqlite is a SpiceDB datastore in one SQLite file, without cgo.
//
// Revisions count commits. Writers run one at a time, readers never wait for them, and a read at a
// revision sees that commit exactly for as long as the garbage collection window lasts. One process
// owns the file: the head revision is kept in memory.
package sqlite

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/authzed/spicedb/pkg/datastore"

	"github.com/relayd/relayd/internal/database"
)

const engineName = "sqlite"

// Options tune a datastore. Zero fields take the defaults.
type Options struct {
	// GCWindow is how long a superseded revision stays readable. The default is an hour.
	GCWindow time.Duration
	// GCInterval is the time between collections. The default is three minutes.
	GCInterval time.Duration
	// WatchBuffer is how many revisions a watcher may fall behind before writes to it start to time out.
	WatchBuffer uint16
}

// Datastore implements SpiceDB's datastore interface.
type Datastore struct {
	db       *database.SQLite
	options  Options
	uniqueID string

	head     atomic.Pointer[head]
	commitMu sync.Mutex // keeps heads in the order of their commits

	life    context.Context // ends at Close
	stop    context.CancelFunc
	running sync.WaitGroup
	gcRun   atomic.Bool
}

// A head is the newest revision. Its channel closes when another replaces it.
type head struct {
	revision   revision
	schemaHash string
	replaced   chan struct{}
}

var (
	_ datastore.Datastore                   = (*Datastore)(nil)
	_ datastore.GarbageCollectableDatastore = (*Datastore)(nil)
)

// Open opens or creates the file at path and migrates it.
func Open(ctx context.Context, path string, options Options) (*Datastore, error) {
	// The ledger holds every recent change durably and writes again what a power cut takes from here.
	db, err := database.OpenSQLite(path, database.SurviveCrash)
	if err != nil {
		return nil, err
	}
	options.GCWindow = cmp.Or(options.GCWindow, time.Hour)
	options.GCInterval = cmp.Or(options.GCInterval, 3*time.Minute)
	options.WatchBuffer = cmp.Or(options.WatchBuffer, 128)
	d := &Datastore{db: db, options: options}
	if err = migrateToHead(ctx, db); err == nil {
		err = d.loadHead(ctx)
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("open %s: %w", path, err), db.Close())
	}
	d.life, d.stop = context.WithCancel(context.WithoutCancel(ctx))
	_ = d.renewHead(ctx) // A full disk must not keep the store from being read.
	d.running.Go(d.keepHeadYoung)
	d.running.Go(func() {
		// It retries by itself, and returns only when the context ends.
		_ = datastore.StartGarbageCollector(d.life, d, options.GCInterval, options.GCWindow, time.Minute)
	})
	return d, nil
}

func (d *Datastore) loadHead(ctx context.Context) error {
	var newest int64
	err := d.db.Read(ctx, func(tx database.Tx) error {
		_, err := database.One(tx, `SELECT unique_id, (SELECT max(revision) FROM revisions) FROM store`, nil, &d.uniqueID, &newest)
		return err
	})
	if err != nil {
		return err
	}
	hash, err := d.readerAt(revision(newest)).schemaHash(ctx)
	d.head.Store(&head{revision: revision(newest), schemaHash: hash, replaced: make(chan struct{})})
	return err
}

// Close stops watches and garbage collection, and closes the file.
func (d *Datastore) Close() error {
	d.stop()
	d.running.Wait()
	return d.db.Close()
}

// EngineName implements datastore.EngineIdentifiable.
func (*Datastore) EngineName() string { return engineName }

// MetricsID implements datastore.Datastore.
func (*Datastore) MetricsID() (string, error) { return engineName, nil }

// UniqueID implements datastore.Datastore.
func (d *Datastore) UniqueID(context.Context) (string, error) { return d.uniqueID, nil }

// ReadyState reads from the file, so that a store that has stopped answering is not ready.
func (d *Datastore) ReadyState(ctx context.Context) (datastore.ReadyState, error) {
	_, err := migrationDriver{d.db}.Version(ctx)
	return datastore.ReadyState{IsReady: err == nil}, err
}

// Features implements datastore.Datastore.
func (d *Datastore) Features(context.Context) (*datastore.Features, error) {
	return d.OfflineFeatures()
}

// OfflineFeatures implements datastore.Datastore.
func (*Datastore) OfflineFeatures() (*datastore.Features, error) {
	unsupported := datastore.Feature{Status: datastore.FeatureUnsupported}
	return &datastore.Features{
		Watch:                   datastore.Feature{Status: datastore.FeatureSupported},
		ContinuousCheckpointing: unsupported,
		WatchEmitsImmediately:   unsupported,
		IntegrityData:           unsupported,
	}, nil
}

// Statistics implements datastore.Datastore.
func (d *Datastore) Statistics(ctx context.Context) (datastore.Stats, error) {
	r := d.readerAt(d.head.Load().revision)
	types, err := r.LegacyListAllNamespaces(ctx)
	if err != nil {
		return datastore.Stats{}, err
	}
	var count int64
	err = r.run(ctx, func(tx database.Tx, _ revision) error {
		_, err := database.One(tx, `SELECT count(*) FROM live`, nil, &count)
		return err
	})
	return datastore.Stats{
		UniqueID:                   d.uniqueID,
		EstimatedRelationshipCount: uint64(count),
		ObjectTypeStatistics:       datastore.ComputeObjectTypeStats(types),
	}, err
}
