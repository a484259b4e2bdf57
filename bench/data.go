package main

import (
	"iter"
	"math/rand/v2"
	"slices"
	"strconv"
)

// The shape of the data. Twenty sites make 1.06 million tuples.
const (
	projectsPerSite        = 50
	participantsPerProject = 200
	sessionsPerParticipant = 4
	sessionsPerProject     = participantsPerProject * sessionsPerParticipant
	usersPerSite           = 1000
	groupsPerUser          = 3
)

// A fact is one tuple, which each system writes in its own way.
type fact struct {
	typ, id, relation                       string
	subjectType, subjectID, subjectRelation string
	removed                                 bool
}

// A clinic is the generated data, and knows the right answer to every question about it.
type clinic struct {
	sites      int
	projectsOf [][groupsPerUser]int // by user
}

func newClinic(sites int) *clinic {
	c := &clinic{sites: sites, projectsOf: make([][groupsPerUser]int, sites*usersPerSite)}
	random := rand.New(rand.NewPCG(1, 2))
	for user := range c.projectsOf {
		projects := &c.projectsOf[user]
		for i := 0; i < groupsPerUser; {
			if projects[i] = random.IntN(c.projects()); !slices.Contains(projects[:i], projects[i]) {
				i++
			}
		}
	}
	return c
}

func (c *clinic) projects() int { return c.sites * projectsPerSite }
func (c *clinic) sessions() int { return c.projects() * sessionsPerProject }

func name(prefix string, n int) string { return prefix + strconv.Itoa(n) }

func (c *clinic) facts() iter.Seq[fact] {
	return func(yield func(fact) bool) {
		more := true
		emit := func(typ, id, relation, subjectType, subjectID string) {
			f := fact{typ: typ, id: id, relation: relation, subjectType: subjectType, subjectID: subjectID}
			if subjectType == "group" {
				f.subjectRelation = "member"
			}
			more = more && yield(f)
		}
		emit("platform", "main", "admin", "user", "root")
		for site := range c.sites {
			emit("site", name("site", site), "platform", "platform", "main")
			emit("site", name("site", site), "admin", "group", name("site-admins", site))
			emit("group", name("site-admins", site), "member", "user", name("admin", site))
		}
		for project := range c.projects() {
			emit("project", name("project", project), "site", "site", name("site", project/projectsPerSite))
			emit("project", name("project", project), "admin", "group", name("admins", project))
			emit("project", name("project", project), "member", "group", name("members", project))
		}
		for user, projects := range c.projectsOf {
			for _, project := range projects {
				emit("group", name("members", project), "member", "user", name("user", user))
			}
		}
		for session := 0; session < c.sessions() && more; session++ {
			participant := name("participant", session/sessionsPerParticipant)
			if session%sessionsPerParticipant == 0 {
				emit("participant", participant, "project", "project", name("project", session/sessionsPerProject))
			}
			emit("session", name("session", session), "participant", "participant", participant)
		}
	}
}

// A question is a check or, with no resource ID, a list.
type question struct {
	user, permission, resourceType, resourceID string
}

// A probe is a check with its right answer.
type probe struct {
	question
	allowed bool
}

func (c *clinic) probe(user, session int) probe {
	return probe{
		question{name("user", user), "read", "session", name("session", session)},
		slices.Contains(c.projectsOf[user][:], session/sessionsPerProject),
	}
}

// uniform picks any user and any session, so nearly every check is denied.
func (c *clinic) uniform(random *rand.Rand) func() probe {
	return func() probe { return c.probe(random.IntN(len(c.projectsOf)), random.IntN(c.sessions())) }
}

// deniedOnly is uniform for a server that denies everything.
func (c *clinic) deniedOnly(random *rand.Rand) func() probe {
	next := c.uniform(random)
	return func() probe { return probe{question: next().question} }
}

// skewed picks users and sessions by Zipf's law, and half of the time a session that the user may read.
func (c *clinic) skewed(random *rand.Rand) func() probe {
	const exponent = 1.1
	users := rand.NewZipf(random, exponent, 1, uint64(len(c.projectsOf)-1))
	sessions := rand.NewZipf(random, exponent, 1, uint64(c.sessions()-1))
	return func() probe {
		user, session := int(users.Uint64()), int(sessions.Uint64())
		if random.IntN(2) == 0 {
			session = c.projectsOf[user][random.IntN(groupsPerUser)]*sessionsPerProject + session%sessionsPerProject
		}
		return c.probe(user, session)
	}
}

// A listProbe is a list with its right answer, sorted.
type listProbe struct {
	question
	ids []string
}

func sessionList(user string, projects []int) listProbe {
	p := listProbe{question: question{user: user, permission: "read", resourceType: "session"}}
	for _, project := range projects {
		for i := range sessionsPerProject {
			p.ids = append(p.ids, name("session", project*sessionsPerProject+i))
		}
	}
	slices.Sort(p.ids)
	return p
}

// memberList is the 2,400 sessions of a user.
func (c *clinic) memberList(random *rand.Rand) listProbe {
	user := random.IntN(len(c.projectsOf))
	return sessionList(name("user", user), c.projectsOf[user][:])
}

// adminList is the 40,000 sessions of a site's admin.
func (c *clinic) adminList(random *rand.Rand) listProbe {
	site := random.IntN(c.sites)
	projects := make([]int, projectsPerSite)
	for i := range projects {
		projects[i] = site*projectsPerSite + i
	}
	return sessionList(name("admin", site), projects)
}

// churn is the nth of an endless run of writes that changes no probe's answer, but lands on the groups and
// participants that probes pass through: new sessions, and guests who join a group and later leave it.
func (c *clinic) churn(n int) fact {
	const stay = 4000 // writes between a guest's joining and leaving
	guest := func(n int, removed bool) fact {
		return fact{typ: "group", id: name("members", n*7919%c.projects()), relation: "member", subjectType: "user", subjectID: name("guest", n), removed: removed}
	}
	switch {
	case n%4 == 1:
		return guest(n, false)
	case n%4 == 3 && n > stay:
		return guest(n-stay-2, true)
	}
	participant := n * 7919 % (c.projects() * participantsPerProject)
	return fact{typ: "session", id: name("new-session", n), relation: "participant", subjectType: "participant", subjectID: name("participant", participant)}
}

// batches groups a sequence.
func batches[T any](items iter.Seq[T], size int) iter.Seq[[]T] {
	return func(yield func([]T) bool) {
		var batch []T
		for item := range items {
			if batch = append(batch, item); len(batch) == size {
				if !yield(batch) {
					return
				}
				batch = nil
			}
		}
		if len(batch) > 0 {
			yield(batch)
		}
	}
}
