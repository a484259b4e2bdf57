package sqlite

import (
	"context"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/authzed/spicedb/pkg/datastore"
	"github.com/authzed/spicedb/pkg/datastore/options"
	"github.com/authzed/spicedb/pkg/datastore/queryshape"
	"github.com/authzed/spicedb/pkg/tuple"
	"github.com/stretchr/testify/require"

	"github.com/relayd/relayd/internal/database"
)

func TestAnIndexServesEveryQueryShape(t *testing.T) {
	type (
		filter   = datastore.RelationshipsFilter
		selector = datastore.SubjectsSelector
	)
	plain := datastore.SubjectRelationFilter{IncludeEllipsisRelation: true}
	members := datastore.SubjectRelationFilter{NonEllipsisRelation: "member"}
	onDocs := func(ids []string, selectors ...selector) filter {
		return filter{OptionalResourceType: "doc", OptionalResourceIds: ids, OptionalResourceRelation: "viewer", OptionalSubjectsSelectors: selectors}
	}
	two := []string{"a", "b"}
	cursor := options.ToCursor(tuple.MustParse("doc:a#viewer@user:ana"))
	cases := map[queryshape.Shape]struct {
		selection
		seeks string
	}{
		queryshape.CheckPermissionSelectDirectSubjects: {selection{filter: onDocs(two,
			selector{OptionalSubjectType: "user", OptionalSubjectIds: []string{"ana"}, RelationFilter: plain},
			selector{OptionalSubjectType: "user", OptionalSubjectIds: []string{"*"}, RelationFilter: plain},
		)}, "rtype=? AND rid=? AND rel=? AND stype=? AND sid=?"},
		queryshape.CheckPermissionSelectIndirectSubjects: {selection{filter: onDocs(two,
			selector{RelationFilter: datastore.SubjectRelationFilter{OnlyNonEllipsisRelations: true}},
		)}, "live_subject_sets (rtype=? AND rid=? AND rel=?"},
		queryshape.AllSubjectsForResources: {selection{filter: onDocs(two)}, "rtype=? AND rid=? AND rel=?"},
		queryshape.MatchingResourcesForSubject: {selection{sort: options.BySubject, filter: onDocs(nil,
			selector{OptionalSubjectType: "team", OptionalSubjectIds: two, RelationFilter: members},
		)}, "stype=? AND sid=? AND srel=? AND rtype=?"},
		queryshape.FindResourceOfType: {
			selection{sort: options.ByResource, after: cursor, filter: filter{OptionalResourceType: "doc"}},
			"rtype=? AND (rid,rel,stype,sid,srel)>",
		},
		queryshape.FindResourceAndSubjectWithRelations: {selection{filter: onDocs(nil, selector{OptionalSubjectType: "team", RelationFilter: members})}, "rtype=?"},
		queryshape.FindSubjectOfTypeAndRelation: {
			selection{filter: filter{OptionalSubjectsSelectors: []selector{{OptionalSubjectType: "team", RelationFilter: members}}}}, "stype=?",
		},
		queryshape.FindResourceRelationForSubjectRelation: {selection{filter: onDocs(nil, selector{OptionalSubjectType: "user", RelationFilter: plain})}, "rtype=?"},
	}
	d := open(t, Options{})
	for _, shape := range queryshape.AllSpecificQueryShapes {
		require.Contains(t, cases, shape)
		for _, head := range []revision{1, 1000} {
			sql, args := cases[shape].sql(1, head, time.Now())
			var plan []string
			require.NoError(t, d.db.Read(t.Context(), func(tx database.Tx) error {
				return tx.Query("EXPLAIN QUERY PLAN "+sql, args, func(row database.Row) error {
					plan = append(plan, "")
					return row.Scan(new(int64), new(int64), new(int64), &plan[len(plan)-1])
				})
			}))
			text := strings.Join(plan, "\n")
			require.NotContains(t, text, "SCAN", shape)
			require.Contains(t, text, cases[shape].seeks, shape)
			require.Contains(t, text, "SEARCH dead", shape)
		}
	}
}

func write(t *testing.T, d *Datastore, update tuple.RelationshipUpdate) datastore.Revision {
	at, err := d.ReadWriteTx(t.Context(), func(ctx context.Context, tx datastore.ReadWriteTransaction) error {
		return tx.WriteRelationships(ctx, []tuple.RelationshipUpdate{update})
	})
	require.NoError(t, err)
	return at
}

func read(t *testing.T, d *Datastore, at datastore.Revision) ([]tuple.Relationship, error) {
	rows, err := d.SnapshotReader(at).QueryRelationships(t.Context(), datastore.RelationshipsFilter{OptionalResourceType: "doc"})
	if err != nil {
		return nil, err
	}
	return datastore.IteratorToSlice(rows)
}

func TestACollectedRevisionIsRefusedAndNotAnsweredInPart(t *testing.T) {
	d := open(t, Options{})
	ban := tuple.MustParse("doc:a#banned@user:ana")
	banned := write(t, d, tuple.Create(ban))
	lifted := write(t, d, tuple.Delete(ban))
	for range 2 * recentRevisions {
		lifted = write(t, d, tuple.Delete(ban))
	}
	found, err := read(t, d, banned)
	require.NoError(t, err)
	require.Equal(t, []tuple.Relationship{ban}, found)

	counts, err := collector{d}.DeleteBeforeTx(t.Context(), lifted)
	require.NoError(t, err)
	require.EqualValues(t, 1, counts.Relationships)
	_, err = read(t, d, banned)
	require.ErrorAs(t, err, &datastore.InvalidRevisionError{})
	_, errs := d.Watch(t.Context(), banned, datastore.WatchJustRelationships())
	require.ErrorAs(t, <-errs, &datastore.InvalidRevisionError{})
	found, err = read(t, d, lifted)
	require.NoError(t, err)
	require.Empty(t, found)
}

func TestReopening(t *testing.T) {
	path := filepath.Join(t.TempDir(), "spicedb.db")
	d, err := Open(t.Context(), path, Options{})
	require.NoError(t, err)
	viewer := tuple.MustParse("doc:a#viewer@user:ana")
	at, id := write(t, d, tuple.Create(viewer)), d.uniqueID
	require.NoError(t, d.Close())

	d, err = Open(t.Context(), path, Options{})
	require.NoError(t, err)
	found, err := read(t, d, at)
	require.NoError(t, err)
	require.Equal(t, []tuple.Relationship{viewer}, found)
	require.Equal(t, id, d.uniqueID)

	require.NoError(t, d.db.Write(t.Context(), func(tx database.Tx) error {
		_, err := tx.Exec(`UPDATE store SET version = '99'`)
		return err
	}))
	require.NoError(t, d.Close())
	_, err = Open(t.Context(), path, Options{})
	require.ErrorContains(t, err, "run a newer relayd")
}
