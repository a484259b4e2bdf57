package graph

import (
	"context"
	"slices"

	"github.com/relayd/relayd/internal/tuples"
)

const (
	// forgetfulSteps is how many nodes a check visits before it pays for remembering them.
	forgetfulSteps = 256
	// wideRow is the length from which a row is better approached from the subject's side.
	wideRow = 128
)

// Check reports whether the subject has the permission. Its only error is [ErrUndecided].
func (r *Reader) Check(q tuples.Check) (bool, error) {
	g := r.graph
	n := g.plan.node(q.Resource.Type, q.Permission)
	who, known := g.asker(q.Subject)
	if n == nil || !known {
		return false, ErrUndecided
	}
	c := checker{Reader: *r, who: who}
	v := c.node(n, g.resource(n.typ, q.Resource, q.Subject.Object))
	r.clock = c.clock
	if v == maybe {
		return false, ErrUndecided
	}
	return v == yes, nil
}

// A visit is a node on an object.
type visit struct{ node, object uint32 }

// A checker walks from a resource towards one subject. A cycle is maybe, like a caveat, so a verdict of
// yes or no holds however those are read.
type checker struct {
	Reader
	who asker
	// inList says that a list is using this checker, which must then not start a list in its turn.
	inList bool

	depth, steps int
	trail        [maxDepth]visit
	known        map[visit]verdict
}

func (c *checker) node(n *node, object uint32) verdict {
	if n == c.who.set && object == c.who.ordinal {
		return yes
	}
	here := visit{uint32(n.number), object}
	if c.depth == maxDepth || n.loop != nil && slices.Contains(c.trail[:c.depth], here) {
		return maybe
	}
	c.steps++
	remember := c.steps > forgetfulSteps && c.depth > 0 && n.expr.op != opDirect
	if remember {
		if v, ok := c.known[here]; ok {
			return v
		}
	}
	c.trail[c.depth] = here
	c.depth++
	v := c.expr(n.expr, n.typ, object)
	c.depth--
	if remember {
		if c.known == nil {
			c.known = map[visit]verdict{}
		}
		c.known[here] = v
	}
	return v
}

func (c *checker) expr(e *expr, t *objectType, object uint32) verdict {
	v := no
	switch e.op {
	case opUnion:
		for i := 0; i < len(e.children) && v != yes; i++ {
			v = max(v, c.expr(e.children[i], t, object))
		}
	case opIntersection:
		v = yes
		for i := 0; i < len(e.children) && v != no; i++ {
			v = min(v, c.expr(e.children[i], t, object))
		}
	case opExclusion:
		v = c.expr(e.children[0], t, object)
		for i := 1; i < len(e.children) && v != no; i++ {
			v = min(v, c.expr(e.children[i], t, object).not())
		}
	case opSelf:
		if c.who.typ == t && c.who.set == nil && c.who.ordinal == object {
			v = yes
		}
	case opDirect:
		if e.kind.subject == c.who.typ && c.who.set == nil {
			// The subject's row is usually the shorter, and stays in the processor's cache for the whole check.
			row := c.graph.edges[e.kind.number].reverse.row(c.who.ordinal)
			v = c.judge(row.find(object))
		}
	case opEveryone:
		if e.kind.subject == c.who.typ { // SpiceDB's check lets group:* stand for group:ops#member too
			row := c.graph.edges[e.kind.number].forward.row(object)
			v = c.judge(row.find(0))
		}
	case opNode:
		v = c.node(e.node, object)
	case opFollow:
		v = c.any(e, object)
	case opAll:
		v = c.all(e, object)
	}
	return v
}

func (c *checker) any(e *expr, object uint32) verdict {
	row := c.graph.edges[e.kind.number].forward.row(object)
	if row.atMost() >= wideRow && !c.inList {
		if v, ok := c.anyOfMany(e.node, row); ok {
			return v
		}
	}
	v := no
	for next, ok := row.next(); ok && v != yes; next, ok = row.next() {
		if link := c.judge(next.condition); link != no {
			v = max(v, min(link, c.node(e.node, next.to)))
		}
	}
	return v
}

// anyOfMany lists the objects on which the subject has the node, and looks for them in the row. It gives
// up if that is more work than the row itself.
func (c *checker) anyOfMany(n *node, row row) (verdict, bool) {
	l := newLister(context.Background(), c.Reader, c.who)
	l.budget = row.atMost()
	held, err := l.decide(n)
	c.clock = l.clock
	if err != nil || held.GetCardinality() > uint64(4*row.atMost()) {
		return no, false
	}
	v := no
	for objects := held.Iterator(); objects.HasNext() && v != yes; {
		v = max(v, c.judge(row.find(objects.Next())))
	}
	return v, true
}

func (c *checker) all(e *expr, object uint32) verdict {
	v, some := yes, false
	for _, step := range e.children {
		row := c.graph.edges[step.kind.number].forward.row(object)
		for next, ok := row.next(); ok; next, ok = row.next() {
			link := c.judge(next.condition)
			if link == no {
				continue
			}
			if step.node == nil {
				return no
			}
			// A tuple whose caveat fails is not passed over: SpiceDB then denies.
			if v, some = min(v, link, c.node(step.node, next.to)), true; v == no {
				return no
			}
		}
	}
	if !some {
		return no
	}
	return v
}
