package index_test

import (
	"context"
	"log/slog"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/relayd/relayd/internal/engine"
	"github.com/relayd/relayd/internal/freshness"
	"github.com/relayd/relayd/internal/index"
	"github.com/relayd/relayd/internal/model"
	"github.com/relayd/relayd/internal/node/nodetest"
	"github.com/relayd/relayd/internal/paging"
	"github.com/relayd/relayd/internal/query"
	"github.com/relayd/relayd/internal/tuples"
)

// stranger is an ID that no tuple names.
const stranger = "nobody-at-all"

// A score counts the questions that were compared.
type score struct{ byIndex, handedOver, spiceDBLookups int }

func (s *score) add(o score) {
	s.byIndex, s.handedOver, s.spiceDBLookups = s.byIndex+o.byIndex, s.handedOver+o.handedOver, s.spiceDBLookups+o.spiceDBLookups
}

// A judge holds every kind of question against SpiceDB's check, which defines the answers.
type judge struct {
	t      *testing.T
	node   nodetest.Node
	model  *model.Model
	random *rand.Rand
	// objects lists, sorted and by type, the stranger and every ID that a tuple may name.
	objects map[string][]string
	// mustDecide says that no caveat is in play, so the index may hand nothing over.
	mustDecide bool
	// spiceDBShare is the share of lookups that is also asked with no index.
	spiceDBShare float64

	truth map[tuples.Check]query.Result
	score
}

// withoutIndex answers as a server with --index=false does.
func withoutIndex(n nodetest.Node) *query.Service {
	return query.New(query.Options{Engine: n.Engine, Tracker: n.Tracker})
}

// runIndex runs another index beside the node's own, until stop is called or the test ends.
func runIndex(t *testing.T, e *engine.Engine, options index.Options) (x *index.Index, stop func()) {
	if options.Log == nil {
		options.Log = slog.New(slog.DiscardHandler)
	}
	if options.MaxBytes == 0 {
		options.MaxBytes = math.MaxInt64
	}
	x = index.New(e, options)
	return x, background(t, x.Run)
}

func background(t testing.TB, work func(context.Context)) (stop func()) {
	ctx, cancel := context.WithCancel(t.Context())
	var running sync.WaitGroup
	running.Go(func() { work(ctx) })
	stop = func() {
		cancel()
		running.Wait()
	}
	t.Cleanup(stop)
	return stop
}

// objectsOf lists the IDs that the tuples name, and the stranger, for each type.
func objectsOf(m *model.Model, grants []tuples.Grant) map[string][]string {
	objects := map[string][]string{}
	for _, g := range grants {
		objects[g.Resource.Type] = append(objects[g.Resource.Type], g.Resource.ID)
		if g.Subject.ID != tuples.Everyone {
			objects[g.Subject.Type] = append(objects[g.Subject.Type], g.Subject.ID)
		}
	}
	for _, typ := range m.TypeNames() {
		objects[typ] = slices.Compact(slices.Sorted(slices.Values(append(objects[typ], stranger))))
	}
	return objects
}

// A target is a relation or a permission of a type; a form is a type of subject, with its relation if any.
type target struct{ typ, name string }

type form struct{ typ, relation string }

func (f form) of(id string) tuples.Subject {
	return tuples.Subject{Object: tuples.Object{Type: f.typ, ID: id}, Relation: f.relation}
}

func (t target) check(subject tuples.Subject, id string) tuples.Check {
	return tuples.Check{Subject: subject, Permission: t.name, Resource: tuples.Object{Type: t.typ, ID: id}}
}

func targetsOf(m *model.Model) (targets []target) {
	for _, name := range m.TypeNames() {
		typ, _ := m.Type(name)
		for _, member := range slices.Concat(typ.Relations, typ.Permissions) {
			targets = append(targets, target{name, member})
		}
	}
	return targets
}

// formsOf lists the forms of subject that some relation takes.
func formsOf(m *model.Model) (forms []form) {
	for _, t := range targetsOf(m) {
		taken, _ := m.Forms(t.typ, t.name)
		for _, f := range taken {
			if !slices.Contains(forms, form{f.Type, f.Relation}) {
				forms = append(forms, form{f.Type, f.Relation})
			}
		}
	}
	return forms
}

// compare asks about every subject of the forms and every resource of the targets. The node's own index,
// which has followed the Watch, and one that is loaded now must both agree with SpiceDB.
func (j *judge) compare(forms []form, targets []target) {
	t, ctx := j.t, j.t.Context()
	var questions []query.Question
	for _, f := range forms {
		for _, subject := range j.objects[f.typ] {
			for _, target := range targets {
				for _, id := range j.objects[target.typ] {
					questions = append(questions, query.Question{Check: target.check(f.of(subject), id)})
				}
			}
		}
	}
	answers, _, err := withoutIndex(j.node).CheckBatch(ctx, questions, freshness.Need{})
	require.NoError(t, err)
	j.truth = make(map[tuples.Check]query.Result, len(questions))
	for i, q := range questions {
		require.NoError(t, answers[i].Err, "%v", q.Check)
		j.truth[q.Check] = answers[i]
	}

	x, stop := runIndex(t, j.node.Engine, index.Options{Store: j.node.Ledger.Store()})
	defer stop()
	loaded := query.New(query.Options{Engine: j.node.Engine, Tracker: j.node.Tracker, Index: x})
	require.NoError(t, loaded.AwaitIndex(ctx))
	require.NoError(t, j.node.Query.AwaitIndex(ctx))
	require.GreaterOrEqual(t, j.node.Query.IndexStatus().Tuples, loaded.IndexStatus().Tuples, "only expired tuples may make the difference")
	j.ask(j.node.Query, forms, targets)
	counted, share := j.score, j.spiceDBShare
	j.spiceDBShare = 0
	j.ask(loaded, forms, targets)
	j.score, j.spiceDBShare = counted, share // the same questions again are not counted
}

func (j *judge) ask(s *query.Service, forms []form, targets []target) {
	plain := withoutIndex(j.node)
	for _, f := range forms {
		for _, subject := range j.objects[f.typ] {
			j.askPermissions(s, f.of(subject), targets)
			for _, target := range targets {
				j.askChecks(s, f.of(subject), target)
				j.askResources(s, f.of(subject), target)
				if j.random.Float64() < j.spiceDBShare {
					j.askResources(plain, f.of(subject), target)
				}
			}
		}
		for _, target := range targets {
			for _, id := range j.objects[target.typ] {
				j.askSubjects(s, f, target, id)
				if j.random.Float64() < j.spiceDBShare {
					j.askSubjects(plain, f, target, id)
				}
			}
		}
	}
}

func (j *judge) count(s *query.Service, basis query.Basis, question any) {
	switch {
	case basis.AnsweredBy == query.ByIndex:
		j.byIndex++
	case s.IndexStatus().State == index.Off:
		j.spiceDBLookups++
	default:
		j.handedOver++
		if j.mustDecide {
			j.t.Fatalf("the index did not answer %+v: %+v", question, s.IndexStatus())
		}
	}
}

func (j *judge) expect(check tuples.Check, got tuples.Decision) {
	// Which parameters are named depends on the order in which SpiceDB's branches end.
	if want := j.truth[check]; got.Allowed != want.Allowed || (len(got.MissingContext) > 0) != (len(want.MissingContext) > 0) {
		j.t.Fatalf("%+v: got %+v, and SpiceDB's check says %+v", check, got, want.Decision)
	}
}

func (j *judge) askChecks(s *query.Service, subject tuples.Subject, target target) {
	var batch []query.Question
	for _, id := range j.objects[target.typ] {
		q := query.Question{Check: target.check(subject, id)}
		decision, basis, err := s.Check(j.t.Context(), q, freshness.Need{})
		require.NoError(j.t, err)
		j.expect(q.Check, decision)
		j.count(s, basis, q)
		batch = append(batch, q)
	}
	results, basis, err := s.CheckBatch(j.t.Context(), batch, freshness.Need{})
	require.NoError(j.t, err)
	require.Len(j.t, results, len(batch))
	for i, result := range results {
		require.NoError(j.t, result.Err)
		j.expect(batch[i].Check, result.Decision)
	}
	j.count(s, basis, batch)
}

func (j *judge) askPermissions(s *query.Service, subject tuples.Subject, targets []target) {
	byType := map[string][]target{}
	for _, t := range targets {
		if typ, _ := j.model.Type(t.typ); slices.Contains(typ.Permissions, t.name) {
			byType[t.typ] = append(byType[t.typ], t)
		}
	}
	for _, typ := range slices.Sorted(maps.Keys(byType)) {
		for _, id := range j.objects[typ] {
			found, basis, err := s.Permissions(j.t.Context(), subject, tuples.Object{Type: typ, ID: id}, nil, freshness.Need{})
			require.NoError(j.t, err)
			for _, t := range byType[typ] {
				got := tuples.Decision{Allowed: slices.Contains(found.IDs, t.name)}
				if slices.Contains(found.Conditional, t.name) {
					got.MissingContext = []string{"some"}
				}
				j.expect(t.check(subject, id), got)
			}
			j.count(s, basis, subject)
		}
	}
}

// pages joins the pages of a lookup, which are of a random size.
func (j *judge) pages(s *query.Service, question any, next func(paging.Request) (query.Page, error)) tuples.Listing {
	request := paging.Request{Size: 1 + j.random.IntN(40)}
	var whole tuples.Listing
	for {
		page, err := next(request)
		require.NoError(j.t, err, "%+v", question)
		whole.IDs, whole.Conditional = append(whole.IDs, page.IDs...), append(whole.Conditional, page.Conditional...)
		whole.Everyone, whole.Except = page.Everyone, page.Except
		if request.Token = page.NextPageToken; request.Token == "" {
			require.Len(j.t, whole.IDs, page.Total, "%+v", question)
			j.count(s, page.Basis, question)
			return whole
		}
		require.Len(j.t, page.IDs, request.Size)
	}
}

// sift returns the IDs whose check allows, is conditional and denies.
func (j *judge) sift(ids []string, checkOf func(string) tuples.Check) (allowed, conditional, denied []string) {
	for _, id := range ids {
		switch answer := j.truth[checkOf(id)]; {
		case answer.Allowed:
			allowed = append(allowed, id)
		case len(answer.MissingContext) > 0:
			conditional = append(conditional, id)
		default:
			denied = append(denied, id)
		}
	}
	return allowed, conditional, denied
}

func (j *judge) same(s *query.Service, what string, question any, want, got []string) {
	if !slices.Equal(want, got) {
		j.t.Fatalf("%s of %+v with the index %s: got %q, and SpiceDB's check says %q", what, question, s.IndexStatus().State, got, want)
	}
}

func (j *judge) askResources(s *query.Service, subject tuples.Subject, target target) {
	lookup := query.ResourceLookup{Subject: subject, Permission: target.name, ResourceType: target.typ}
	candidates := j.objects[target.typ]
	for range 2 {
		got := j.pages(s, lookup, func(page paging.Request) (query.Page, error) {
			return s.LookupResources(j.t.Context(), lookup, page, freshness.Need{})
		})
		allowed, conditional, _ := j.sift(candidates, func(id string) tuples.Check { return target.check(subject, id) })
		j.same(s, "ids", lookup, allowed, got.IDs)
		j.same(s, "conditional ids", lookup, conditional, got.Conditional)
		if j.random.IntN(4) > 0 {
			return
		}
		candidates = slices.DeleteFunc(slices.Clone(candidates), func(string) bool { return j.random.IntN(2) == 0 })
		lookup.Among = candidates
	}
}

func (j *judge) askSubjects(s *query.Service, f form, target target, id string) {
	lookup := query.SubjectLookup{Resource: tuples.Object{Type: target.typ, ID: id}, Permission: target.name, SubjectType: f.typ, SubjectRelation: f.relation}
	if id == stranger && target.typ == f.typ {
		return // here the stranger is the resource, and so cannot stand for everyone
	}
	got := j.pages(s, lookup, func(page paging.Request) (query.Page, error) {
		return s.LookupSubjects(j.t.Context(), lookup, page, freshness.Need{})
	})
	allowed, conditional, denied := j.sift(j.objects[f.typ], func(subject string) tuples.Check { return target.check(f.of(subject), id) })
	require.Equal(j.t, slices.Contains(allowed, stranger), got.Everyone, "everyone of %+v with the index %s", lookup, s.IndexStatus().State)
	require.Equal(j.t, slices.Contains(conditional, stranger), slices.Contains(got.Conditional, tuples.Everyone), "conditional everyone of %+v", lookup)
	switch {
	case got.Everyone:
		// Those whom only the wildcard allows are not listed.
		require.Subset(j.t, allowed, got.IDs, "%+v", lookup)
		assert.True(j.t, slices.IsSorted(got.IDs))
		j.same(s, "exceptions", lookup, slices.Sorted(slices.Values(slices.Concat(denied, conditional))), got.Except)
	case slices.Contains(got.Conditional, tuples.Everyone):
		j.same(s, "ids", lookup, allowed, got.IDs)
		require.Subset(j.t, got.Except, denied, "%+v", lookup)
	default:
		j.same(s, "ids", lookup, allowed, got.IDs)
		j.same(s, "conditional ids", lookup, conditional, got.Conditional)
		require.Empty(j.t, got.Except, "%+v", lookup)
	}
}
