package sqlite

import (
	"context"
	"sync"
	"time"

	"github.com/authzed/spicedb/pkg/datastore"
	"github.com/authzed/spicedb/pkg/datastore/options"
	"google.golang.org/protobuf/proto"

	"github.com/relayd/relayd/internal/database"
)

// maxAttempts bounds the tries of a transaction that finds the file locked by another process.
const maxAttempts = 5

// A transaction takes the write lock at its first statement, so one that does nothing holds up nobody.
type transaction struct {
	reader
	ctx context.Context

	mu      sync.Mutex // SpiceDB may use one transaction from several goroutines
	tx      *database.SQLiteTx
	at      revision
	hash    string
	updates []byte // for Watch, not yet in the changes table
}

// ReadWriteTx implements datastore.Datastore.
func (d *Datastore) ReadWriteTx(ctx context.Context, fn datastore.TxUserFunc, opts ...options.RWTOptionsOption) (datastore.Revision, error) {
	o := options.NewRWTOptionsWithOptions(opts...)
	for attempt := 1; ; attempt++ {
		committed, err := d.attempt(ctx, fn, o)
		if err == nil {
			return committed, nil
		}
		if !database.IsBusy(err) || o.DisableRetries || attempt == maxAttempts {
			return datastore.NoRevision, err
		}
	}
}

func (d *Datastore) attempt(ctx context.Context, fn datastore.TxUserFunc, o *options.RWTOptions) (revision, error) {
	t := &transaction{ctx: ctx}
	t.reader = reader{store: d, run: t.locked}
	defer t.rollback()
	if o.SchemaHashPrecondition != "" {
		stored, err := t.ReadStoredSchema(ctx)
		if err != nil {
			return 0, err
		}
		if stored.Get().GetV1().GetSchemaHash() != o.SchemaHashPrecondition {
			return 0, datastore.ErrSchemaHashPreconditionFailed
		}
	}
	if err := fn(ctx, t); err != nil {
		return 0, err
	}
	metadata, err := proto.Marshal(o.Metadata)
	if err != nil {
		return 0, err
	}
	err = t.locked(ctx, func(database.Tx, revision) error { return t.commit(metadata) })
	return t.at, err
}

func (t *transaction) locked(_ context.Context, fn func(database.Tx, revision) error) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.tx == nil {
		tx, err := t.store.db.Begin(t.ctx)
		if err != nil {
			return err
		}
		// The last writer has let go of the file, but may not have published its head yet.
		t.store.commitMu.Lock()
		h := t.store.head.Load()
		t.store.commitMu.Unlock()
		t.tx, t.at, t.hash = tx, h.revision+1, h.schemaHash
	}
	return fn(t.tx, t.at)
}

func (t *transaction) commit(metadata []byte) error {
	if err := t.flushUpdates(); err != nil {
		return err
	}
	// Commit times never decrease, whatever the clock does, because revisions are found by them.
	_, err := t.tx.Exec(`INSERT INTO revisions VALUES ($1, max($2, (SELECT max(committed) FROM revisions)), $3)`,
		int64(t.at), time.Now().UnixMicro(), metadata)
	if err != nil {
		return err
	}
	t.store.commitMu.Lock()
	defer t.store.commitMu.Unlock()
	if err := t.tx.Commit(); err != nil {
		return err
	}
	close(t.store.head.Swap(&head{revision: t.at, schemaHash: t.hash, replaced: make(chan struct{})}).replaced)
	return nil
}

func (t *transaction) rollback() {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.tx != nil {
		t.tx.Rollback()
	}
}
