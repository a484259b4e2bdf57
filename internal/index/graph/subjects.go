package graph

import (
	"context"
	"math"
	"slices"

	"github.com/relayd/relayd/internal/tuples"
)

// longRow is the length from which a row's subjects are kept as a set.
const longRow = 512

// A SubjectQuery asks which subjects of a type have a permission on a resource.
type SubjectQuery struct {
	Resource        tuples.Object
	Permission      string
	SubjectType     string
	SubjectRelation string
}

// Subjects answers a lookup of subjects. It fails with [ErrUndecided] or the error of ctx.
func (r *Reader) Subjects(ctx context.Context, q SubjectQuery) (List, error) {
	g := r.graph
	n := g.plan.node(q.Resource.Type, q.Permission)
	wanted, known := g.asker(tuples.Subject{Object: tuples.Object{Type: q.SubjectType}, Relation: q.SubjectRelation})
	if n == nil || !known {
		return List{}, ErrUndecided
	}
	c := census{Reader: *r, effort: effort{ctx: ctx, budget: math.MaxInt}, wanted: wanted, combined: map[combination]*crowd{}}
	c.hedged = false
	root, resource := &expr{op: opNode, node: n}, g.names[n.typ.number].find(q.Resource.ID)
	found := c.crowd(root, n.typ, resource, surely)
	if c.hedged && !found.equal(c.crowd(root, n.typ, resource, possibly)) {
		c.fail(ErrUndecided)
	}
	if r.clock = c.clock; c.err != nil {
		return List{}, c.err
	}
	return g.list(wanted.typ, q.Resource.ID, found)
}

// A census walks from one resource towards all subjects of one form.
type census struct {
	Reader
	effort
	wanted   asker // but for its ordinal
	depth    int
	combined map[combination]*crowd // nil while it is being worked out
}

type combination struct {
	expr   *expr
	object uint32
	bound  bound
}

// A tally collects a union. Nothing is visited twice for one, which also ends cycles.
type tally struct {
	bound  bound
	seen   map[visit]struct{}
	loose  []uint32
	parts  []set
	others crowd // what involves everyone
}

func (c *census) crowd(e *expr, t *objectType, object uint32, b bound) crowd {
	sum := tally{bound: b, others: noCrowd}
	c.gather(&sum, e, t, object)
	return crowd{named: unite(append(sum.parts, setOf(sum.loose))...), except: nobody}.or(sum.others)
}

func (c *census) visit(sum *tally, n *node, object uint32) {
	if n == c.wanted.set {
		sum.loose = append(sum.loose, object)
	}
	if n.loop != nil || c.work > forgetfulSteps {
		here := visit{uint32(n.number), object}
		if _, seen := sum.seen[here]; seen {
			return
		}
		if sum.seen == nil {
			sum.seen = map[visit]struct{}{}
		}
		sum.seen[here] = struct{}{}
	}
	if c.depth++; c.depth > maxDepth {
		c.fail(ErrUndecided)
	}
	if c.spend(1) {
		c.gather(sum, n.expr, n.typ, object)
	}
	c.depth--
}

func (c *census) gather(sum *tally, e *expr, t *objectType, object uint32) {
	switch e.op {
	case opUnion:
		for _, child := range e.children {
			c.gather(sum, child, t, object)
		}
	case opSelf:
		if c.wanted.typ == t && c.wanted.set == nil {
			sum.loose = append(sum.loose, object)
		}
	case opDirect:
		if e.kind.subject == c.wanted.typ && c.wanted.set == nil {
			c.gatherRow(sum, e.kind, object)
		}
	case opEveryone:
		if row := c.graph.edges[e.kind.number].forward.row(object); e.kind.subject == c.wanted.typ && c.counts(row.find(0), sum.bound) {
			sum.others.everyone, sum.others.except = true, nobody
		}
	case opNode:
		c.visit(sum, e.node, object)
	case opFollow:
		row := c.graph.edges[e.kind.number].forward.row(object)
		for next, ok := row.next(); ok && c.err == nil; next, ok = row.next() {
			if c.counts(next.condition, sum.bound) {
				c.visit(sum, e.node, next.to)
			}
		}
	case opIntersection, opExclusion, opAll:
		if found := c.combine(e, t, object, sum.bound); found.everyone {
			sum.others = sum.others.or(found)
		} else {
			sum.parts = append(sum.parts, found.named)
		}
	}
}

func (c *census) gatherRow(sum *tally, k *kind, object uint32) {
	edges := c.graph.edges[k.number]
	row := edges.forward.row(object)
	if row.atMost() < longRow {
		sum.loose = c.appendRow(sum.loose, row, sum.bound)
		return
	}
	key, version := cacheKey{path: k.step, object: object, bound: sum.bound, forward: true}, len(edges.touched)
	entry, ok := c.graph.cache.entries.GetIfPresent(key)
	newer := ok && entry.versions[0] > version
	if !ok || newer || !entry.clock.holdsAt(c.now) || slices.Contains(edges.touched[entry.versions[0]:], object) {
		entry = &cachedSet{clock: clockAt(c.now), versions: []int{-1}}
		entry.set = setOf(entry.clock.appendRow(nil, row, sum.bound))
	}
	if !newer && entry.versions[0] != version {
		c.graph.cache.entries.Set(key, &cachedSet{set: entry.set, clock: entry.clock, versions: []int{version}})
	}
	c.absorb(entry.clock)
	sum.parts = append(sum.parts, entry.set)
}

// combine works out an operation that needs its operands whole. A cycle through one is left to SpiceDB.
func (c *census) combine(e *expr, t *objectType, object uint32, b bound) crowd {
	key := combination{e, object, b}
	if found, begun := c.combined[key]; found != nil {
		return *found
	} else if begun {
		c.fail(ErrUndecided)
		return noCrowd
	}
	c.combined[key] = nil
	var found crowd
	if e.op == opAll {
		found = c.all(e, object, b)
	} else {
		found = c.crowd(e.children[0], t, object, b)
	}
	for i := 1; i < len(e.children) && e.op != opAll && !found.empty(); i++ {
		if e.op == opIntersection {
			found = found.and(c.crowd(e.children[i], t, object, b))
		} else {
			found = found.but(c.crowd(e.children[i], t, object, c.graph.opposite(b)))
		}
	}
	c.combined[key] = &found
	return found
}

func (c *census) all(e *expr, object uint32, b bound) crowd {
	found, some := noCrowd, false
	for _, step := range e.children {
		row := c.graph.edges[step.kind.number].forward.row(object)
		for next, ok := row.next(); ok && c.err == nil; next, ok = row.next() {
			link := c.judge(next.condition)
			if link == no {
				continue
			}
			if step.node == nil || link < verdict(b) {
				return noCrowd
			}
			there := c.crowd(&expr{op: opNode, node: step.node}, step.node.typ, next.to, b)
			if some {
				there = there.and(found)
			}
			if found, some = there, true; found.empty() {
				return noCrowd
			}
		}
	}
	return found
}
