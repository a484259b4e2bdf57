package graph

import (
	"math/rand/v2"
	"slices"
	"strings"
)

// A List is the whole answer to a lookup. Its IDs are spelled out only a page at a time.
type List struct {
	names *names
	// stranger is the ID behind the ordinal past the last: the question's own object, if no tuple names it.
	stranger string
	crowd    crowd
}

// list refuses an answer with an ID that cannot be spelled, so that SpiceDB's error about it is given.
func (g *Graph) list(t *objectType, stranger string, c crowd) (List, error) {
	l := List{names: g.names[t.number], stranger: stranger, crowd: c}
	if g.foreign && len(l.page(c.named, foreignMark, 1))+len(l.page(c.except, foreignMark, 1)) > 0 {
		return List{}, ErrUndecided
	}
	return l, nil
}

// Total counts the IDs.
func (l List) Total() int { return sizeOf(l.crowd.named) }

// Everyone reports whether all subjects of the type are allowed, and returns the exceptions, sorted.
func (l List) Everyone() (bool, []string) {
	return l.crowd.everyone, l.page(l.crowd.except, "", sizeOf(l.crowd.except))
}

// Others returns up to count IDs of the list's type, from a random place on, that the list leaves out.
func (l List) Others(count int) []string {
	const triesEach = 8
	var ids []string
	known := l.names.count()
	if l.crowd.everyone || known == 0 {
		return nil
	}
	start := rand.Uint32N(known)
	for i := uint32(0); i < min(known, uint32(triesEach*count)) && len(ids) < count; i++ {
		if ordinal := (start + i) % known; !l.crowd.named.Contains(ordinal) && l.names.name(ordinal) < foreignMark {
			ids = append(ids, l.names.name(ordinal))
		}
	}
	return ids
}

// Page returns up to size IDs that sort after the given one, in order, and whether more follow.
func (l List) Page(after string, size int) (ids []string, more bool) {
	if ids = l.page(l.crowd.named, after, size+1); len(ids) > size {
		return ids[:size], true
	}
	return ids, false
}

func (l List) page(s set, after string, size int) []string {
	if s.IsEmpty() {
		return nil
	}
	packed := l.names.packedCount()
	ids := make([]string, 0, min(size, sizeOf(s)))
	ordinals := s.Iterator()
	ordinals.AdvanceIfNeeded(l.names.firstAfter(after))
	var batch [128]uint32 // found first and spelled after, for the same reason as in hop
	for found := len(batch); found == len(batch); {
		for found = 0; found < min(len(batch), size-len(ids)) && ordinals.HasNext() && ordinals.PeekNext() < packed; found++ {
			batch[found] = ordinals.Next()
		}
		for _, ordinal := range batch[:found] {
			ids = append(ids, l.names.packed.name(ordinal))
		}
	}

	// The late names are in no order. Only those below the last of a full page can still get onto it.
	var late []string
	for ordinals.AdvanceIfNeeded(packed); ordinals.HasNext(); {
		id := l.stranger
		if ordinal := ordinals.Next(); ordinal < l.names.count() {
			id = l.names.name(ordinal)
		}
		if id <= after || len(ids) == size && id > ids[size-1] {
			continue
		}
		if late = append(late, id); len(late) == size {
			ids, late = mergeFirst(ids, late, size), late[:0]
		}
	}
	return mergeFirst(ids, late, size)
}

// mergeFirst returns the lowest IDs of a sorted list and an unsorted one.
func mergeFirst(sorted, unsorted []string, size int) []string {
	if len(unsorted) == 0 {
		return sorted
	}
	slices.SortFunc(unsorted, strings.Compare)
	merged := make([]string, min(size, len(sorted)+len(unsorted)))
	for i := range merged {
		if len(unsorted) == 0 || len(sorted) > 0 && sorted[0] < unsorted[0] {
			merged[i], sorted = sorted[0], sorted[1:]
		} else {
			merged[i], unsorted = unsorted[0], unsorted[1:]
		}
	}
	return merged
}
