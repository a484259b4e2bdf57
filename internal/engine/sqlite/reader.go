package sqlite

import (
	"context"
	"errors"
	"time"

	"github.com/authzed/spicedb/pkg/datastore"
	"github.com/authzed/spicedb/pkg/datastore/options"
	"github.com/authzed/spicedb/pkg/tuple"

	"github.com/relayd/relayd/internal/database"
)

// A reader reads one revision: a committed one, or the one that a transaction is writing.
type reader struct {
	store *Datastore
	run   func(ctx context.Context, fn func(tx database.Tx, at revision) error) error
}

// SnapshotReader implements datastore.Datastore.
func (d *Datastore) SnapshotReader(at datastore.Revision) datastore.Reader {
	r, _ := at.(revision) // revision 0 is never kept, so reads fail
	return d.readerAt(r)
}

func (d *Datastore) readerAt(at revision) reader {
	return reader{store: d, run: func(ctx context.Context, fn func(database.Tx, revision) error) error {
		return d.db.Read(ctx, func(tx database.Tx) error {
			if err := checkKept(tx, at); err != nil {
				return err
			}
			return fn(tx, at)
		})
	}}
}

func (r reader) QueryRelationships(ctx context.Context, filter datastore.RelationshipsFilter, opts ...options.QueryOptionsOption) (datastore.RelationshipIterator, error) {
	o := options.NewQueryOptionsWithOptions(opts...)
	return r.iterate(ctx, selection{filter: filter, sort: o.Sort, after: o.After, through: o.BeforeOrEqual, limit: o.Limit})
}

func (r reader) ReverseQueryRelationships(ctx context.Context, subjects datastore.SubjectsFilter, opts ...options.ReverseQueryOptionsOption) (datastore.RelationshipIterator, error) {
	o := options.NewReverseQueryOptionsWithOptions(opts...)
	filter := datastore.RelationshipsFilter{OptionalSubjectsSelectors: []datastore.SubjectsSelector{subjects.AsSelector()}}
	if o.ResRelation != nil {
		filter.OptionalResourceType, filter.OptionalResourceRelation = o.ResRelation.Namespace, o.ResRelation.Relation
	}
	sort := o.SortForReverse
	if sort == options.ChooseEfficient {
		sort = options.BySubject
	}
	return r.iterate(ctx, selection{filter: filter, sort: sort, after: o.AfterForReverse, limit: o.LimitForReverse})
}

// iterate reads all rows before it yields one. SpiceDB starts queries from inside the loops of others,
// which would exhaust the pool if an iterator held its connection.
func (r reader) iterate(ctx context.Context, s selection) (datastore.RelationshipIterator, error) {
	found, err := r.find(ctx, s)
	if err != nil {
		return nil, err
	}
	return func(yield func(tuple.Relationship, error) bool) {
		for _, relationship := range found {
			if !yield(relationship, nil) {
				return
			}
		}
	}, nil
}

func (r reader) find(ctx context.Context, s selection) ([]tuple.Relationship, error) {
	if s.sort == options.Unsorted && (s.after != nil || s.through != nil) {
		return nil, datastore.ErrCursorsWithoutSorting
	}
	if len(s.filter.OptionalResourceIds) > 0 && s.filter.OptionalResourceIDPrefix != "" {
		return nil, errors.New("a filter cannot have both resource IDs and a prefix")
	}
	var found []tuple.Relationship
	err := r.run(ctx, func(tx database.Tx, at revision) error {
		sql, args := s.sql(at, r.store.head.Load().revision, time.Now())
		return tx.Query(sql, args, func(row database.Row) error {
			relationship, err := scanRelationship(row)
			found = append(found, relationship)
			return err
		})
	})
	return found, err
}
