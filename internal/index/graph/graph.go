// Package graph holds tuples in memory and answers questions about them as SpiceDB's check would. It
// does no I/O.
//
// A [Graph] never changes, so any number of readers share one without a lock. Most of it is packed into
// flat arrays that the collector need not scan. [Graph.Apply] lays changes over those and shares the
// rest; [Graph.Repack] folds them in, and lets go of what was deleted.
//
// Caveats are not evaluated. Where one would decide, or a cycle or too deep a nesting leaves the answer
// open, a question ends with [ErrUndecided].
package graph

import (
	"fmt"
	"slices"
	"strings"
	"time"

	v1 "github.com/authzed/authzed-go/proto/authzed/api/v1"

	"github.com/relayd/relayd/internal/tuples"
)

// What a change and a late name take on the heap, with their share of the tries and maps.
const (
	changeBytes   = 160
	lateNameBytes = 160
)

// A Graph is the tuples of one moment under one schema.
type Graph struct {
	plan  *plan
	names []*names  // by type
	edges []*edges  // by kind
	cache *setCache // shared by all graphs over the same packed arrays

	tuples   int
	bytes    int
	caveats  bool    // some tuple has one, or had since the last packing
	foreign  bool    // some name starts with foreignMark
	expiries []int64 // of the packed tuples, sorted

	edit    uint64 // counts calls of Apply
	changes int    // since the last packing
	copied  int    // entries of patches, since then
}

// edges is the tuples of one kind.
type edges struct {
	forward rows // from resource to subject
	reverse rows
	// touched lists the resource of each change since the last packing. Later graphs extend the same
	// array, so its length is a version, and what follows that is what has changed.
	touched []uint32
}

// Tuples counts the tuples, with those that have expired and are not yet dropped.
func (g *Graph) Tuples() int { return g.tuples }

// Bytes is the memory that the graph holds, its cache of sets included.
func (g *Graph) Bytes() int64 { return int64(g.bytes) + g.cache.bytes() }

// Footprint is what Bytes comes to when the cache is full.
func (g *Graph) Footprint() int64 { return int64(g.bytes + cacheBytesPerTuple*g.tuples) }

// Slack counts what [Graph.Repack] would fold in or drop: changes, and tuples that expired before a time.
func (g *Graph) Slack(expiredBefore time.Time) int {
	const copiesPerChange = 512 // so that a long row which keeps changing in its middle is packed sooner
	expired, _ := slices.BinarySearch(g.expiries, expiredBefore.UnixMicro())
	return g.changes + g.copied/copiesPerChange + expired
}

func (p *plan) classify(r *v1.Relationship) (*kind, condition, error) {
	subject := r.GetSubject()
	k := p.kindOf[kindKey{
		resourceType: r.GetResource().GetObjectType(), relation: r.GetRelation(), subjectType: subject.GetObject().GetObjectType(),
		subjectRelation: subject.GetOptionalRelation(), everyone: subject.GetObject().GetObjectId() == tuples.Everyone,
	}]
	if k == nil {
		return nil, 0, fmt.Errorf("the schema has no place for a tuple of %s#%s to %s",
			r.GetResource().GetObjectType(), r.GetRelation(), subject.GetObject().GetObjectType())
	}
	var c condition
	if at := r.GetOptionalExpiresAt(); at != nil {
		c = condition(tuples.ExpiryAt(at.AsTime()) << 1)
	}
	if r.GetOptionalCaveat().GetCaveatName() != "" {
		c |= 1
	}
	return k, c, nil
}

// Apply returns the graph after the updates, of which the last about a tuple counts. Graphs form a line:
// Apply may be called only once on each, even if it fails.
func (g *Graph) Apply(updates []*v1.RelationshipUpdate) (*Graph, error) {
	next := *g
	next.edit++
	next.names, next.edges = slices.Clone(g.names), slices.Clone(g.edges)
	ordinal := func(t *objectType, storedID string, create bool) uint32 {
		name, n := nameOf(storedID), next.names[t.number]
		found := n.find(name)
		if found == n.count() && create {
			if n == g.names[t.number] {
				n = new(*n)
				next.names[t.number] = n
			}
			n.add(name)
			next.bytes += lateNameBytes + len(name)
			next.foreign = next.foreign || strings.HasPrefix(name, foreignMark)
		}
		return found
	}
	byKind := map[*kind][]edge{}
	for _, update := range updates {
		r, write := update.GetRelationship(), update.GetOperation() != v1.RelationshipUpdate_OPERATION_DELETE
		k, c, err := g.plan.classify(r)
		if err != nil && write {
			return nil, err
		} else if err != nil {
			continue
		}
		e := edge{from: ordinal(k.resource, r.GetResource().GetObjectId(), write), condition: c}
		if !k.everyone {
			e.to = ordinal(k.subject, r.GetSubject().GetObject().GetObjectId(), write)
		}
		if !write {
			if e.from == next.names[k.resource.number].count() || !k.everyone && e.to == next.names[k.subject.number].count() {
				continue
			}
			e.condition = gone
		}
		byKind[k] = append(byKind[k], e)
	}
	for k, changes := range byKind {
		next.change(k, changes)
	}
	return &next, nil
}

func (g *Graph) change(k *kind, changes []edge) {
	e := *g.edges[k.number]
	g.edges[k.number] = &e
	slices.SortStableFunc(changes, edge.compare)
	net := changes[:0]
	for i, c := range changes {
		if i+1 < len(changes) && c.compare(changes[i+1]) == 0 {
			continue
		}
		row := e.forward.row(c.from)
		switch was := row.find(c.to); {
		case was == c.condition:
			continue
		case was == gone:
			g.tuples++
		case c.condition == gone:
			g.tuples--
		}
		g.caveats = g.caveats || c.condition != gone && c.condition.caveated()
		net, e.touched = append(net, c), append(e.touched, c.from)
	}
	g.changes += len(net)
	g.bytes += changeBytes * len(net)
	g.copied += e.forward.patch(net, g.edit)
	turn(net)
	slices.SortFunc(net, edge.compare)
	g.copied += e.reverse.patch(net, g.edit)
}

// turn reverses the direction of edges.
func turn(edges []edge) {
	for i, e := range edges {
		edges[i].from, edges[i].to = e.to, e.from
	}
}
