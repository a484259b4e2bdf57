package sqlite

import (
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/authzed/spicedb/pkg/datastore"
	"github.com/authzed/spicedb/pkg/datastore/options"
	"github.com/authzed/spicedb/pkg/tuple"
)

// recentRevisions is how far behind the head a read may be for its dead tuples to be found by
// revision. Further back, too many may have died since, and the filter is the better index.
const recentRevisions = 32

var (
	resourceOrder = []string{"rtype", "rid", "rel", "stype", "sid", "srel"}
	subjectOrder  = []string{"stype", "sid", "srel", "rtype", "rid", "rel"}
)

// A selection is a query for tuples.
type selection struct {
	filter         datastore.RelationshipsFilter
	sort           options.SortOrder
	after, through options.Cursor
	limit          *uint64
}

// sql reads the tuples of revision at that have not expired by now.
func (s selection) sql(at, head revision, now time.Time) (string, []any) {
	c := &conditions{pinned: map[string]string{}}
	atParam := c.param(int64(at))
	c.add("created <= " + atParam)
	c.add("(expires = 0 OR expires > " + c.param(now.UnixMicro()) + ")")
	c.addFilter(s.filter)

	order := resourceOrder
	if s.sort == options.BySubject {
		order = subjectOrder
	}
	c.addCursor(order, ">", s.after)
	c.addCursor(order, "<=", s.through)

	liveIndex, deadIndex := s.indexes()
	if head-at <= recentRevisions {
		deadIndex = "dead_by_revision"
	}
	where := strings.Join(c.terms, " AND ")
	sql := "SELECT " + tupleColumns + " FROM live INDEXED BY " + liveIndex + " WHERE " + where +
		" UNION ALL SELECT " + tupleColumns + " FROM dead INDEXED BY " + deadIndex + " WHERE deleted > " + atParam + " AND " + where
	if s.sort != options.Unsorted {
		sql += " ORDER BY " + strings.Join(order, ", ")
	}
	if s.limit != nil {
		// SQLite prepares a statement again whenever a bare LIMIT parameter is bound.
		sql += " LIMIT +" + c.param(int64(min(*s.limit, math.MaxInt64)))
	}
	return sql, c.args
}

// indexes names the index of each table. The file has no statistics, so the planner would guess.
func (s selection) indexes() (live, dead string) {
	selectors := s.filter.OptionalSubjectsSelectors
	all := func(has func(datastore.SubjectsSelector) bool) bool {
		return len(selectors) > 0 && !slices.ContainsFunc(selectors, func(s datastore.SubjectsSelector) bool { return !has(s) })
	}
	hasResourceType := s.filter.OptionalResourceType != ""
	hasResource := hasResourceType && len(s.filter.OptionalResourceIds) > 0
	hasSubjectType := all(func(s datastore.SubjectsSelector) bool { return s.OptionalSubjectType != "" })
	hasSubject := all(func(s datastore.SubjectsSelector) bool { return len(s.OptionalSubjectIds) > 0 })
	switch {
	case !hasResource && hasSubjectType && (hasSubject || !hasResourceType || s.sort == options.BySubject):
		return "live_by_subject", "dead_by_subject"
	case len(selectors) == 1 && selectors[0].RelationFilter.OnlyNonEllipsisRelations:
		return "live_subject_sets", "dead_by_resource"
	}
	return "sqlite_autoindex_live_1", "dead_by_resource"
}

// conditions collects the terms of a WHERE clause.
type conditions struct {
	terms  []string
	args   []any
	pinned map[string]string // columns that can have one value only
}

func (c *conditions) add(term string) { c.terms = append(c.terms, term) }

func (c *conditions) param(value any) string {
	c.args = append(c.args, value)
	return "$" + strconv.Itoa(len(c.args))
}

// in is the term for a column that has one of the values. Lists grow in powers of two, by repeating
// the last value, so that few distinct statements are prepared.
func (c *conditions) in(column string, values []string) string {
	if len(values) == 1 {
		return column + " = " + c.param(values[0])
	}
	var params []string
	for i := 0; i < len(values) || i&(i-1) != 0; i++ {
		params = append(params, c.param(values[min(i, len(values)-1)]))
	}
	return column + " IN (" + strings.Join(params, ",") + ")"
}

// require limits a column to the values. With none, or an empty one, it does nothing.
func (c *conditions) require(column string, values ...string) {
	if len(values) == 0 || slices.Contains(values, "") {
		return
	}
	if len(values) == 1 {
		c.pinned[column] = values[0]
	}
	c.add(c.in(column, values))
}

func (c *conditions) addFilter(f datastore.RelationshipsFilter) {
	c.require("rtype", f.OptionalResourceType)
	c.require("rid", f.OptionalResourceIds...)
	c.require("rel", f.OptionalResourceRelation)
	if prefix := f.OptionalResourceIDPrefix; prefix != "" {
		c.add("rid >= " + c.param(prefix) + " AND rid < " + c.param(prefix+"\x7f")) // IDs are printable ASCII
	}
	c.addSelectors(f.OptionalSubjectsSelectors)
	switch f.OptionalCaveatNameFilter.Option {
	case datastore.CaveatFilterOptionHasMatchingCaveat:
		c.add("caveat = " + c.param(f.OptionalCaveatNameFilter.CaveatName))
	case datastore.CaveatFilterOptionNoCaveat:
		c.add("caveat = ''")
	case datastore.CaveatFilterOptionNone:
	}
	switch f.OptionalExpirationOption {
	case datastore.ExpirationFilterOptionHasExpiration:
		c.add("expires <> 0")
	case datastore.ExpirationFilterOptionNoExpiration:
		c.add("expires = 0")
	case datastore.ExpirationFilterOptionNone:
	}
}

// addSelectors matches any of the selectors. What they have in common is stated outside the OR too,
// where an index can use it: a check then seeks one member instead of scanning a group.
func (c *conditions) addSelectors(selectors []datastore.SubjectsSelector) {
	if len(selectors) == 0 {
		return
	}
	var types, ids []string
	for _, s := range selectors {
		types = append(types, s.OptionalSubjectType)
		ids = append(ids, s.OptionalSubjectIds...)
		if len(s.OptionalSubjectIds) == 0 {
			ids = append(ids, "")
		}
	}
	c.require("stype", slices.Compact(types)...)
	c.require("sid", ids...)
	if len(selectors) == 1 {
		c.addSubjectRelation(selectors[0].RelationFilter)
		return
	}
	alternatives := make([]string, len(selectors))
	for i, s := range selectors {
		one := &conditions{terms: []string{"TRUE"}, args: c.args, pinned: map[string]string{}}
		one.addSelectors([]datastore.SubjectsSelector{s})
		c.args, alternatives[i] = one.args, strings.Join(one.terms, " AND ")
	}
	c.add("(" + strings.Join(alternatives, " OR ") + ")")
}

func (c *conditions) addSubjectRelation(f datastore.SubjectRelationFilter) {
	switch {
	case f.OnlyNonEllipsisRelations:
		c.add("srel <> '...'")
	case f.IncludeEllipsisRelation && f.NonEllipsisRelation != "":
		c.require("srel", tuple.Ellipsis, f.NonEllipsisRelation)
	case f.IncludeEllipsisRelation:
		c.require("srel", tuple.Ellipsis)
	default:
		c.require("srel", f.NonEllipsisRelation)
	}
}

// addCursor compares rows with a cursor in the given order. Columns that are pinned to the cursor's own
// value decide nothing and are left out, so that the rest is a range of the index.
func (c *conditions) addCursor(order []string, operator string, cursor options.Cursor) {
	if cursor == nil {
		return
	}
	key := keyOf(*cursor)
	var columns, params []string
	for i, column := range order {
		value := key[slices.Index(resourceOrder, column)]
		if pinned, ok := c.pinned[column]; !ok || pinned != value || i == len(order)-1 {
			columns, params = append(columns, column), append(params, c.param(value))
		}
	}
	c.add("(" + strings.Join(columns, ", ") + ") " + operator + " (" + strings.Join(params, ", ") + ")")
}
