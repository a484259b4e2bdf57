package graph

import (
	"context"

	"github.com/RoaringBitmap/roaring/v2"

	"github.com/relayd/relayd/internal/tuples"
)

// fewCandidates is the number of resources up to which a check of each beats a list.
const fewCandidates = 64

// A ResourceQuery asks on which resources of a type a subject has a permission.
type ResourceQuery struct {
	Subject      tuples.Subject
	Permission   string
	ResourceType string
	// Among, unless it is nil, holds the only IDs to consider.
	Among []string
	// ParentRelation, unless it is empty, leaves only the resources that have a tuple of it to Parent.
	ParentRelation string
	Parent         tuples.Object
}

// Resources answers a lookup of resources. It fails with [ErrUndecided] or the error of ctx.
func (r *Reader) Resources(ctx context.Context, q ResourceQuery) (List, error) {
	g := r.graph
	n := g.plan.node(q.ResourceType, q.Permission)
	who, known := g.asker(q.Subject)
	if n == nil || !known {
		return List{}, ErrUndecided
	}
	l := newLister(ctx, *r, who)
	defer func() { r.clock = l.clock }()
	var found set
	var err error
	if q.Among == nil && q.ParentRelation == "" {
		found, err = l.decide(n)
	} else {
		found, err = l.decideAmong(n, l.candidates(n.typ, q))
	}
	if err != nil {
		return List{}, err
	}
	return g.list(n.typ, q.Subject.ID, crowd{named: found, except: nobody})
}

func (l *lister) candidates(t *objectType, q ResourceQuery) set {
	g := l.graph
	ordinals := make([]uint32, 0, len(q.Among))
	for _, id := range q.Among {
		ordinals = append(ordinals, g.resource(t, tuples.Object{Type: q.ResourceType, ID: id}, q.Subject.Object))
	}
	among := setOf(ordinals)
	if q.ParentRelation == "" {
		return among
	}
	relation := t.nodes[q.ParentRelation]
	if relation == nil {
		l.fail(ErrUndecided)
		return nobody
	}
	var parts []set
	for _, k := range relation.kinds {
		if k.subject == g.plan.types[q.Parent.Type] && !k.everyone {
			// A tuple places its resource whatever its caveat says.
			parent := setOf([]uint32{g.names[k.subject.number].find(q.Parent.ID)})
			parts = l.reach(parts, term{k.step, parent}, possibly)
		}
	}
	if q.Among == nil {
		return unite(parts...)
	}
	return both(among, unite(parts...))
}

// decideAmong is not put off by a caveat on a resource that is no candidate.
func (l *lister) decideAmong(n *node, candidates set) (set, error) {
	if sizeOf(candidates) > fewCandidates {
		sure, possible := l.bounds(n)
		found := roaring.And(candidates, sure)
		if possible != sure && candidates.AndCardinality(possible) != found.GetCardinality() {
			l.fail(ErrUndecided)
		}
		return found, l.err
	}
	c := checker{Reader: l.Reader, who: l.who}
	var found []uint32
	for _, object := range candidates.ToArray() {
		if v := c.node(n, object); v == yes {
			found = append(found, object)
		} else if v == maybe {
			l.fail(ErrUndecided)
		}
	}
	l.absorb(c.clock)
	return setOf(found), l.err
}
