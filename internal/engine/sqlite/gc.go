package sqlite

import (
	"context"
	"time"

	"github.com/authzed/spicedb/pkg/datastore"

	"github.com/relayd/relayd/internal/database"
)

// gcBatch is how many rows one transaction collects, so that writers get turns in between.
const gcBatch = 2000

// BuildGarbageCollector implements datastore.GarbageCollectableDatastore.
func (d *Datastore) BuildGarbageCollector(context.Context) (datastore.GarbageCollector, error) {
	return collector{d}, nil
}

// HasGCRun implements datastore.GarbageCollectableDatastore.
func (d *Datastore) HasGCRun() bool { return d.gcRun.Load() }

// MarkGCCompleted implements datastore.GarbageCollectableDatastore.
func (d *Datastore) MarkGCCompleted() { d.gcRun.Store(true) }

// ResetGCCompleted implements datastore.GarbageCollectableDatastore.
func (d *Datastore) ResetGCCompleted() { d.gcRun.Store(false) }

// A collector needs no lock: one process owns the file, and its steps can be repeated.
type collector struct{ store *Datastore }

func (collector) LockForGCRun(context.Context) (bool, error) { return true, nil }
func (collector) UnlockAfterGCRun() error                    { return nil }
func (collector) Close()                                     {}
func (collector) Now(context.Context) (time.Time, error)     { return time.Now(), nil }

func (c collector) TxIDBefore(ctx context.Context, before time.Time) (datastore.Revision, error) {
	return c.store.headAt(ctx, before)
}

func (c collector) DeleteBeforeTx(ctx context.Context, oldest datastore.Revision) (datastore.DeletionCounts, error) {
	r, _ := oldest.(revision)
	var counts datastore.DeletionCounts
	// Revisions go first, so that a read of one is refused before any of its tuples are missing.
	for _, step := range []struct {
		table, condition string
		count            *int64
	}{
		{"revisions", "revision < $1", &counts.Transactions},
		{"changes", "revision <= $1", new(int64)},
		{"dead", "deleted <= $1", &counts.Relationships},
		{"definitions", "deleted <= $1", &counts.Namespaces},
	} {
		var err error
		if *step.count, err = c.drain(ctx, step.table, "rowid", step.condition, int64(r)); err != nil {
			return counts, err
		}
	}
	return counts, nil
}

func (c collector) DeleteExpiredRels(ctx context.Context) (int64, error) {
	return c.drain(ctx, "live", keyColumns, "expires <> 0 AND expires < $1", time.Now().Add(-c.store.options.GCWindow).UnixMicro())
}

func (c collector) drain(ctx context.Context, table, key, condition string, bound int64) (total int64, err error) {
	sql := "DELETE FROM " + table + " WHERE (" + key + ") IN (SELECT " + key + " FROM " + table + " WHERE " + condition + " LIMIT $2)"
	for deleted := int64(gcBatch); err == nil && deleted == gcBatch; total += deleted {
		err = c.store.db.Write(ctx, func(tx database.Tx) (err error) {
			deleted, err = tx.Exec(sql, bound, gcBatch)
			return err
		})
	}
	return total, err
}
