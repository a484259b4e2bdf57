package sqlite

import (
	"context"
	"fmt"
	"time"

	"github.com/authzed/spicedb/pkg/datastore"
	core "github.com/authzed/spicedb/pkg/proto/core/v1"

	"github.com/relayd/relayd/internal/database"
)

// A counterValue is a count that was stored for a counter, with the revision that it was taken at.
type counterValue struct {
	count int
	at    revision
}

func (v counterValue) MarshalVT() ([]byte, error) {
	return fmt.Appendf(nil, "%d %d", v.count, v.at), nil
}

func (r reader) counters(ctx context.Context, names []string) ([]datastore.RelationshipCounter, error) {
	rows, err := r.definitions(ctx, kindCounter, names)
	if err != nil {
		return nil, err
	}
	var counters []datastore.RelationshipCounter
	for _, row := range rows {
		counter := datastore.RelationshipCounter{Name: row.name, Filter: &core.RelationshipFilter{}, ComputedAtRevision: datastore.NoRevision}
		if err := counter.Filter.UnmarshalVT(row.body); err != nil {
			return nil, err
		}
		values, err := r.definitions(ctx, kindCounterValue, []string{row.name})
		if err != nil {
			return nil, err
		}
		for _, stored := range values {
			var value counterValue
			if _, err := fmt.Sscan(string(stored.body), &value.count, &value.at); err != nil {
				return nil, err
			}
			counter.Count, counter.ComputedAtRevision = value.count, value.at
		}
		counters = append(counters, counter)
	}
	return counters, nil
}

func (r reader) counter(ctx context.Context, name string) (datastore.RelationshipCounter, error) {
	found, err := r.counters(ctx, []string{name})
	if err == nil && len(found) == 0 {
		err = datastore.NewCounterNotRegisteredErr(name)
	}
	if err != nil {
		return datastore.RelationshipCounter{}, err
	}
	return found[0], nil
}

func (r reader) LookupCounters(ctx context.Context) ([]datastore.RelationshipCounter, error) {
	return r.counters(ctx, nil)
}

func (r reader) CountRelationships(ctx context.Context, name string) (int, error) {
	counter, err := r.counter(ctx, name)
	if err != nil {
		return 0, err
	}
	filter, err := datastore.RelationshipsFilterFromCoreFilter(counter.Filter)
	if err != nil {
		return 0, err
	}
	var count int64
	err = r.run(ctx, func(tx database.Tx, at revision) error {
		sql, args := selection{filter: filter}.sql(at, r.store.head.Load().revision, time.Now())
		_, err := database.One(tx, "SELECT count(*) FROM ("+sql+")", args, &count)
		return err
	})
	return int(count), err
}

func (t *transaction) RegisterCounter(ctx context.Context, name string, filter *core.RelationshipFilter) error {
	existing, err := t.counters(ctx, []string{name})
	if err != nil {
		return err
	}
	if len(existing) > 0 {
		return datastore.NewCounterAlreadyRegisteredErr(name, filter)
	}
	return t.define(ctx, kindCounter, name, filter)
}

func (t *transaction) UnregisterCounter(ctx context.Context, name string) error {
	if _, err := t.counter(ctx, name); err != nil {
		return err
	}
	if _, err := t.undefine(ctx, kindCounterValue, name); err != nil {
		return err
	}
	_, err := t.undefine(ctx, kindCounter, name)
	return err
}

func (t *transaction) StoreCounterValue(ctx context.Context, name string, count int, computedAt datastore.Revision) error {
	if _, err := t.counter(ctx, name); err != nil {
		return err
	}
	at, ok := computedAt.(revision)
	if !ok {
		return datastore.NewInvalidRevisionErr(computedAt, datastore.CouldNotDetermineRevision)
	}
	return t.define(ctx, kindCounterValue, name, counterValue{count: count, at: at})
}
