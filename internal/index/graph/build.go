package graph

import (
	"cmp"
	"encoding/binary"
	"errors"
	"math"
	"slices"
	"strings"
	"sync"
	"time"

	v1 "github.com/authzed/authzed-go/proto/authzed/api/v1"

	"github.com/relayd/relayd/internal/model"
)

// maxText bounds the IDs of one type, whose offsets take 32 bits.
const maxText = math.MaxUint32 - 1<<16

// ErrTooLarge says that the IDs of one type are more than a graph can hold.
var ErrTooLarge = errors.New("the IDs of one type take more than 4 GiB")

// A Builder makes a graph from an export.
type Builder struct {
	plan  *plan
	names []growingDictionary
	edges [][]edge
}

// NewBuilder starts a graph with no tuples.
func NewBuilder(m *model.Model) (*Builder, error) {
	p, err := compile(m)
	if err != nil {
		return nil, err
	}
	return &Builder{plan: p, names: make([]growingDictionary, len(p.types)), edges: make([][]edge, len(p.kinds))}, nil
}

// Add takes a tuple that it has not been given before.
func (b *Builder) Add(r *v1.Relationship) error {
	k, c, err := b.plan.classify(r)
	if err != nil {
		return err
	}
	resources, subjects := &b.names[k.resource.number], &b.names[k.subject.number]
	if uint64(max(len(resources.text), len(subjects.text))) > maxText {
		return ErrTooLarge
	}
	e := edge{from: resources.intern(nameOf(r.GetResource().GetObjectId())), condition: c}
	if !k.everyone {
		e.to = subjects.intern(nameOf(r.GetSubject().GetObject().GetObjectId()))
	}
	b.edges[k.number] = append(b.edges[k.number], e)
	return nil
}

// Footprint is about what [Graph.Footprint] will be.
func (b *Builder) Footprint() int64 {
	const packedEdgeBytes = 8
	size := 0
	for i := range b.names {
		size += b.names[i].bytes()
	}
	for _, edges := range b.edges {
		size += (packedEdgeBytes + cacheBytesPerTuple) * len(edges)
	}
	return int64(size)
}

// Graph packs the tuples, and ends the use of the builder.
func (b *Builder) Graph() (*Graph, error) {
	sources := make([]nameSource, len(b.names))
	for i := range b.names {
		d := dictionary{text: b.names[i].text, ends: b.names[i].ends}
		sources[i] = nameSource{count: uint32(len(d.ends)), name: d.name}
	}
	b.names = nil
	return assemble(b.plan, sources, b.edges)
}

// Repack returns a graph of the same tuples, but for those that expired before a time, with all of them
// packed and no ID that none of them names. It only reads g.
func (g *Graph) Repack(expiredBefore time.Time) (*Graph, error) {
	sources := make([]nameSource, len(g.names))
	for i, n := range g.names {
		sources[i] = nameSource{count: n.count(), sorted: n.packedCount(), name: n.name}
	}
	all, limit := make([][]edge, len(g.edges)), expiredBefore.UnixMicro()
	for i, e := range g.edges {
		atMost := len(e.forward.targets) + len(e.touched)
		if atMost == 0 {
			continue
		}
		all[i] = make([]edge, 0, atMost)
		for from := range g.names[g.plan.kinds[i].resource.number].count() {
			row := e.forward.row(from)
			for to, ok := row.next(); ok; to, ok = row.next() {
				if at := to.condition.expires(); at == 0 || at >= limit {
					all[i] = append(all[i], edge{from, to.to, to.condition})
				}
			}
		}
	}
	return assemble(g.plan, sources, all)
}

// A nameSource is the names of one type under their old ordinals, of which the first few are sorted.
type nameSource struct {
	count, sorted uint32
	name          func(uint32) string
}

// assemble uses up its sources and edges.
func assemble(p *plan, sources []nameSource, all [][]edge) (*Graph, error) {
	g := &Graph{plan: p, names: make([]*names, len(sources)), edges: make([]*edges, len(all))}
	ordinals := make([][]uint32, len(sources)) // by old ordinal: first 1 if it is in use, then the new one
	for i, source := range sources {
		ordinals[i] = make([]uint32, source.count)
	}
	for i, k := range p.kinds {
		for _, e := range all[i] {
			if ordinals[k.resource.number][e.from] = 1; !k.everyone {
				ordinals[k.subject.number][e.to] = 1
			}
		}
	}
	for i := range sources {
		packed, err := sources[i].pack(ordinals[i])
		if err != nil {
			return nil, err
		}
		sources[i] = nameSource{}
		g.names[i] = &names{packed: packed, lateOrdinals: &sync.Map{}}
		g.bytes += packed.bytes()
		g.foreign = g.foreign || g.names[i].firstAfter(foreignMark) < g.names[i].count()
	}
	for i, k := range p.kinds {
		list := all[i]
		all[i] = nil
		for j := range list {
			e := &list[j]
			if e.from = ordinals[k.resource.number][e.from]; !k.everyone {
				e.to = ordinals[k.subject.number][e.to]
			}
			if at := e.condition.expires(); at != 0 {
				g.expiries = append(g.expiries, at)
			}
			g.caveats = g.caveats || e.condition.caveated()
		}
		e := packBothWays(list, g.names[k.resource.number].count(), g.names[k.subject.number].count()+1)
		g.edges[i] = e
		g.tuples += len(list)
		g.bytes += e.forward.bytes() + e.reverse.bytes()
	}
	slices.Sort(g.expiries)
	g.bytes += 8 * cap(g.expiries)
	g.cache = newSetCache(g.tuples)
	return g, nil
}

// pack sorts the names whose ordinals are marked, and replaces each mark with the new ordinal.
func (s nameSource) pack(ordinals []uint32) (dictionary, error) {
	count, size := 0, uint64(0)
	for old, used := range ordinals {
		if used != 0 {
			count, size = count+1, size+uint64(len(s.name(uint32(old))))
		}
	}
	if size > maxText {
		return dictionary{}, ErrTooLarge
	}
	var text strings.Builder
	text.Grow(int(size))
	d := dictionary{ends: make([]uint32, 0, count)}
	take := func(old uint32) {
		text.WriteString(s.name(old))
		ordinals[old], d.ends = uint32(len(d.ends)), append(d.ends, uint32(text.Len()))
	}
	rest := s.sortRest(ordinals)
	for old := range s.sorted {
		if ordinals[old] != 0 {
			for ; len(rest) > 0 && s.name(rest[0].ordinal) < s.name(old); rest = rest[1:] {
				take(rest[0].ordinal)
			}
			take(old)
		}
	}
	for _, r := range rest {
		take(r.ordinal)
	}
	d.text = text.String()
	d.rehash()
	return d, nil
}

// A sortKey holds the first bytes in which names can differ, so that sorting seldom reads their text.
type sortKey struct {
	lead    uint64
	ordinal uint32
}

func (s nameSource) sortRest(used []uint32) []sortKey {
	keys := make([]sortKey, 0, s.count-s.sorted)
	var shared string
	for old := s.sorted; old < s.count; old++ {
		if used[old] == 0 {
			continue
		}
		if len(keys) == 0 {
			shared = s.name(old)
		}
		for !strings.HasPrefix(s.name(old), shared) {
			shared = shared[:len(shared)-1]
		}
		keys = append(keys, sortKey{ordinal: old})
	}
	for i, key := range keys {
		var lead [8]byte
		copy(lead[:], s.name(key.ordinal)[len(shared):])
		keys[i].lead = binary.BigEndian.Uint64(lead[:])
	}
	slices.SortFunc(keys, func(a, b sortKey) int {
		if a.lead != b.lead {
			return cmp.Compare(a.lead, b.lead)
		}
		return strings.Compare(s.name(a.ordinal), s.name(b.ordinal))
	})
	return keys
}

func packBothWays(list []edge, resources, subjects uint32) *edges {
	var e edges
	if len(list) < int(max(resources, subjects)/32) { // too few to pay for a counter for each object
		slices.SortFunc(list, edge.compare)
		e.forward = pack(list)
		turn(list)
		slices.SortFunc(list, edge.compare)
		e.reverse = pack(list)
		return &e
	}
	turned := make([]edge, len(list))
	transpose(turned, list, subjects)
	transpose(list, turned, resources)
	e.forward = pack(list)
	transpose(turned, list, subjects)
	e.reverse = pack(turned)
	return &e
}

// transpose turns edges and sorts them by their new start, which is below limit, keeping their order
// otherwise. Twice, it sorts them fully.
func transpose(into, edges []edge, limit uint32) {
	places := make([]uint32, limit+1)
	for _, e := range edges {
		places[e.to+1]++
	}
	for i := range limit {
		places[i+1] += places[i]
	}
	for _, e := range edges {
		into[places[e.to]] = edge{e.to, e.from, e.condition}
		places[e.to]++
	}
}
