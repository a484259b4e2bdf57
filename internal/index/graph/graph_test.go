package graph

import (
	"context"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	v1 "github.com/authzed/authzed-go/proto/authzed/api/v1"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/relayd/relayd/internal/model"
	"github.com/relayd/relayd/internal/tuples"
)

var epoch = time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)

func object(text string) tuples.Object {
	typ, id, _ := strings.Cut(text, ":")
	return tuples.Object{Type: typ, ID: id}
}

// relationship reads "type:id#relation@type:id[#relation]".
func relationship(text string) *v1.Relationship {
	left, right, _ := strings.Cut(text, "@")
	left, relation, _ := strings.Cut(left, "#")
	right, subjectRelation, _ := strings.Cut(right, "#")
	resource, subject := object(left), object(right)
	return &v1.Relationship{
		Resource: &v1.ObjectReference{ObjectType: resource.Type, ObjectId: resource.ID}, Relation: relation,
		Subject: &v1.SubjectReference{Object: &v1.ObjectReference{ObjectType: subject.Type, ObjectId: subject.ID}, OptionalRelation: subjectRelation},
	}
}

func touch(r *v1.Relationship) *v1.RelationshipUpdate {
	return &v1.RelationshipUpdate{Operation: v1.RelationshipUpdate_OPERATION_TOUCH, Relationship: r}
}

func remove(r *v1.Relationship) *v1.RelationshipUpdate {
	return &v1.RelationshipUpdate{Operation: v1.RelationshipUpdate_OPERATION_DELETE, Relationship: r}
}

func newBuilder(tb testing.TB, schema string) *Builder {
	m, err := model.Compile("test", schema)
	require.NoError(tb, err)
	b, err := NewBuilder(m)
	require.NoError(tb, err)
	return b
}

func build(tb testing.TB, schema string, texts ...string) *Graph {
	b := newBuilder(tb, schema)
	for _, text := range texts {
		require.NoError(tb, b.Add(relationship(text)))
	}
	g, err := b.Graph()
	require.NoError(tb, err)
	return g
}

// spell joins the pages of a list.
func spell(l List, size int) (ids []string) {
	for after, more := "", true; more; {
		var page []string
		if page, more = l.Page(after, size); more {
			after = page[size-1]
		}
		ids = append(ids, page...)
	}
	return ids
}

const driveSchema = `use expiration
definition user {}
definition group {
	relation member: user | user with expiration
}
definition org {
	relation member: user | user with expiration
	relation admin: user
}
definition folder {
	relation org: org | org with expiration
	relation parent: folder
	relation viewer: group#member
	relation banned: user
	permission belong = org->member
	permission see = (viewer + org->admin) - banned
	permission see_deep = viewer + parent->see_deep
	permission see_first = viewer - parent->see_first
}
definition doc {
	relation folder: folder | folder with expiration
	relation owner: user
	permission see = owner + folder->see
	permission see_inside = see & folder->belong
	permission see_deep = folder->see_deep
	permission see_first = folder->see_first
	permission see_all = folder.all(see)
}`

// A drive is tuples large enough for what small ones never reach: cached and mended sets, long rows,
// deep tries and packing. The differential tests of package index tie the checker to SpiceDB; these tie
// all else to the checker, on a graph built afresh.
type drive struct {
	random *rand.Rand
	tuples map[string]*v1.Relationship
	order  []string
}

func (d *drive) change(count int, now time.Time) (updates []*v1.RelationshipUpdate) {
	n := d.random.IntN
	for range count {
		if len(d.order) > 0 && n(4) == 0 {
			text := d.order[n(len(d.order))]
			delete(d.tuples, text)
			updates = append(updates, remove(relationship(text)))
			continue
		}
		var text string
		expires := false
		switch roll, folder := n(100), n(12); {
		case roll < 45:
			text, expires = fmt.Sprintf("doc:d%d#folder@folder:f%d", n(3000), folder), n(300) == 0
		case roll < 55:
			text = fmt.Sprintf("doc:d%d#owner@user:u%d", n(3000), n(2))
		case roll < 70:
			text, expires = fmt.Sprintf("org:o%d#member@user:u%d", n(2), n(900)), n(100) == 0
		case roll < 80:
			text, expires = fmt.Sprintf("group:g%d#member@user:u%d", n(400), n(300)), n(10) == 0
		case roll < 98:
			text = fmt.Sprintf("folder:f%d#viewer@group:g%d#member", folder*n(2)*n(2), n(400))
		case n(4) > 0:
			text, expires = fmt.Sprintf("folder:f%d#org@org:o%d", folder, folder%2), n(3) == 0
		default:
			text = []string{
				fmt.Sprintf("org:o%d#admin@user:u%d", n(2), n(4)), fmt.Sprintf("folder:f%d#banned@user:u%d", folder, n(6)),
				fmt.Sprintf("folder:f%d#parent@folder:f%d", folder+1, n(folder+1)),
			}[n(3)]
		}
		r := relationship(text)
		if expires {
			r.OptionalExpiresAt = timestamppb.New(now.Add(time.Duration(n(8)) * time.Second))
		}
		d.tuples[text], d.order, updates = r, append(d.order, text), append(updates, touch(r))
	}
	return updates
}

func (d *drive) afresh(t *testing.T) *Graph {
	b := newBuilder(t, driveSchema)
	for r := range maps.Values(d.tuples) {
		require.NoError(t, b.Add(r))
	}
	g, err := b.Graph()
	require.NoError(t, err)
	return g
}

func plainCheck(g *Graph, now time.Time, c tuples.Check) bool {
	who, _ := g.asker(c.Subject)
	n := g.plan.node(c.Resource.Type, c.Permission)
	plain := checker{Reader: g.At(now), who: who, inList: true}
	return plain.node(n, g.resource(n.typ, c.Resource, c.Subject.Object)) == yes
}

func ids(prefix string, count int) (all []string) {
	for i := range count {
		all = append(all, fmt.Sprint(prefix, i))
	}
	slices.Sort(all)
	return all
}

func agree(t *testing.T, g, oracle *Graph, now time.Time, random *rand.Rand) {
	docs, users := ids("d", 3000), ids("u", 900)
	for _, permission := range []string{"see", "see_inside", "see_deep", "see_first", "see_all"} {
		r := g.At(now)
		c := tuples.Check{Subject: tuples.Subject{Object: object(fmt.Sprint("user:u", random.IntN(8)))}, Permission: permission}
		want := slices.DeleteFunc(slices.Clone(docs), func(id string) bool {
			c.Resource = tuples.Object{Type: "doc", ID: id}
			allowed := plainCheck(oracle, now, c)
			if random.IntN(20) == 0 {
				got, err := r.Check(c)
				assert.True(t, err == nil && got == allowed, "%v: %v, %v", c, got, err)
			}
			return !allowed
		})
		list, err := r.Resources(t.Context(), ResourceQuery{Subject: c.Subject, Permission: permission, ResourceType: "doc"})
		assert.NoError(t, err)
		assert.True(t, slices.Equal(want, spell(list, 50+random.IntN(500))), "%s of %s", permission, c.Subject)
		assert.Equal(t, len(want), list.Total())

		c.Resource.ID = docs[random.IntN(len(docs))]
		want = slices.DeleteFunc(slices.Clone(users), func(id string) bool {
			c.Subject.ID = id
			return !plainCheck(oracle, now, c)
		})
		list, err = r.Subjects(t.Context(), SubjectQuery{Resource: c.Resource, Permission: permission, SubjectType: "user"})
		assert.NoError(t, err)
		assert.True(t, slices.Equal(want, spell(list, 1+random.IntN(100))), "%s on %s", permission, c.Resource)
	}
}

func TestChangedGraphsAgreeWithFreshOnes(t *testing.T) {
	d := &drive{random: rand.New(rand.NewPCG(1, 2)), tuples: map[string]*v1.Relationship{}}
	g := build(t, driveSchema)
	var readers sync.WaitGroup
	defer readers.Wait()
	for round, count := range []int{8000, 1, 5, 0, 20, 3, 600, 2, 10, 0, 4, 30, 3000, 6, 1, 12} {
		now := epoch.Add(time.Duration(round/2) * time.Second)
		var err error
		if round%6 == 1 {
			g, err = g.Repack(now.Add(-time.Hour))
			require.NoError(t, err)
			require.Zero(t, g.Slack(epoch))
		}
		g, err = g.Apply(d.change(count, now))
		require.NoError(t, err)
		require.Equal(t, len(d.tuples), g.Tuples())
		oracle, earlier := d.afresh(t), g
		agree(t, g, oracle, now, d.random)
		if round%4 == 0 { // a reader goes on with this graph, at an earlier time, while later ones are made
			readers.Go(func() { agree(t, earlier, oracle, now.Add(-time.Second), rand.New(rand.NewPCG(uint64(round), 3))) })
		}
	}
}

func TestCachedSetsFollowChangesAndTime(t *testing.T) {
	texts := []string{"org:o#admin@user:ana", "folder:a#org@org:o", "folder:b#org@org:o", "folder:c#org@org:o", "doc:x#folder@folder:far"}
	for i, id := range ids("d", 3000) {
		texts = append(texts, fmt.Sprintf("doc:%s#folder@folder:%c", id, 'a'+i%3))
	}
	g := build(t, driveSchema, texts...)
	total := func(g *Graph, now time.Time) int {
		r := g.At(now)
		list, err := r.Resources(t.Context(), ResourceQuery{Subject: tuples.Subject{Object: object("user:ana")}, Permission: "see", ResourceType: "doc"})
		require.NoError(t, err)
		return list.Total()
	}
	require.Equal(t, 3000, total(g, epoch))
	loan := relationship("folder:far#org@org:o")
	loan.OptionalExpiresAt = timestamppb.New(epoch.Add(time.Hour))
	next, err := g.Apply([]*v1.RelationshipUpdate{
		touch(loan), remove(relationship("doc:d0#folder@folder:a")), touch(relationship("doc:y#folder@folder:b")), touch(relationship("doc:z#folder@folder:b")),
	})
	require.NoError(t, err)
	require.Equal(t, 3002, total(next, epoch))
	require.Equal(t, 3000, total(g, epoch), "the earlier graph is as it was")
	require.Equal(t, 3001, total(next, epoch.Add(time.Hour)))
	require.Equal(t, 3002, total(next, epoch.Add(time.Hour-time.Microsecond)))

	packed, err := next.Repack(epoch)
	require.NoError(t, err)
	require.Equal(t, 1, packed.Slack(epoch.Add(2*time.Hour)))
	packed, err = packed.Repack(epoch.Add(2 * time.Hour))
	require.NoError(t, err)
	require.Equal(t, next.Tuples()-1, packed.Tuples())
}

func TestWhatCannotBeProvedIsUndecided(t *testing.T) {
	texts := []string{"folder:f0#viewer@group:g#member", "group:g#member@user:ana", "folder:x#parent@folder:x", "folder:x#viewer@group:g#member"}
	for i := range 60 {
		texts = append(texts, fmt.Sprintf("folder:f%d#parent@folder:f%d", i+1, i))
	}
	r := build(t, driveSchema, texts...).At(epoch)
	ana := tuples.Subject{Object: object("user:ana")}
	allowed, err := r.Check(tuples.Check{Subject: ana, Permission: "see_deep", Resource: object("folder:f40")})
	require.True(t, allowed && err == nil)
	for permission, folder := range map[string]string{"see_deep": "folder:f60", "see_first": "folder:x", "fly": "folder:x"} {
		_, err = r.Check(tuples.Check{Subject: ana, Permission: permission, Resource: object(folder)})
		require.ErrorIs(t, err, ErrUndecided)
		_, err = r.Resources(t.Context(), ResourceQuery{Subject: ana, Permission: permission, ResourceType: "folder"})
		require.ErrorIs(t, err, ErrUndecided)
		_, err = r.Subjects(t.Context(), SubjectQuery{Resource: object(folder), Permission: permission, SubjectType: "user"})
		require.ErrorIs(t, err, ErrUndecided)
	}
}

func TestALongListEndsWithItsCaller(t *testing.T) {
	r := newStudy(t, 1).At(epoch)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err := r.Resources(ctx, studyQuery("site-admin-0", "read"))
	require.ErrorIs(t, err, context.Canceled)
	list, err := r.Resources(t.Context(), studyQuery("site-admin-0", "read"))
	require.NoError(t, err)
	require.Equal(t, 40_000, list.Total(), "nothing of the list that was cut short is kept")
}

// Work is counted in tuples walked, so this holds on any machine.
func TestAnExclusionAddsLittleWork(t *testing.T) {
	work := func(permission string, want int) int {
		g := newStudy(t, 1)
		who, _ := g.asker(studyQuery("site-admin-0", "").Subject)
		l := newLister(t.Context(), g.At(epoch), who)
		found, err := l.decide(g.plan.node("session", permission))
		require.NoError(t, err)
		require.Equal(t, want, sizeOf(found))
		return l.work
	}
	require.Less(t, work("read_unhidden", 39_990), work("read", 40_000)*11/10)
}

func TestSizeAndAllocations(t *testing.T) {
	g := newStudy(t, 1)
	require.Less(t, g.Footprint()/int64(g.Tuples()), int64(200))
	c := tuples.Check{Subject: studyQuery("site-admin-0", "").Subject, Permission: "read_active", Resource: tuples.Object{Type: "session", ID: scrambled(7)}}
	require.Zero(t, testing.AllocsPerRun(10, func() {
		r := g.At(epoch)
		if allowed, err := r.Check(c); !allowed || err != nil {
			t.Error(allowed, err)
		}
	}))
}
