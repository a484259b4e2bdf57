package index_test

import (
	"context"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"google.golang.org/protobuf/types/known/structpb"

	"github.com/relayd/relayd/internal/fault"
	"github.com/relayd/relayd/internal/freshness"
	"github.com/relayd/relayd/internal/node/nodetest"
	"github.com/relayd/relayd/internal/paging"
	"github.com/relayd/relayd/internal/query"
	"github.com/relayd/relayd/internal/tuples"
)

const shapesSchema = `use expiration
caveat on_day(day string, wanted string) { day == wanted }
definition user {}
definition group {
	relation member: user | group#member
}
definition folder {
	relation viewer: user | group#member
	relation banned: user
	permission view = viewer - banned
}
definition doc {
	relation parent: folder
	relation everyone: user:*
	relation staff: user
	relation owner: user
	relation viewer: user | group#member | group#member with on_day | user with expiration
	relation banned: user | group#member
	relation team: group
	permission staff_view = (everyone - banned) & staff
	permission public_view = everyone - banned
	permission view = viewer + owner + staff + parent->view
	permission safe_view = view - banned
	permission team_view = team + team->member
	permission all_view = parent.all(view)
}`

// An asker puts questions to one answerer, and fails the test if another answers.
type asker struct {
	*testing.T
	service *query.Service
	by      query.Answerer
}

// eachAnswerer runs a test with the index and as with --index=false.
func eachAnswerer(t *testing.T, n nodetest.Node, test func(asker)) {
	t.Run("index", func(t *testing.T) {
		require.NoError(t, n.Query.AwaitIndex(t.Context()))
		test(asker{t, n.Query, query.ByIndex})
	})
	t.Run("spicedb", func(t *testing.T) { test(asker{t, withoutIndex(n), query.BySpiceDB}) })
}

func checkOf(t *testing.T, subject, permission, resource string) query.Question {
	return query.Question{Check: tuples.Check{Subject: nodetest.Subject(t, subject), Permission: permission, Resource: nodetest.Subject(t, resource).Object}}
}

func (a asker) allowed(subject, permission, resource string) bool {
	a.Helper()
	q := checkOf(a.T, subject, permission, resource)
	decision, basis, err := a.service.Check(a.Context(), q, freshness.Need{})
	require.NoError(a, err)
	require.Equal(a, a.by, basis.AnsweredBy)
	results, basis, err := a.service.CheckBatch(a.Context(), []query.Question{q}, freshness.Need{})
	require.NoError(a, err)
	require.Equal(a, a.by, basis.AnsweredBy)
	require.Equal(a, []query.Result{{Decision: decision}}, results)
	return decision.Allowed
}

func (a asker) docs(subject, permission string, request paging.Request) query.Page {
	a.Helper()
	page, err := a.service.LookupResources(a.Context(), docsOf(a.T, subject, permission), request, freshness.Need{})
	require.NoError(a, err)
	require.Equal(a, a.by, page.AnsweredBy)
	return page
}

func docsOf(t *testing.T, subject, permission string) query.ResourceLookup {
	return query.ResourceLookup{Subject: nodetest.Subject(t, subject), Permission: permission, ResourceType: "doc"}
}

func (a asker) users(resource, permission string, request paging.Request) query.Page {
	a.Helper()
	lookup := query.SubjectLookup{Resource: nodetest.Subject(a, resource).Object, Permission: permission, SubjectType: "user"}
	page, err := a.service.LookupSubjects(a.Context(), lookup, request, freshness.Need{})
	require.NoError(a, err)
	require.Equal(a, a.by, page.AnsweredBy)
	return page
}

// join reads all pages, which must agree on the total.
func (a asker) join(size int, next func(paging.Request) query.Page) (ids []string) {
	a.Helper()
	request := paging.Request{Size: size}
	var totals []int
	for more := true; more; more = request.Token != "" {
		page := next(request)
		ids, totals, request.Token = append(ids, page.IDs...), append(totals, page.Total), page.NextPageToken
		require.True(a, len(page.IDs) > 0 || len(totals) == 1, "an empty page after a full one")
	}
	require.Equal(a, []int{len(ids)}, slices.Compact(totals))
	return ids
}

var firstPage paging.Request

func numbered(prefix string, count int) (ids []string) {
	for i := range count {
		ids = append(ids, fmt.Sprint(prefix, i))
	}
	slices.Sort(ids)
	return ids
}

func TestLists(t *testing.T) {
	n := start(t, nodetest.Pack(t, shapesSchema, ""))
	sizes := []int{0, 1, 100, 101, 1000, 1001, 2500}
	changes := []string{
		"doc:four#viewer@user:fay", "doc:four#owner@user:fay", "doc:four#viewer@group:g#member", "group:g#member@user:fay",
		"doc:four#parent@folder:f", "folder:f#viewer@user:fay",
	}
	for _, size := range sizes {
		for i := range size {
			changes = append(changes, fmt.Sprintf("doc:d%d#viewer@user:sees%d", i, size), fmt.Sprintf("doc:seen%d#viewer@user:u%d", size, i))
		}
	}
	n.Write(changes...)

	eachAnswerer(t, n, func(a asker) {
		page := a.docs("user:fay", "view", paging.Request{Size: 1})
		require.Equal(a, query.Page{Listing: tuples.Listing{IDs: []string{"four"}}, Total: 1, Basis: page.Basis}, page, "four paths, listed once")

		for _, size := range sizes {
			require.Equal(a, numbered("d", size), a.join(0, func(r paging.Request) query.Page { return a.docs(fmt.Sprint("user:sees", size), "view", r) }))
			require.Equal(a, numbered("u", size), a.join(0, func(r paging.Request) query.Page { return a.users(fmt.Sprint("doc:seen", size), "view", r) }))
			require.False(a, a.allowed(fmt.Sprint("user:sees", size), "view", fmt.Sprint("doc:d", size)))
		}

		late, cancel := context.WithDeadline(a.Context(), time.Now())
		defer cancel()
		_, err := a.service.LookupResources(late, docsOf(a.T, "user:sees2500", "view"), firstPage, freshness.Need{})
		require.Error(a, err, "a deadline gives an error, never a shorter list")

		token := a.docs("user:sees101", "view", firstPage).NextPageToken
		for subject, bad := range map[string]string{"user:sees101": token[:len(token)-2], "user:sees1001": token} {
			_, err := a.service.LookupResources(a.Context(), docsOf(a.T, subject, "view"), paging.Request{Token: bad}, freshness.Need{})
			require.Equal(a, fault.Invalid, fault.KindOf(err))
			require.ErrorContains(a, err, "page_token")
		}
	})

	t.Run("answerers take turns while tuples change", func(t *testing.T) {
		askers := []asker{{t, n.Query, query.ByIndex}, {t, withoutIndex(n), query.BySpiceDB}}
		request, want := paging.Request{Size: 300}, numbered("d", 1001)
		var got []string
		for turn := 0; turn == 0 || request.Token != ""; turn++ {
			require.NoError(t, n.Query.AwaitIndex(t.Context()))
			page := askers[turn%2].docs("user:sees1001", "view", request)
			got, request.Token = append(got, page.IDs...), page.NextPageToken
			if request.Token != "" {
				revoked := want[len(want)-1]
				want = want[:len(want)-1]
				n.Write("-doc:"+revoked+"#viewer@user:sees1001", fmt.Sprintf("doc:a%d#viewer@user:sees1001", turn))
			}
		}
		require.Equal(t, want, got)
	})
}

func TestNarrowedLists(t *testing.T) {
	n := start(t, nodetest.Pack(t, shapesSchema, ""))
	changes := []string{"folder:big#viewer@user:ana", "doc:in#parent@folder:small", "doc:in#owner@user:ana", "doc:shut#parent@folder:small", "doc:d7#banned@user:ana"}
	for _, id := range numbered("d", 200) {
		changes = append(changes, "doc:"+id+"#parent@folder:big")
	}
	n.Write(changes...)
	inside := func(folder string) query.Within {
		return query.Within{Relation: "parent", Object: tuples.Object{Type: "folder", ID: folder}}
	}
	visible := slices.DeleteFunc(numbered("d", 200), func(id string) bool { return id == "d7" })
	eachAnswerer(t, n, func(a asker) {
		for _, c := range []struct {
			among  []string
			within query.Within
			want   []string
		}{
			{within: inside("small"), want: []string{"in"}},
			{within: inside("big"), want: visible},
			{within: inside("none")},
			{among: []string{}},
			{among: []string{"shut", "in", "unknown", "d7", "d8", "in"}, want: []string{"d8", "in"}},
			{among: numbered("d", 300), want: visible},
			{among: []string{"in", "d8"}, within: inside("big"), want: []string{"d8"}},
		} {
			lookup := docsOf(a.T, "user:ana", "safe_view")
			lookup.Among, lookup.Within = c.among, c.within
			require.Equal(a, c.want, a.join(150, func(r paging.Request) query.Page {
				page, err := a.service.LookupResources(a.Context(), lookup, r, freshness.Need{})
				require.NoError(a, err)
				require.Equal(a, a.by, page.AnsweredBy)
				return page
			}))
		}
	})
}

func TestSchemaShapes(t *testing.T) {
	n := start(t, nodetest.Pack(t, shapesSchema, ""))
	n.Write("doc:open#everyone@user:*", "doc:open#staff@user:ana", "doc:open#staff@user:bo", "doc:open#banned@user:bo",
		"folder:bans#viewer@user:cy", "folder:bans#banned@user:cy", "folder:lets#viewer@user:cy",
		"doc:one#parent@folder:bans", "doc:two#parent@folder:lets", "doc:only#parent@folder:bans", "doc:free#parent@folder:lets",
		"doc:teamed#team@group:ops", "group:ops#member@user:di")
	n.Write("doc:one#parent@folder:lets", "doc:two#parent@folder:bans")

	eachAnswerer(t, n, func(a asker) {
		// (everyone - banned) & staff
		require.True(a, a.allowed("user:ana", "staff_view", "doc:open"))
		require.False(a, a.allowed("user:bo", "staff_view", "doc:open"))
		require.Equal(a, []string{"open"}, a.docs("user:ana", "staff_view", firstPage).IDs)
		require.Empty(a, a.docs("user:bo", "staff_view", firstPage).IDs)
		staff := a.users("doc:open", "staff_view", firstPage)
		require.Equal(a, []string{"ana"}, staff.IDs)
		require.False(a, staff.Everyone)

		// Everyone but one.
		public := a.users("doc:open", "public_view", firstPage)
		require.True(a, public.Everyone)
		require.Equal(a, []string{"bo"}, public.Except)
		require.Empty(a, public.IDs)
		require.True(a, a.allowed("user:new", "public_view", "doc:open"))

		// Two parents, and a ban in one of them.
		require.True(a, a.allowed("user:cy", "view", "doc:one"))
		require.True(a, a.allowed("user:cy", "view", "doc:two"))
		require.False(a, a.allowed("user:cy", "view", "doc:only"))
		require.Equal(a, []string{"free", "one", "two"}, a.docs("user:cy", "view", firstPage).IDs)
		require.Equal(a, []string{"free"}, a.docs("user:cy", "all_view", firstPage).IDs)
		require.Equal(a, []string{"cy"}, a.users("doc:two", "view", firstPage).IDs)
		require.Empty(a, a.users("doc:two", "all_view", firstPage).IDs)

		// One relation both directly and left of an arrow.
		require.Equal(a, []string{"teamed"}, a.docs("user:di", "team_view", firstPage).IDs)
		require.Equal(a, []string{"teamed"}, a.docs("group:ops", "team_view", firstPage).IDs)
		require.Equal(a, []string{"di"}, a.users("doc:teamed", "team_view", firstPage).IDs)
	})
}

// On these shapes SpiceDB's own lookups differ from its check.
func TestLookupsFollowCheck(t *testing.T) {
	n := start(t, nodetest.Pack(t, `use self
definition user {}
definition shelf {}
definition group {
	relation member: user
}
definition doc {
	relation holder: group | shelf
	relation groups: group:*
	permission itself = self
	permission all_hold = holder.all(member)
}`, ""))
	n.Write("group:g#member@user:ana", "doc:both#holder@group:g", "doc:both#holder@shelf:s", "doc:one#holder@group:g", "doc:one#groups@group:*")
	eachAnswerer(t, n, func(a asker) {
		require.False(a, a.allowed("user:one", "itself", "doc:one"))
		require.Empty(a, a.users("doc:one", "itself", firstPage).IDs)
		require.Equal(a, []string{"new"}, a.docs("doc:new", "itself", firstPage).IDs)

		require.False(a, a.allowed("user:ana", "all_hold", "doc:both"))
		require.Empty(a, a.users("doc:both", "all_hold", firstPage).IDs)
		require.Equal(a, []string{"ana"}, a.users("doc:one", "all_hold", firstPage).IDs)

		require.True(a, a.allowed("group:g#member", "groups", "doc:one"))
		require.Equal(a, []string{"one"}, a.docs("group:g#member", "groups", firstPage).IDs)

		_, _, err := a.service.Check(a.Context(), checkOf(a.T, "relayd/position:x", "itself", "doc:one"), freshness.Need{})
		require.ErrorContains(a, err, "there is no type")
	})
}

func TestCaveats(t *testing.T) {
	n := start(t, nodetest.Pack(t, shapesSchema, ""))
	n.Write("group:mon#member@user:ana", "group:tue#member@user:ana", "group:mon#member@user:boss", "doc:rota#owner@user:boss")
	var effect tuples.Effect
	for _, day := range []string{"mon", "tue"} {
		effect.Adds = append(effect.Adds, tuples.Grant{
			Tuple:     nodetest.Tuple(t, "doc:rota#viewer@group:"+day+"#member"),
			Condition: tuples.Condition{Caveat: "on_day", Context: `{"wanted":"` + day + `"}`},
		})
	}
	apply(t, n, effect)
	on := func(day string) query.Question {
		q := checkOf(t, "user:ana", "view", "doc:rota")
		q.Context = &structpb.Struct{Fields: map[string]*structpb.Value{"day": structpb.NewStringValue(day)}}
		return q
	}
	eachAnswerer(t, n, func(a asker) {
		// Where the caveat has no say, the index answers.
		require.True(a, a.allowed("user:boss", "view", "doc:rota"))
		require.False(a, a.allowed("user:bo", "view", "doc:rota"))
		require.Equal(a, []string{"rota"}, a.docs("user:boss", "view", firstPage).IDs)

		results, basis, err := a.service.CheckBatch(a.Context(), []query.Question{
			on("mon"), on("wed"), on("tue"), checkOf(a.T, "user:ana", "view", "doc:rota"), checkOf(a.T, "user:boss", "view", "doc:rota"),
			checkOf(a.T, "user:ana", "fly", "doc:rota"),
		}, freshness.Need{})
		require.NoError(a, err)
		require.Equal(a, query.BySpiceDB, basis.AnsweredBy)
		yes, open := query.Result{Decision: tuples.Decision{Allowed: true}}, query.Result{Decision: tuples.Decision{MissingContext: []string{"day"}}}
		require.Equal(a, []query.Result{yes, {}, yes, open, yes}, results[:5])
		require.ErrorContains(a, results[5].Err, `no permission "fly"`)

		a.by = query.BySpiceDB
		require.Equal(a, []string{"rota"}, a.docs("user:ana", "view", firstPage).Conditional)
		users := a.users("doc:rota", "view", firstPage)
		require.Equal(a, []string{"boss"}, users.IDs)
		require.Equal(a, []string{"ana"}, users.Conditional)
	})
}

func TestBanPastSixteenBits(t *testing.T) {
	n := start(t, nodetest.Pack(t, shapesSchema, ""))
	changes := []string{"doc:d#viewer@user:zed", "doc:d#viewer@user:ana"}
	for _, id := range numbered("b", 1<<16) {
		changes = append(changes, "doc:d#banned@user:"+id)
	}
	for chunk := range slices.Chunk(append(changes, "doc:d#banned@user:zed"), 8000) {
		n.Write(chunk...)
	}
	eachAnswerer(t, n, func(a asker) {
		require.False(a, a.allowed("user:zed", "safe_view", "doc:d"))
		require.True(a, a.allowed("user:ana", "safe_view", "doc:d"))
		require.Empty(a, a.docs("user:zed", "safe_view", firstPage).IDs)
		require.Equal(a, []string{"ana"}, a.users("doc:d", "safe_view", firstPage).IDs)
	})
}

func TestCyclesGiveTheRightAnswerOrAnError(t *testing.T) {
	n := start(t, nodetest.Pack(t, shapesSchema, ""))
	n.Write("group:a#member@group:b#member", "group:b#member@group:a#member", "group:b#member@user:in",
		"doc:for#viewer@group:a#member",
		"doc:against#banned@group:a#member", "doc:against#owner@user:in", "doc:against#owner@user:out")
	want := map[string][]string{"in": {"for"}, "out": {"against"}}
	eachAnswerer(t, n, func(a asker) {
		answered := func(err error) bool {
			if err != nil {
				require.Equal(a, fault.Refused, fault.KindOf(err), "%v", err)
				require.ErrorContains(a, err, "cycle")
			}
			return err == nil
		}
		for user, docs := range want {
			for _, doc := range []string{"for", "against"} {
				if decision, _, err := a.service.Check(a.Context(), checkOf(a.T, "user:"+user, "safe_view", "doc:"+doc), freshness.Need{}); answered(err) {
					require.Equal(a, slices.Contains(docs, doc), decision.Allowed, "%s on %s", user, doc)
				}
			}
			if page, err := a.service.LookupResources(a.Context(), docsOf(a.T, "user:"+user, "safe_view"), firstPage, freshness.Need{}); answered(err) {
				require.Equal(a, docs, page.IDs)
			}
			lookup := query.SubjectLookup{Resource: tuples.Object{Type: "doc", ID: docs[0]}, Permission: "safe_view", SubjectType: "user"}
			if page, err := a.service.LookupSubjects(a.Context(), lookup, firstPage, freshness.Need{}); answered(err) {
				require.Equal(a, []string{user}, page.IDs)
			}
		}
		if a.by == query.ByIndex {
			require.True(a, a.allowed("user:in", "safe_view", "doc:for"))
			require.False(a, a.allowed("user:in", "safe_view", "doc:against"))
			require.Equal(a, []string{"for"}, a.docs("user:in", "safe_view", firstPage).IDs)
		}
	})
}

func TestExpiryNeedsNoWrite(t *testing.T) {
	n := start(t, nodetest.Pack(t, shapesSchema, ""))
	n.Write("doc:d#viewer@user:stays")
	askers := []asker{{t, n.Query, query.ByIndex}, {t, withoutIndex(n), query.BySpiceDB}}
	guest := checkOf(t, "user:guest", "view", "doc:d")
	var expiry time.Time
	// A busy machine may not get to ask in time, and then tries again with a longer life.
	for life, inTime := 250*time.Millisecond, false; !inTime; life *= 2 {
		expiry = time.Now().Add(life)
		apply(t, n, tuples.Effect{Adds: []tuples.Grant{{Tuple: nodetest.Tuple(t, "doc:d#viewer@user:guest"), Condition: tuples.Condition{Expires: tuples.ExpiryAt(expiry)}}}})
		require.NoError(t, n.Query.AwaitIndex(t.Context()))
		seen := true
		for _, a := range askers {
			decision, _, err := a.service.Check(t.Context(), guest, freshness.Need{})
			require.NoError(t, err)
			seen = seen && decision.Allowed && len(a.docs("user:guest", "view", firstPage).IDs) == 1 && len(a.users("doc:d", "view", firstPage).IDs) == 2
		}
		inTime = time.Now().Before(expiry.Truncate(time.Microsecond))
		require.True(t, seen || !inTime, "denied before the expiry")
	}
	require.Eventually(t, func() bool { return time.Now().After(expiry) }, time.Until(expiry)+time.Minute, 5*time.Millisecond)
	for _, a := range askers {
		require.False(t, a.allowed("user:guest", "view", "doc:d"))
		require.Empty(t, a.docs("user:guest", "view", firstPage).IDs)
		require.Equal(t, []string{"stays"}, a.users("doc:d", "view", firstPage).IDs)
	}
}
