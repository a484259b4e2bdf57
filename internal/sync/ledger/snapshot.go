package ledger

import (
	"slices"
	"strings"

	"github.com/relayd/relayd/internal/tuples"
)

// A Snapshot gathers an application's full state from its events, by the ledger's own rule. The zero
// Snapshot is empty. It is held in memory, as keys to take less of it.
type Snapshot struct {
	adds     map[string]snapshotAdd
	removals map[string]tuples.Version
}

type snapshotAdd struct {
	tuples.Condition
	version tuples.Version
}

// Add takes in the effect of one event.
func (s *Snapshot) Add(effect tuples.Effect, version tuples.Version) {
	if s.adds == nil {
		s.adds, s.removals = map[string]snapshotAdd{}, map[string]tuples.Version{}
	}
	for _, p := range effect.Removes {
		key := p.Key()
		s.removals[key] = max(s.removals[key], version)
	}
	for _, g := range effect.Adds {
		if key := g.Key(); version >= s.adds[key].version {
			s.adds[key] = snapshotAdd{Condition: g.Condition, version: version}
		}
	}
}

// within lists the tuples that exist in some relations, sorted, and counts those in others.
func (s *Snapshot) within(scope map[tuples.Relation]bool) (held []Held, outside int, err error) {
	var buffer [6]tuples.Pattern
	for key, add := range s.adds {
		t, err := tuples.ParseKey(key)
		switch {
		case err != nil:
			return nil, 0, err
		case slices.ContainsFunc(tuples.Exactly(t).Covering(buffer[:0]), func(p tuples.Pattern) bool { return s.removals[p.Key()] > add.version }):
		case scope[t.Kind()]:
			held = append(held, Held{Key: key, Condition: add.Condition})
		default:
			outside++
		}
	}
	slices.SortFunc(held, func(a, b Held) int { return strings.Compare(a.Key, b.Key) })
	return held, outside, nil
}
