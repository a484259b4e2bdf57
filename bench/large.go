package main

import (
	"context"
	"errors"
	"os"
	"path/filepath"

	"github.com/authzed/spicedb/pkg/datastore"
	"github.com/authzed/spicedb/pkg/tuple"

	"github.com/relayd/relayd/internal/engine/sqlite"
)

// large measures relayd alone. Sending this many events would take longer than all else together, so the
// tuples go straight into SpiceDB's file, from which the index loads. The ledger then holds only the
// steady writes.
func (b *bench) large(ctx context.Context, c *clinic, t *table) error {
	dir, err := os.MkdirTemp(b.dir, "relayd-")
	if err != nil {
		return err
	}
	r, err := b.startRelayd(ctx, dir, "--pack", "pack")
	if err != nil {
		return err
	}
	r.stop()
	store, err := sqlite.Open(ctx, filepath.Join(dir, "spicedb.db"), sqlite.Options{})
	if err != nil {
		return err
	}
	for batch := range batches(c.facts(), 100_000) {
		updates := make([]tuple.RelationshipUpdate, len(batch))
		for i, f := range batch {
			updates[i] = tuple.Create(tuple.FromV1Relationship(f.relationship()))
		}
		_, err := store.ReadWriteTx(ctx, func(ctx context.Context, tx datastore.ReadWriteTransaction) error {
			return tx.WriteRelationships(ctx, updates)
		})
		if t.tuples += len(batch); err != nil {
			return errors.Join(err, store.Close())
		}
	}
	if err := store.Close(); err != nil {
		return err
	}
	return b.measureRelayd(ctx, dir, c, t)
}
