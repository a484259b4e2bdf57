package index

import (
	"math/rand/v2"
	"slices"
	"time"

	"github.com/relayd/relayd/internal/engine"
)

// replays notices a Watch that goes in circles. On PostgreSQL, Watch resumes from the snapshot of the
// last transaction that it brought, so it brings again those that committed while that one was open.
// Two that overlapped then take turns, with no pause, until a third commits.
type replays struct {
	recent [8]engine.Snapshot // the newest first
	quiet  time.Time          // until when the last report stands
}

// circling notes a revision, and reports about once a second at most that a third commit is needed.
func (r *replays) circling(revision engine.Snapshot) bool {
	if revision == r.recent[0] { // a checkpoint
		return false
	}
	again := slices.Contains(r.recent[:], revision)
	copy(r.recent[1:], r.recent[:])
	if r.recent[0] = revision; !again || time.Now().Before(r.quiet) {
		return false
	}
	// Replicas see the same circle, and their commits would overlap again if they kept in step.
	r.quiet = time.Now().Add(time.Second/2 + rand.N(time.Second))
	return true
}
