package query

import (
	"slices"
	"time"

	"github.com/maypok86/otter/v2"

	"github.com/relayd/relayd/internal/paging"
	"github.com/relayd/relayd/internal/tuples"
)

const (
	listingBytes = 64 << 20
	listingLife  = 5 * time.Minute
)

// A keptListing is a lookup's whole answer at a position, kept for its later pages.
type keptListing struct {
	tuples.Listing
	position int64
}

// involvesEveryone reports whether the answer has a part that no check can confirm.
func (k keptListing) involvesEveryone() bool {
	return k.Everyone || slices.Contains(k.Conditional, tuples.Everyone)
}

type listingKey struct {
	query paging.Query
	basis string
}

type listingCache struct {
	cache *otter.Cache[listingKey, keptListing]
}

func newListingCache() *listingCache {
	return &listingCache{otter.Must(&otter.Options[listingKey, keptListing]{
		MaximumWeight:    listingBytes,
		ExpiryCalculator: otter.ExpiryAccessing[listingKey, keptListing](listingLife),
		Weigher: func(_ listingKey, k keptListing) uint32 {
			const stringHeader = 16
			size := 256
			for _, id := range slices.Concat(k.IDs, k.Conditional, k.Except) {
				size += stringHeader + len(id)
			}
			return uint32(min(size, listingBytes+1))
		},
	})}
}

func (c *listingCache) get(query paging.Query, basis string) (keptListing, bool) {
	return c.cache.GetIfPresent(listingKey{query, basis})
}

func (c *listingCache) put(query paging.Query, basis string, k keptListing) {
	c.cache.Set(listingKey{query, basis}, k)
}
