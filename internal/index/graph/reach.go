package graph

import (
	"encoding/binary"
	"slices"
)

// manyRoots is the number of objects from which walking them together beats a cached set for each.
const manyRoots = 256

// A path is a series of kinds, four bytes each, walked from subject to resource.
type path string

func (p path) steps() int { return len(p) / 4 }

func (g *Graph) step(p path, i int) *edges {
	return g.edges[binary.LittleEndian.Uint32([]byte(p[4*i:4*i+4]))]
}

func (g *Graph) versions(p path) []int {
	versions := make([]int, p.steps())
	for i := range versions {
		versions[i] = len(g.step(p, i).touched)
	}
	return versions
}

// reach adds to parts the sets whose union is what a term stands for.
func (l *lister) reach(parts []set, t term, b bound) []set {
	if t.path == "" {
		return append(parts, t.roots)
	}
	roots := t.roots.ToArray()
	if len(roots) >= manyRoots {
		return append(parts, setOf(l.descend(&l.clock, roots, t.path, b)))
	}
	var loose []uint32
	for i, root := range roots {
		key := cacheKey{path: t.path, object: root, bound: b}
		cached, newer := l.cached(key)
		if cached == nil {
			fresh, before := clockAt(l.now), l.work
			found := l.descend(&fresh, roots[i:i+1], t.path, b)
			if !worthCaching(found, l.work-before) || l.err != nil {
				l.absorb(fresh)
				loose = append(loose, found...)
				continue
			}
			cached = &cachedSet{set: setOf(found), clock: fresh, versions: l.graph.versions(t.path)}
			if !newer {
				l.graph.cache.entries.Set(key, cached)
			}
		}
		l.absorb(cached.clock)
		parts = append(parts, cached.set)
	}
	return append(parts, setOf(loose))
}

// descend walks a path from objects. The result may repeat ordinals.
func (l *lister) descend(c *clock, objects []uint32, p path, b bound) []uint32 {
	for i := range p.steps() {
		if i > 0 && l.graph.step(p, i-1).branches() {
			objects = sortDistinct(objects)
		}
		objects = l.hop(c, objects, &l.graph.step(p, i).reverse, b)
	}
	return objects
}

// hop joins the rows of objects. It finds a batch of rows, and then the first entry of each, before it copies
// any, because short loops let the processor wait for many places in memory at once.
func (l *lister) hop(c *clock, objects []uint32, rows *rows, b bound) []uint32 {
	var spans [128]struct{ start, end, first uint32 }
	var next []uint32
	for batch := range slices.Chunk(objects, len(spans)) {
		size := 0
		for i, object := range batch {
			spans[i].start, spans[i].end = rows.span(object)
			size += int(spans[i].end - spans[i].start)
		}
		if !l.spend(len(batch) + size) {
			return nil
		}
		for i := range batch {
			if s := &spans[i]; s.start < s.end {
				s.first = rows.targets[s.start]
			}
		}
		if next == nil {
			const guessAtMost = 8 // for each row not yet seen
			next = make([]uint32, 0, size+(len(objects)-len(batch))*min(size/len(batch)+1, guessAtMost))
		}
		for i, object := range batch {
			if rows.conditions != nil || rows.patches.root != nil && rows.patches.get(object) != nil {
				row := rows.row(object)
				l.spend(len(row.patch))
				next = c.appendRow(next, row, b)
			} else if s := spans[i]; s.start < s.end {
				next = append(append(next, s.first), rows.targets[s.start+1:s.end]...)
			}
		}
	}
	return next
}

// branches reports whether a resource may have several tuples, and so be reached more than once.
func (e *edges) branches() bool { return e.forward.starts != nil || len(e.touched) > 0 }

// cached returns the entry for a key as it is in this graph, or nil. Newer says that the cache holds a
// later graph's, which should stay.
func (l *lister) cached(key cacheKey) (entry *cachedSet, newer bool) {
	entry, ok := l.graph.cache.entries.GetIfPresent(key)
	if !ok {
		return nil, false
	}
	changes := 0
	for i, version := range entry.versions {
		since := len(l.graph.step(key.path, i).touched) - version
		if since < 0 {
			return nil, true
		}
		changes += since
	}
	if !entry.clock.holdsAt(l.now) {
		return nil, false
	}
	if changes > 0 {
		if entry = l.mend(key, entry, changes); entry != nil {
			l.graph.cache.entries.Set(key, entry)
		}
	}
	return entry, false
}

// mend brings an entry up to this graph, or returns nil if walking afresh is cheaper.
//
// If an object has entered or left the set, a tuple on its way to the root has changed. The tuples
// below the lowest such one are as they were, so the object is found by descending from a changed one.
func (l *lister) mend(key cacheKey, old *cachedSet, changes int) *cachedSet {
	const climbCost = 4 // against one step of a descent
	trial := lister{Reader: Reader{graph: l.graph, clock: old.clock}, effort: effort{ctx: l.ctx, budget: sizeOf(old.set)}}
	trial.now = l.now
	if !trial.spend(changes * climbCost) {
		return nil
	}
	mended := old.set
	for i, version := range old.versions {
		touched := slices.Clone(l.graph.step(key.path, i).touched[version:])
		for _, object := range trial.descend(&trial.clock, touched, key.path[4*(i+1):], key.bound) {
			inside := trial.climbs(object, key.path, key)
			if inside == mended.Contains(object) {
				continue
			}
			if mended == old.set {
				mended = mended.Clone()
			}
			if inside {
				mended.Add(object)
			} else {
				mended.Remove(object)
			}
		}
	}
	if trial.err != nil {
		return nil
	}
	return &cachedSet{set: mended, clock: trial.clock, versions: l.graph.versions(key.path)}
}

// climbs reports whether the path, walked backwards from an object, leads to the key's root.
func (l *lister) climbs(object uint32, p path, key cacheKey) bool {
	row := l.graph.step(p, p.steps()-1).forward.row(object)
	if p.steps() == 1 {
		return l.counts(row.find(key.object), key.bound)
	}
	for next, ok := row.next(); ok && l.spend(1); next, ok = row.next() {
		if l.counts(next.condition, key.bound) && l.climbs(next.to, p[:len(p)-4], key) {
			return true
		}
	}
	return false
}
