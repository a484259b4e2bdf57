package ledger

import (
	"github.com/relayd/relayd/internal/tuples"
)

// A row is what the ledger knows of one tuple.
type row struct {
	tuples.Grant
	version tuples.Version // of the newest add; empty if the tuple does not exist
	direct  bool           // that add was a direct write
	stored  bool           // the table has the tuple
	dirty   bool           // the table must be brought up to date
}

func (r *row) exists() bool { return r.version != "" }

// A workingSet applies the newest-event-wins rule, without I/O. Before it settles a batch of events it
// must be given every stored tuple that they add or remove, and every stored removal that could
// outrank them.
type workingSet struct {
	mirrors  tuples.Mirrors
	sources  map[tuples.Relation]tuples.Relation // of each mirror
	rows     map[tuples.Tuple]*row
	matches  map[tuples.Pattern][]*row // for each pattern that the batch removes
	removals map[tuples.Pattern]tuples.Version
	// directRemovals marks the removals that a direct write made.
	directRemovals map[tuples.Pattern]bool

	touched    []*row           // the dirty rows
	newRemoved []tuples.Pattern // whose version rose
	changes    []Change
}

func newWorkingSet(mirrors tuples.Mirrors, removes []tuples.Pattern) *workingSet {
	w := &workingSet{
		mirrors:  mirrors,
		sources:  mirrors.Sources(),
		rows:     map[tuples.Tuple]*row{},
		matches:  make(map[tuples.Pattern][]*row, len(removes)),
		removals: map[tuples.Pattern]tuples.Version{},

		directRemovals: map[tuples.Pattern]bool{},
	}
	for _, p := range removes {
		w.matches[p] = nil
	}
	return w
}

// row finds a tuple's row, or starts one for a tuple that does not exist.
func (w *workingSet) row(t tuples.Tuple) *row {
	if r, ok := w.rows[t]; ok {
		return r
	}
	r := &row{Grant: tuples.Grant{Tuple: t}}
	w.rows[t] = r
	if len(w.matches) > 0 {
		var buffer [6]tuples.Pattern
		for _, p := range tuples.Exactly(t).Covering(buffer[:0]) {
			if rows, wanted := w.matches[p]; wanted {
				w.matches[p] = append(rows, r)
			}
		}
	}
	return r
}

// removedAt is the version of the newest removal that covers all of p.
func (w *workingSet) removedAt(p tuples.Pattern) (newest tuples.Version) {
	if len(w.removals) == 0 {
		return ""
	}
	var buffer [6]tuples.Pattern
	for _, covering := range p.Covering(buffer[:0]) {
		newest = max(newest, w.removals[covering])
	}
	return newest
}

// settle applies one event, and reports whether newer events had left any of it to do.
func (w *workingSet) settle(effect tuples.Effect, version tuples.Version, direct bool) (counted bool) {
	// Adds go first, so that a tuple which the event both removes and adds is never taken away.
	// A direct write is stamped piece by piece, just above what each piece covers. One stamp for all of
	// it would lift every piece to the fastest clock that any of them met.
	lift := func(covered tuples.Version) tuples.Version {
		if direct && covered > version {
			return covered.Above(version.Arrival())
		}
		return version
	}
	stamps := make([]tuples.Version, len(effect.Removes))
	for i, p := range effect.Removes {
		stamps[i] = version
		if direct {
			stamps[i] = lift(w.newestUnder(p))
		}
	}
	for _, grant := range effect.Adds {
		r := w.row(grant.Tuple)
		newest := max(r.version, w.removedAt(tuples.Exactly(grant.Tuple)))
		stamp := lift(newest)
		for i := 0; direct && i < len(stamps); i++ {
			if effect.Removes[i].Matches(grant.Tuple) {
				stamp = max(stamp, stamps[i])
			}
		}
		// Equal versions come from one event, whose adds beat its removes.
		if stamp >= newest {
			w.set(r, row{Grant: grant, version: stamp, direct: direct}, version.Arrival())
			counted = true
		}
	}
	for i, p := range effect.Removes {
		counted = w.remove(p, stamps[i], direct) || counted
	}
	return counted
}

// newestUnder is the newest version among the tuples that p matches and the removals that cover it.
func (w *workingSet) newestUnder(p tuples.Pattern) tuples.Version {
	newest := w.removedAt(p)
	for _, r := range w.matches[p] {
		newest = max(newest, r.version)
	}
	return newest
}

func (w *workingSet) remove(p tuples.Pattern, version tuples.Version, direct bool) (counted bool) {
	outranked := w.removedAt(p) >= version
	_, exact := p.Exact()
	counted = !outranked
	for _, r := range w.matches[p] {
		switch _, isMirror := w.sources[r.Kind()]; {
		case !r.exists():
		case isMirror: // it goes with its source, which the same event matches and which may stand higher
		case w.standing(r) < version:
			w.set(r, row{Grant: tuples.Grant{Tuple: r.Tuple}}, version.Arrival())
			counted = true
		case exact:
			counted = false
		}
	}
	if !outranked {
		w.noteRemoval(p, version, direct)
		w.newRemoved = append(w.newRemoved, p)
	}
	return counted
}

// standing is the version that a removal must outrank to take a tuple that exists. A reconciliation is
// stored as a removal of whole relations and does not rewrite the tuples that it confirms, so those
// count as added then. It says nothing of direct writes.
func (w *workingSet) standing(r *row) tuples.Version {
	if r.direct {
		return r.version
	}
	return max(r.version, w.removals[whole(r.Kind())])
}

// whole is the pattern of every tuple of a relation.
func whole(relation tuples.Relation) tuples.Pattern {
	return tuples.Pattern{Resource: tuples.Object{Type: relation.Type, ID: tuples.Any}, Relation: relation.Name}
}

func (w *workingSet) noteRemoval(p tuples.Pattern, version tuples.Version, direct bool) {
	w.removals[p] = version
	if direct {
		w.directRemovals[p] = true
	} else {
		delete(w.directRemovals, p)
	}
}

// set gives a tuple and its mirrors a new state, on behalf of the event with the given arrival.
func (w *workingSet) set(r *row, to row, arrival int64) {
	w.setOne(r, to, arrival)
	for mirror := range w.mirrors.Of(r.Tuple) {
		to.Tuple = mirror
		w.setOne(w.row(mirror), to, arrival)
	}
}

func (w *workingSet) setOne(r *row, to row, arrival int64) {
	if r.exists() != to.exists() || r.Condition != to.Condition {
		w.changes = append(w.changes, Change{Arrival: arrival, Change: tuples.Change{Grant: to.Grant, Deleted: !to.exists()}})
	}
	if !r.dirty {
		w.touched = append(w.touched, r)
	}
	r.Condition, r.version, r.direct, r.dirty = to.Condition, to.version, to.direct, true
}
