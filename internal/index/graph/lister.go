package graph

import (
	"context"
	"math"
	"slices"
)

const (
	// maxTerms bounds a holding, since a schema can have very many paths.
	maxTerms = 32
	// thinRow is the length up to which a row is walked at once. That moves a term's roots down from what
	// is the subject's own, such as its groups, to what many subjects share, such as a project.
	thinRow = 2
)

// A holding is the objects on which the subject has something, as a union of terms. It is not worked
// out until it must be, so that a chain of arrows becomes one path, whose result the cache has.
type holding struct {
	terms []term
	parts []set // what the terms come to, once known
	whole set   // their union, once known
}

// A term is all that a path leads to from some roots.
type term struct {
	path  path
	roots set
}

// nothing is the empty holding. Its parts and whole are filled in, so it is only ever read.
var nothing = &holding{parts: []set{}, whole: nobody}

func holdingOf(s set) *holding {
	if s.IsEmpty() {
		return nothing
	}
	return &holding{terms: []term{{roots: s}}, whole: s}
}

// A lister walks from one subject towards all resources, a set at a time.
type lister struct {
	Reader
	effort
	who      asker
	holdings map[holdingKey]*holding
	progress map[progressKey]*progress
}

type holdingKey struct {
	node  uint32
	bound uint32
}

func keyOf(n *node, b bound) holdingKey { return holdingKey{uint32(n.number), uint32(b)} }

func newLister(ctx context.Context, r Reader, who asker) *lister {
	r.hedged = false
	return &lister{Reader: r, effort: effort{ctx: ctx, budget: math.MaxInt}, who: who, holdings: map[holdingKey]*holding{}}
}

// decide returns the objects on which the subject has a node, if no caveat has a say in that.
func (l *lister) decide(n *node) (set, error) {
	sure, possible := l.bounds(n)
	if l.err == nil && sizeOf(sure) != sizeOf(possible) {
		return nil, ErrUndecided
	}
	return sure, l.err
}

func (l *lister) bounds(n *node) (sure, possible set) {
	if sure = l.whole(l.node(n, surely), surely); !l.hedged {
		return sure, sure
	}
	return sure, l.whole(l.node(n, possibly), possibly)
}

func (l *lister) parts(h *holding, b bound) []set {
	if h.parts == nil {
		for _, t := range h.terms {
			h.parts = l.reach(h.parts, t, b)
		}
	}
	return h.parts
}

func (l *lister) whole(h *holding, b bound) set {
	if h.whole == nil {
		h.whole = unite(slices.Clone(l.parts(h, b))...)
	}
	return h.whole
}

func (l *lister) node(n *node, b bound) *holding {
	key := keyOf(n, b)
	if h, ok := l.holdings[key]; ok {
		return h
	}
	switch {
	case !l.spend(1):
		return nothing
	case n.loop == nil:
		l.holdings[key] = l.define(n, b)
	case n.loop.negated:
		l.holdings[key] = l.checkEach(n, b)
	default:
		l.grow(n.loop, b)
	}
	return l.holdings[key]
}

// define works out a node from its expression. A subject such as group:ops#member is a member of ops.
func (l *lister) define(n *node, b bound) *holding {
	h := l.expr(n.expr, n, b)
	if n == l.who.set {
		h = l.union(h, holdingOf(setOf([]uint32{l.who.ordinal})), b)
	}
	return h
}

func (l *lister) expr(e *expr, in *node, b bound) *holding {
	h := nothing
	switch e.op {
	case opUnion:
		for _, child := range e.children {
			h = l.union(h, l.expr(child, in, b), b)
		}
	case opIntersection:
		h = l.expr(e.children[0], in, b)
		for i := 1; i < len(e.children) && h != nothing; i++ {
			h = l.intersection(h, l.expr(e.children[i], in, b), b)
		}
	case opExclusion:
		h = l.expr(e.children[0], in, b)
		opposite := l.graph.opposite(b)
		for i := 1; i < len(e.children) && h != nothing; i++ {
			h = l.exclusion(h, b, l.parts(l.expr(e.children[i], in, opposite), opposite))
		}
	case opSelf:
		if l.who.typ == in.typ && l.who.set == nil {
			h = holdingOf(setOf([]uint32{l.who.ordinal}))
		}
	case opDirect:
		if e.kind.subject == l.who.typ && l.who.set == nil {
			h = l.direct(e.kind, l.who.ordinal, b)
		}
	case opEveryone:
		if e.kind.subject == l.who.typ {
			h = l.direct(e.kind, 0, b)
		}
	case opNode:
		h = l.node(e.node, b)
	case opFollow:
		h = l.any(e, in, b)
	case opAll:
		h = l.all(e, in, b)
	}
	return h
}

func (l *lister) direct(k *kind, subject uint32, b bound) *holding {
	row := l.graph.edges[k.number].reverse.row(subject)
	if row.atMost() >= manyRoots || k.everyone && row.atMost() > thinRow { // all subjects share a wildcard's
		return &holding{terms: []term{{k.step, setOf([]uint32{subject})}}}
	}
	return holdingOf(setOf(l.appendRow(nil, row, b)))
}

func (l *lister) any(e *expr, in *node, b bound) *holding {
	edges := l.graph.edges[e.kind.number]
	if e.node == nil || len(edges.reverse.targets)+len(edges.touched) == 0 {
		return nothing
	}
	from := l.node(e.node, b)
	if from == nothing {
		return nothing
	}
	if in.loop != nil && in.loop == e.node.loop {
		return l.advance(e, l.whole(from, b), b)
	}
	var terms []term
	for _, t := range from.terms {
		if t.path != "" || sizeOf(t.roots) >= manyRoots {
			terms = append(terms, term{t.path + e.kind.step, t.roots})
			continue
		}
		var thick, reached []uint32
		for _, root := range t.roots.ToArray() {
			if row := edges.reverse.row(root); row.atMost() > thinRow {
				thick = append(thick, root)
			} else {
				reached = l.appendRow(reached, row, b)
			}
		}
		if len(thick) == sizeOf(t.roots) {
			terms = append(terms, term{e.kind.step, t.roots})
		} else if len(thick) > 0 {
			terms = append(terms, term{e.kind.step, setOf(thick)})
		}
		if len(reached) > 0 {
			terms = append(terms, term{roots: setOf(reached)})
		}
	}
	if len(terms) == 0 {
		return nothing
	}
	return &holding{terms: terms}
}

// all keeps, of the resources that some tuple of the arrow reaches, those that every one does.
func (l *lister) all(e *expr, in *node, b bound) *holding {
	some := nothing
	for _, step := range e.children {
		some = l.union(some, l.any(step, in, b), b)
	}
	if some == nothing || len(e.children) == 1 && !l.graph.edges[e.children[0].kind.number].branches() {
		return some
	}
	kept := l.whole(some, b).ToArray()
	for _, step := range e.children {
		rows, held := &l.graph.edges[step.kind.number].forward, nobody
		if step.node != nil {
			held = l.whole(l.node(step.node, b), b)
		}
		kept = slices.DeleteFunc(kept, func(object uint32) bool {
			row := rows.row(object)
			for next, ok := row.next(); ok && l.spend(1); next, ok = row.next() {
				if link := l.judge(next.condition); link != no && (link < verdict(b) || !held.Contains(next.to)) {
					return true
				}
			}
			return false
		})
	}
	if len(kept) == sizeOf(some.whole) {
		return some
	}
	return holdingOf(setOf(kept))
}

func (l *lister) union(x, y *holding, b bound) *holding {
	if x == nothing || x == y {
		return y
	}
	if y == nothing {
		return x
	}
	h := &holding{terms: append(make([]term, 0, len(x.terms)+len(y.terms)), x.terms...)}
	for _, t := range y.terms {
		if i := slices.IndexFunc(h.terms, func(have term) bool { return have.path == t.path }); i >= 0 {
			h.terms[i].roots = unite(h.terms[i].roots, t.roots)
		} else {
			h.terms = append(h.terms, t)
		}
	}
	if len(h.terms) > maxTerms {
		return holdingOf(l.whole(h, b))
	}
	return h
}

// intersection returns the smaller holding itself if the larger covers it, as membership of a tenant
// covers a role there. The arrows that follow then still extend its paths.
func (l *lister) intersection(x, y *holding, b bound) *holding {
	if x == y || y == nothing {
		return y
	}
	atMost := func(h *holding) (size int) {
		for _, part := range l.parts(h, b) {
			size += sizeOf(part)
		}
		return size
	}
	if atMost(y) < atMost(x) {
		x, y = y, x
	}
	small := l.whole(x, b)
	var shared []set
	for _, part := range y.parts {
		if shared = append(shared, both(small, part)); shared[len(shared)-1] == small {
			return x
		}
	}
	if common := unite(shared...); sizeOf(common) < sizeOf(small) {
		return holdingOf(common)
	}
	return x
}

// exclusion likewise returns the holding itself if nothing is taken from it.
func (l *lister) exclusion(h *holding, b bound, taken []set) *holding {
	if len(taken) == 0 {
		return h
	}
	left := l.whole(h, b)
	for _, part := range taken {
		left = without(left, part)
	}
	if left == h.whole {
		return h
	}
	return holdingOf(left)
}
