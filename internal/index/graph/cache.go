package graph

import (
	"math"
	"slices"

	"github.com/maypok86/otter/v2"
)

// The cache may take this much for each packed tuple, and at least the floor.
const (
	cacheBytesPerTuple = 32
	cacheFloor         = 1 << 20
)

// A setCache keeps sets that depend on no subject and so serve many questions: all that lies below an
// object along a path, and the subjects of a long row. An entry says which graphs and times it is true of.
type setCache struct {
	entries *otter.Cache[cacheKey, *cachedSet]
}

type cacheKey struct {
	path    path
	object  uint32
	bound   bound
	forward bool
}

// A cachedSet never changes.
type cachedSet struct {
	set   set
	clock clock
	// versions holds the length of edges.touched for each step of the path.
	versions []int
}

func newSetCache(tuples int) *setCache {
	return &setCache{otter.Must(&otter.Options[cacheKey, *cachedSet]{
		MaximumWeight: uint64(max(cacheFloor, cacheBytesPerTuple*tuples)),
		Weigher: func(_ cacheKey, c *cachedSet) uint32 {
			const entryBytes, containerBytes = 384, 64
			return uint32(min(entryBytes+containerBytes*c.set.Stats().Containers+c.set.GetSizeInBytes(), math.MaxUint32))
		},
	})}
}

// worthCaching accepts a set that took long to find, or that is compact. A small one that is spread over
// many of a bitmap's containers is walked as fast as it is merged.
func worthCaching(found []uint32, work int) bool {
	const longWalk, perContainer = 2048, 32
	return work >= longWalk || len(found) >= 2*perContainer && len(found) >= perContainer*int(slices.Max(found)>>16)
}

func (c *setCache) bytes() int64 { return int64(c.entries.WeightedSize()) }
