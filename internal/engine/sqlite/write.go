package sqlite

import (
	"context"
	"fmt"

	v1 "github.com/authzed/authzed-go/proto/authzed/api/v1"
	"github.com/authzed/spicedb/pkg/datastore"
	"github.com/authzed/spicedb/pkg/datastore/options"
	"github.com/authzed/spicedb/pkg/tuple"

	"github.com/relayd/relayd/internal/database"
)

const (
	insertLive = `INSERT INTO live (` + tupleColumns + `, created) VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10) ON CONFLICT DO NOTHING`
	buryLive   = `INSERT INTO dead (` + tupleColumns + `, created, deleted) SELECT ` + tupleColumns + `, created, $7 FROM live WHERE ` + keyEquals
	deleteLive = `DELETE FROM live WHERE ` + keyEquals
	findSame   = `SELECT 1 FROM live WHERE ` + keyEquals + ` AND caveat = $7 AND context = $8 AND expires = $9`
)

func (t *transaction) WriteRelationships(ctx context.Context, updates []tuple.RelationshipUpdate) error {
	return t.locked(ctx, func(database.Tx, revision) error {
		for _, update := range updates {
			if err := t.apply(update); err != nil {
				return err
			}
		}
		return nil
	})
}

func (t *transaction) apply(update tuple.RelationshipUpdate) error {
	var changed bool
	var err error
	switch update.Operation {
	case tuple.UpdateOperationCreate, tuple.UpdateOperationTouch:
		changed, err = t.put(update.Relationship, update.Operation == tuple.UpdateOperationCreate)
	case tuple.UpdateOperationDelete:
		changed, err = t.bury(update.Relationship)
	default:
		err = fmt.Errorf("unknown operation %v", update.Operation)
	}
	if err != nil || !changed {
		return err
	}
	return t.record(update)
}

func (t *transaction) put(r tuple.Relationship, mustBeNew bool) (changed bool, err error) {
	row, err := rowOf(r)
	if err != nil {
		return false, err
	}
	stamped := append(row, int64(t.at)) //nolint:gocritic // row keeps its length and is used below.
	if inserted, err := t.tx.Exec(insertLive, stamped...); err != nil || inserted == 1 {
		return true, err
	}
	if mustBeNew { // an expired tuple counts until it is collected, as in every datastore
		return false, datastore.NewCreateRelationshipExistsError(&r)
	}
	if same, err := database.One(t.tx, findSame, row); err != nil || same {
		return false, err
	}
	if _, err := t.bury(r); err != nil {
		return false, err
	}
	_, err = t.tx.Exec(insertLive, stamped...)
	return true, err
}

// bury moves a tuple from live to dead, where older revisions still find it.
func (t *transaction) bury(r tuple.Relationship) (changed bool, err error) {
	if moved, err := t.tx.Exec(buryLive, append(keyOf(r), int64(t.at))...); err != nil || moved == 0 {
		return false, err
	}
	_, err = t.tx.Exec(deleteLive, keyOf(r)...)
	return true, err
}

func (t *transaction) DeleteRelationships(ctx context.Context, public *v1.RelationshipFilter, opts ...options.DeleteOptionsOption) (uint64, bool, error) {
	filter, err := datastore.RelationshipsFilterFromPublicFilter(public)
	if err != nil {
		return 0, false, err
	}
	s := selection{filter: filter}
	if limit := options.NewDeleteOptionsWithOptions(opts...).DeleteLimit; limit != nil && *limit > 0 {
		s.limit = limit
	}
	found, err := t.find(ctx, s)
	if err != nil {
		return 0, false, err
	}
	updates := make([]tuple.RelationshipUpdate, len(found))
	for i, relationship := range found {
		updates[i] = tuple.Delete(relationship)
	}
	count := uint64(len(found))
	return count, s.limit != nil && count == *s.limit, t.WriteRelationships(ctx, updates)
}

func (t *transaction) BulkLoad(ctx context.Context, source datastore.BulkWriteRelationshipSource) (uint64, error) {
	for count := uint64(0); ; count++ {
		// The source may read the schema through this transaction, so the lock is not held across Next.
		next, err := source.Next(ctx)
		if err != nil || next == nil {
			return count, err
		}
		if err := t.WriteRelationships(ctx, []tuple.RelationshipUpdate{tuple.Create(*next)}); err != nil {
			return 0, err
		}
	}
}
