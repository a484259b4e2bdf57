package main

import (
	"context"
	"os"
	"runtime/debug"
	"runtime/metrics"
	"time"
)

// tuneCollector gives the heap a fixed room to grow in, or two fifths of its size if that is more, in
// place of Go's doubling. A large heap here is mostly the index, which has few pointers and costs little
// to collect. GOGC switches this off.
func tuneCollector(ctx context.Context) {
	const room, leastPercent, mostPercent = 80 << 20, 40, 200
	if os.Getenv("GOGC") != "" {
		return
	}
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	for current := 0; ; {
		metrics.Read(live)
		// Steps of twenty, since each change stops the world for a moment.
		percent := int(min(max(100*room/max(live[0].Value.Uint64(), 1), leastPercent), mostPercent)) / 20 * 20
		if percent != current {
			debug.SetGCPercent(percent)
			current = percent
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(100 * time.Millisecond):
		}
	}
}
