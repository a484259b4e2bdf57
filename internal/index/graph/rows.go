package graph

import (
	"cmp"
	"math/bits"
	"slices"
)

// A condition is a tuple's expiry in microseconds (0 for never), doubled, plus one if it has a caveat.
type condition int64

const (
	always condition = 0
	gone   condition = -1 // in a patch: the packed tuple was deleted
)

func (c condition) expires() int64 { return int64(c >> 1) }
func (c condition) caveated() bool { return c&1 != 0 }

// An entry is the far end of a tuple.
type entry struct {
	to        uint32
	condition condition
}

// An edge is a tuple of a known kind, in either direction.
type edge struct {
	from, to  uint32
	condition condition
}

func (e edge) compare(o edge) int {
	return cmp.Compare(uint64(e.from)<<32|uint64(e.to), uint64(o.from)<<32|uint64(o.to))
}

// rows holds one direction of one kind: for each object, the ordinals that its tuples lead to. Most
// are packed into flat arrays, and what has changed since lies over them.
type rows struct {
	blocks     []block
	starts     []uint32 // in targets, for each object that has a row; nil if each row holds one
	targets    []uint32
	conditions []condition // beside targets; nil if none has one
	patches    trie
}

// A block says which of 64 objects have a row, so that the others cost less than two bits.
type block struct {
	present uint64
	before  uint32
}

// pack lays out edges that are sorted.
func pack(edges []edge) rows {
	if len(edges) == 0 {
		return rows{}
	}
	r := rows{blocks: make([]block, edges[len(edges)-1].from/64+1), targets: make([]uint32, len(edges))}
	var count uint32
	for i, e := range edges {
		if i == 0 || e.from != edges[i-1].from {
			b := &r.blocks[e.from/64]
			if b.present == 0 {
				b.before = count
			}
			b.present |= 1 << (e.from % 64)
			count++
		}
		r.targets[i] = e.to
		if e.condition != always {
			if r.conditions == nil {
				r.conditions = make([]condition, len(edges))
			}
			r.conditions[i] = e.condition
		}
	}
	if int(count) < len(edges) {
		r.starts = make([]uint32, 0, count+1)
		for i, e := range edges {
			if i == 0 || e.from != edges[i-1].from {
				r.starts = append(r.starts, uint32(i))
			}
		}
		r.starts = append(r.starts, uint32(len(edges)))
	}
	return r
}

func (r *rows) bytes() int {
	return 16*len(r.blocks) + 4*len(r.starts) + 4*len(r.targets) + 8*len(r.conditions)
}

// span is where an object's row lies in targets.
func (r *rows) span(object uint32) (start, end uint32) {
	if int(object/64) >= len(r.blocks) {
		return 0, 0
	}
	b, bit := &r.blocks[object/64], uint64(1)<<(object%64)
	if b.present&bit == 0 {
		return 0, 0
	}
	at := b.before + uint32(bits.OnesCount64(b.present&(bit-1)))
	if r.starts == nil {
		return at, at + 1
	}
	return r.starts[at], r.starts[at+1]
}

func (r *rows) row(object uint32) row {
	start, end := r.span(object)
	found := row{targets: r.targets[start:end]}
	if r.conditions != nil {
		found.conditions = r.conditions[start:end]
	}
	if r.patches.root != nil {
		found.patch = r.patches.get(object)
	}
	return found
}

// A row is one object's tuples of one kind, in the order of their ordinals.
type row struct {
	targets    []uint32
	conditions []condition
	patch      []entry
}

// atMost bounds the length of the row.
func (r *row) atMost() int { return len(r.targets) + len(r.patch) }

// plain reports whether targets alone is the row.
func (r *row) plain() bool { return len(r.conditions)+len(r.patch) == 0 }

// next takes the first entry off the row.
func (r *row) next() (entry, bool) {
	for len(r.patch) > 0 && (len(r.targets) == 0 || r.patch[0].to <= r.targets[0]) {
		e := r.patch[0]
		if r.patch = r.patch[1:]; len(r.targets) > 0 && e.to == r.targets[0] {
			r.nextPacked()
		}
		if e.condition != gone {
			return e, true
		}
	}
	if len(r.targets) == 0 {
		return entry{}, false
	}
	return r.nextPacked(), true
}

func (r *row) nextPacked() entry {
	e := entry{to: r.targets[0]}
	if r.targets = r.targets[1:]; len(r.conditions) > 0 {
		e.condition, r.conditions = r.conditions[0], r.conditions[1:]
	}
	return e
}

// find returns the condition of the tuple to an ordinal, or gone.
func (r *row) find(to uint32) condition {
	if len(r.patch) > 0 {
		if i, found := searchPatch(r.patch, to); found {
			return r.patch[i].condition
		}
	}
	i, found := slices.BinarySearch(r.targets, to)
	switch {
	case !found:
		return gone
	case len(r.conditions) > 0:
		return r.conditions[i]
	}
	return always
}

func searchPatch(patch []entry, to uint32) (int, bool) {
	return slices.BinarySearchFunc(patch, to, func(e entry, to uint32) int { return cmp.Compare(e.to, to) })
}

// patch lays sorted edges over the rows, and returns how many entries it had to copy for that.
func (r *rows) patch(edges []edge, edit uint64) (copied int) {
	for len(edges) > 0 {
		from, n := edges[0].from, 1
		for n < len(edges) && edges[n].from == from {
			n++
		}
		// New objects have the highest ordinals, so most patches grow at the end, which is past
		// all that earlier graphs can see of the array.
		merged, rest := r.patches.get(from), []entry(nil)
		if len(merged) > 0 && merged[len(merged)-1].to >= edges[0].to {
			merged, rest = make([]entry, 0, len(merged)+n), merged
			copied += len(rest)
		}
		for _, e := range edges[:n] {
			i, found := searchPatch(rest, e.to)
			merged = append(append(merged, rest[:i]...), entry{e.to, e.condition})
			if rest = rest[i:]; found {
				rest = rest[1:]
			}
		}
		r.patches.set(from, append(merged, rest...), edit)
		edges = edges[n:]
	}
	return copied
}
