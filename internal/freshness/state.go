package freshness

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/relayd/relayd/internal/engine"
)

// sightingGap thins the sightings under a fast stream of writes.
const sightingGap = 20 * time.Millisecond

// A state is what a tracker knows. It is replaced whole, so that readers take no lock.
type state struct {
	view      *View
	cursor    engine.Cursor // the newest seen, settled or not
	floor     int64         // no answer may be older than this position
	sightings []sighting    // oldest first; not empty if there is a view
	looked    time.Time     // when the last look began
	nudged    time.Time     // when there was last word of a write elsewhere
	renewed   time.Time     // SpiceDB's head is a revision made after this
	failure   error         // of the last look
	changed   chan struct{} // closed when the state is replaced
}

// A sighting says that every event acknowledged anywhere before a time is at or before a position.
type sighting struct {
	at       time.Time
	position int64
}

// satisfy returns the view if it holds the position and all that was acknowledged before since, with
// the lowest position of which the same is true. The question was asked at now.
func (s *state) satisfy(position int64, since, now time.Time) (*View, int64) {
	first, _ := slices.BinarySearchFunc(s.sightings, since, func(s sighting, t time.Time) int { return s.at.Compare(t) })
	if s.view == nil || first == len(s.sightings) || s.view.outdated(now) {
		return nil, 0
	}
	// A question is checked against the view's model, so no replica from before that model may answer.
	lowest := max(position, s.floor, s.sightings[first].position, s.view.Cursor.Schema)
	if s.view.Cursor.Position < lowest {
		return nil, 0
	}
	return s.view, lowest
}

func (v *View) outdated(now time.Time) bool { return !v.until.IsZero() && !now.Before(v.until) }

// see records a cursor that was current at some moment after at, with its view if it is settled.
func (s *state) see(cursor engine.Cursor, view *View, at, forgetBefore time.Time) {
	if cursor.Position >= s.cursor.Position {
		s.cursor = cursor
	}
	if view != nil && cursor.Position >= s.floor && (s.view == nil || cursor.Position >= s.view.Cursor.Position) {
		s.view = view
	}
	n := len(s.sightings)
	if n > 0 && !at.After(s.sightings[n-1].at) {
		return
	}
	if n > 1 && at.Sub(s.sightings[n-2].at) < sightingGap {
		n-- // a later sighting proves all that an earlier one does
	}
	s.sightings = slices.DeleteFunc(slices.Clone(s.sightings[:n]), func(s sighting) bool { return s.at.Before(forgetBefore) })
	s.sightings = append(s.sightings, sighting{at: at, position: s.cursor.Position})
}

// lose drops the view, because SpiceDB has gone back to an earlier cursor: it was wiped or restored.
// Nothing is answered until it holds again all that it was seen to hold.
func (s *state) lose(cursor engine.Cursor) {
	s.floor = max(s.floor, s.cursor.Position)
	s.view, s.cursor = nil, cursor
}

func (s *state) unready() error {
	if s.failure != nil {
		return s.failure
	}
	return fmt.Errorf("SpiceDB is behind the ledger: it holds position %d of %d", s.cursor.Position, s.floor)
}

// wait returns when the state is replaced, ctx ends or the time is up, and reports whether it was in time.
func (s *state) wait(ctx context.Context, atMost time.Duration) bool {
	select {
	case <-s.changed:
	case <-ctx.Done():
	case <-time.After(atMost):
		return false
	}
	return true
}
