package graph

import (
	"cmp"
	"math/bits"
	"slices"
	"sync"

	"github.com/RoaringBitmap/roaring/v2"
)

// A set holds ordinals of one type. None is changed once it is made, so they are shared freely.
type set = *roaring.Bitmap

var nobody = roaring.New()

func sizeOf(s set) int { return int(s.GetCardinality()) }

// setOf may reorder the values.
func setOf(values []uint32) set {
	if len(values) == 0 {
		return nobody
	}
	const wordsPerValue = 8 // about where scanning a bitset costs as much as sorting and adding
	size := int(slices.Max(values))/64 + 1
	if size > wordsPerValue*len(values) {
		s := roaring.New()
		s.AddMany(sortDistinct(values))
		return s
	}
	pooled := bitsets.Get().(*[]uint64)
	defer bitsets.Put(pooled)
	*pooled = slices.Grow((*pooled)[:0], size)
	words := (*pooled)[:size]
	clear(words)
	for _, v := range values {
		words[v/64] |= 1 << (v % 64)
	}
	return roaring.FromDense(words, true)
}

var (
	bitsets = sync.Pool{New: func() any { return new([]uint64) }}
	spares  = sync.Pool{New: func() any { return new([]uint32) }}
)

// sortDistinct sorts in place and drops repeats.
func sortDistinct(values []uint32) []uint32 {
	const worthCounting = 128
	if len(values) < worthCounting {
		slices.Sort(values)
	} else if !slices.IsSorted(values) {
		radixSort(values)
	}
	return slices.Compact(values)
}

// radixSort is several times as fast as sorting by comparison, which would be most of the cost of a list.
func radixSort(values []uint32) {
	const maxDigit = 12
	spare := spares.Get().(*[]uint32)
	defer spares.Put(spare)
	*spare = slices.Grow((*spare)[:0], len(values))
	from, to := values, (*spare)[:len(values)]

	width := bits.Len32(slices.Max(values) | 1)
	widest := min(bits.Len(uint(len(values))), maxDigit)
	passes := (width + widest - 1) / widest
	digit := (width + passes - 1) / passes
	var counters [1 << maxDigit]uint32
	places, mask := counters[:1<<digit], uint32(1<<digit-1)
	for shift := uint(0); shift < uint(width); shift += uint(digit) {
		clear(places)
		for _, v := range from {
			places[v>>shift&mask]++
		}
		var sum uint32
		for i, count := range places {
			places[i], sum = sum, sum+count
		}
		for _, v := range from {
			place := &places[v>>shift&mask]
			to[*place] = v
			*place++
		}
		from, to = to, from
	}
	copy(values, from)
}

func appendSet(values []uint32, s set) []uint32 {
	at, size := len(values), sizeOf(s)
	values = slices.Grow(values, size)[:at+size]
	s.ManyIterator().NextMany(values[at:])
	return values
}

func within(a, b set) bool { return a == b || a.AndCardinality(b) == a.GetCardinality() }

// unite returns the union, which is one of the parts itself where that covers the others. It may reorder them.
func unite(parts ...set) set {
	const fewParts = 4
	parts = slices.DeleteFunc(parts, set.IsEmpty)
	switch len(parts) {
	case 0:
		return nobody
	case 1:
		return parts[0]
	}
	slices.SortFunc(parts, func(a, b set) int { return cmp.Compare(sizeOf(a), sizeOf(b)) })
	largest, parts := parts[len(parts)-1], parts[:len(parts)-1]
	others := parts[0]
	if len(parts) < fewParts {
		for _, part := range parts[1:] {
			others = roaring.Or(others, part)
		}
	} else {
		var values []uint32
		for _, part := range parts {
			values = appendSet(values, part)
		}
		others = setOf(values)
	}
	if others.IsEmpty() || largest.Contains(others.Minimum()) && within(others, largest) {
		return largest
	}
	return roaring.Or(largest, others)
}

// both returns the intersection, which is a itself where b covers it.
func both(a, b set) set {
	if b.IsEmpty() {
		return nobody
	}
	if within(a, b) {
		return a
	}
	return roaring.And(a, b)
}

// without returns the difference, which is a itself where b takes nothing from it.
func without(a, b set) set {
	if !a.Intersects(b) {
		return a
	}
	return roaring.AndNot(a, b)
}
