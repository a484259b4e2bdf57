package graph

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"sync"
	"testing"

	v1 "github.com/authzed/authzed-go/proto/authzed/api/v1"
	"github.com/stretchr/testify/require"

	"github.com/relayd/relayd/internal/tuples"
)

var sitesFlag = flag.Int("sites", 20, "the size of the benchmarks' data; 20 sites make a million tuples")

const studySchema = `
definition user {}
definition group {
	relation member: user
}
definition platform {
	relation admin: user
	relation member: user
	relation disabled: user
	permission active = member - disabled
}
definition site {
	relation platform: platform
	relation admin: group#member
	permission administer = admin + platform->admin
	permission active = platform->active
}
definition project {
	relation site: site
	relation admin: group#member
	relation member: group#member
	permission read = admin + member + site->administer
	permission active = site->active
	permission read_active = read & active
}
definition participant {
	relation project: project
	permission read = project->read
	permission active = project->active
	permission read_active = project->read_active & active
}
definition session {
	relation participant: participant
	relation hidden: user
	permission read = participant->read
	permission read_unhidden = read - hidden
	permission read_active = participant->read_active & participant->active
}`

// scrambled is an ID like a UUID, in no order with its neighbours.
func scrambled(n int) string {
	r := rand.NewPCG(uint64(n), 7)
	a, b := r.Uint64(), r.Uint64()
	return fmt.Sprintf("%08x-%04x-%04x-%04x-%012x", a>>32, a>>16&0xffff, a&0xffff, b>>48, b<<16>>16)
}

// newStudy has, for each site, 50 projects of 200 participants with 4 sessions each, and 1,000 users in
// 3 projects each.
func newStudy(tb testing.TB, sites int) *Graph {
	b := newBuilder(tb, studySchema)
	add := func(text string) {
		if err := b.Add(relationship(text)); err != nil {
			tb.Fatal(err)
		}
	}
	projects, random := 50*sites, rand.New(rand.NewPCG(1, 1))
	for s := range sites {
		add(fmt.Sprintf("site:%d#platform@platform:p", s))
		add(fmt.Sprintf("site:%d#admin@group:s%d#member", s, s))
		add(fmt.Sprintf("group:s%d#member@user:site-admin-%d", s, s))
		add(fmt.Sprintf("platform:p#member@user:site-admin-%d", s))
		for i := range 10 {
			add(fmt.Sprintf("session:%s#hidden@user:site-admin-%d", scrambled(40_000*s+4000*i), s))
		}
	}
	for p := range projects {
		add(fmt.Sprintf("project:%d#site@site:%d", p, p/50))
		add(fmt.Sprintf("project:%d#member@group:m%d#member", p, p))
		for i := 200 * p; i < 200*(p+1); i++ {
			participant := "participant:" + scrambled(i)
			add(fmt.Sprintf("%s#project@project:%d", participant, p))
			for j := range 4 {
				add("session:" + scrambled(4*i+j) + "#participant@" + participant)
			}
		}
	}
	for u := range 1000 * sites {
		add(fmt.Sprintf("platform:p#member@user:u%d", u))
		first := random.IntN(projects)
		for i := range 3 {
			add(fmt.Sprintf("group:m%d#member@user:u%d", (first+i*projects/3)%projects, u))
		}
	}
	g, err := b.Graph()
	require.NoError(tb, err)
	return g
}

func studyQuery(user, permission string) ResourceQuery {
	return ResourceQuery{Subject: tuples.Subject{Object: tuples.Object{Type: "user", ID: user}}, Permission: permission, ResourceType: "session"}
}

var (
	study     *Graph
	studyOnce sync.Once
)

func sharedStudy(b *testing.B) *Graph {
	studyOnce.Do(func() { study = newStudy(b, *sitesFlag) })
	return study
}

func BenchmarkCheck(b *testing.B) {
	g := sharedStudy(b)
	checks := make([]tuples.Check, 1<<16)
	for _, permission := range []string{"read", "read_active"} {
		for i := range checks {
			checks[i] = tuples.Check{
				Subject: studyQuery(fmt.Sprint("u", rand.IntN(1000**sitesFlag)), "").Subject, Permission: permission,
				Resource: tuples.Object{Type: "session", ID: scrambled(rand.IntN(40_000 * *sitesFlag))},
			}
		}
		b.Run(permission, func(b *testing.B) {
			for i := 0; b.Loop(); i++ {
				r := g.At(epoch)
				if _, err := r.Check(checks[i%len(checks)]); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

func listPage(b *testing.B, g *Graph, user, permission string, size int) {
	r := g.At(epoch)
	list, err := r.Resources(b.Context(), studyQuery(user, permission))
	if ids, _ := list.Page("", size); err != nil || len(ids) != min(size, list.Total()) || list.Total() < 2400 {
		b.Fatal(len(ids), list.Total(), err)
	}
}

func BenchmarkPage(b *testing.B) {
	g := sharedStudy(b)
	for _, c := range []struct {
		name, users, permission string
		count, size             int
	}{
		{"100 of 2400", "u", "read", 1000, 100},
		{"100 of 2400, intersections", "u", "read_active", 1000, 100},
		{"2400 of 2400", "u", "read", 1000, 10_000},
		{"100 of 40000", "site-admin-", "read", 1, 100},
		{"100 of 40000, exclusion", "site-admin-", "read_unhidden", 1, 100},
		{"100 of 40000, intersections", "site-admin-", "read_active", 1, 100},
		{"10000 of 40000", "site-admin-", "read", 1, 10_000},
	} {
		b.Run(c.name, func(b *testing.B) {
			for i := range *sitesFlag { // fills the cache
				listPage(b, g, fmt.Sprint(c.users, i), c.permission, 1)
			}
			for b.Loop() {
				listPage(b, g, fmt.Sprint(c.users, rand.IntN(c.count**sitesFlag)), c.permission, c.size)
			}
		})
	}
	b.Run("100 of 40000, cold", func(b *testing.B) {
		for b.Loop() {
			g.cache.entries.InvalidateAll()
			listPage(b, g, fmt.Sprint("site-admin-", rand.IntN(*sitesFlag)), "read", 100)
		}
	})
}

func BenchmarkWriteThenPage(b *testing.B) {
	g, err := sharedStudy(b).Repack(epoch)
	require.NoError(b, err)
	for i := 0; b.Loop(); i++ {
		text := fmt.Sprintf("session:%s#participant@participant:%s", scrambled(-1-i), scrambled(rand.IntN(10_000**sitesFlag)))
		if g, err = g.Apply([]*v1.RelationshipUpdate{touch(relationship(text))}); err != nil {
			b.Fatal(err)
		}
		listPage(b, g, "site-admin-0", "read_active", 100)
	}
}

func BenchmarkRepack(b *testing.B) {
	g := sharedStudy(b)
	for b.Loop() {
		_, err := g.Repack(epoch)
		require.NoError(b, err)
	}
	b.ReportMetric(float64(g.Bytes())/float64(g.Tuples()), "B/tuple")
}
