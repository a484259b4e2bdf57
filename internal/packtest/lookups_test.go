package packtest

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/relayd/relayd/internal/freshness"
	"github.com/relayd/relayd/internal/paging"
	"github.com/relayd/relayd/internal/query"
	"github.com/relayd/relayd/internal/tuples"
)

// TestLookupsAgreeWithCheck takes every permission of every pack, for every person and object of its
// matrix scenario. SpiceDB's checks are the measure, for its own lookups and for those of a default call.
func TestLookupsAgreeWithCheck(t *testing.T) {
	eachBuiltIn(t, func(t *testing.T, s *Suite) {
		file, err := s.readMatrix()
		require.NoError(t, err)
		require.NoError(t, withStore(t.Context(), s.set, func(st *store) error {
			require.NoError(t, st.send(t.Context(), file.events...))
			objects, err := st.objects(t.Context())
			require.NoError(t, err)
			ids := map[string][]string{"user": {"named-by-no-tuple"}}
			for _, o := range objects {
				ids[o.Type] = append(ids[o.Type], o.ID)
			}
			allowed := 0
			for _, name := range s.set.Model.TypeNames() {
				typ, err := s.set.Model.Type(name)
				require.NoError(t, err)
				for _, permission := range typ.Permissions {
					require.NotEmpty(t, ids[name], "the matrix scenario has no %s", name)
					allowed += requireAgreement(t, st, ids["user"], permission, name, ids[name])
				}
			}
			require.NotZero(t, allowed)
			return nil
		}))
	})
}

// requireAgreement returns how many of its checks allowed.
func requireAgreement(t *testing.T, st *store, users []string, permission, typ string, ids []string) (allowed int) {
	t.Helper()
	ctx := t.Context()
	checkOf := func(user, id string) tuples.Check {
		return tuples.Check{Subject: tuples.Subject{Object: tuples.Object{Type: "user", ID: user}}, Permission: permission, Resource: tuples.Object{Type: typ, ID: id}}
	}
	var checks []tuples.Check
	for _, user := range users {
		for _, id := range ids {
			checks = append(checks, checkOf(user, id))
		}
	}
	view, _, err := st.Tracker.Require(ctx, fromSpiceDB)
	require.NoError(t, err)
	decisions, err := st.Engine.CheckAll(ctx, view.Snapshot, checks, nil)
	require.NoError(t, err)
	verdicts := map[tuples.Check]string{}
	for i, decision := range decisions {
		if verdicts[checks[i]] = verdict(decision); decision.Allowed {
			allowed++
		}
	}
	for _, need := range []freshness.Need{fromSpiceDB, {}} {
		for _, user := range users {
			lookup := query.ResourceLookup{Subject: checkOf(user, "").Subject, Permission: permission, ResourceType: typ}
			found, err := allPages(func(page paging.Request) (query.Page, error) {
				return st.Query.LookupResources(ctx, lookup, page, need)
			})
			require.NoError(t, err)
			require.Subset(t, ids, found.IDs)
			for _, id := range ids {
				require.Equal(t, verdicts[checkOf(user, id)], verdictIn(found, id), "resource lookup, %+v: %s", need, spell(checkOf(user, id)))
			}
		}
		for _, id := range ids {
			lookup := query.SubjectLookup{Resource: tuples.Object{Type: typ, ID: id}, Permission: permission, SubjectType: "user"}
			found, err := allPages(func(page paging.Request) (query.Page, error) { return st.Query.LookupSubjects(ctx, lookup, page, need) })
			require.NoError(t, err)
			require.Subset(t, users, found.IDs)
			for _, user := range users {
				require.Equal(t, verdicts[checkOf(user, id)], verdictIn(found, user), "subject lookup, %+v: %s", need, spell(checkOf(user, id)))
			}
		}
	}
	return allowed
}

func verdictIn(l tuples.Listing, id string) string {
	excepted := slices.Contains(l.Except, id)
	switch {
	case slices.Contains(l.IDs, id):
		return "allow"
	case slices.Contains(l.Conditional, id), slices.Contains(l.Conditional, tuples.Everyone) && !excepted:
		return "conditional"
	case l.Everyone && !excepted:
		return "allow"
	}
	return "deny"
}
