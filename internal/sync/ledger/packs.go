package ledger

import (
	"context"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/relayd/relayd/internal/database"
	"github.com/relayd/relayd/internal/tuples"
)

const strandedSamples = 3

// Packs is a set of packs as the ledger stores it. The zero Packs is that of a new ledger.
type Packs struct {
	Position int64
	Digest   string
	Body     []byte
}

// Packs reads the packs in force.
func (l *Ledger) Packs(ctx context.Context) (Packs, error) { return l.PacksAt(ctx, math.MaxInt64) }

// PacksAt reads the packs that were in force at a position.
func (l *Ledger) PacksAt(ctx context.Context, position int64) (p Packs, err error) {
	err = l.db.Read(ctx, func(tx database.Tx) error {
		_, err := database.One(tx, `SELECT position, digest, body FROM relayd_packs WHERE position <= $1 ORDER BY position DESC LIMIT 1`,
			[]any{position}, &p.Position, &p.Digest, &p.Body)
		return err
	})
	if err != nil {
		return Packs{}, fmt.Errorf("read the ledger's packs: %w", err)
	}
	return p, nil
}

// HadPacks reports whether packs with this digest have ever been in force.
func (l *Ledger) HadPacks(ctx context.Context, digest string) (had bool, err error) {
	err = l.db.Read(ctx, func(tx database.Tx) error {
		had, err = database.One(tx, `SELECT 1 FROM relayd_packs WHERE digest = $1 LIMIT 1`, []any{digest})
		return err
	})
	return had, err
}

// A PackChange puts other packs in force.
type PackChange struct {
	// From is the position of the packs that it replaces.
	From   int64
	Digest string
	Body   []byte
	// Schema has the new definitions, and Drop names the old ones that go.
	Schema string
	Drop   []string
	// Fits reports whether the new schema allows a grant.
	Fits func(tuples.Grant) bool
	// Obstructs reports whether a grant that fits must be out of SpiceDB while the schema changes.
	Obstructs              func(tuples.Grant) bool
	OldMirrors, NewMirrors tuples.Mirrors
	// DropStranded deletes the tuples that do not fit, where the change would otherwise be refused.
	DropStranded bool
}

// A StrandedError lists the tuples that new packs have no place for, by relation.
type StrandedError struct {
	Counts  map[tuples.Relation]int
	Samples map[tuples.Relation][]tuples.Tuple
}

func (e *StrandedError) Error() string {
	lines := []string{"the new packs have no place for tuples that exist:"}
	for _, relation := range slices.SortedFunc(maps.Keys(e.Counts), func(a, b tuples.Relation) int { return strings.Compare(a.String(), b.String()) }) {
		lines = append(lines, fmt.Sprintf("  %s: %d, such as %s", relation, e.Counts[relation], strings.Trim(fmt.Sprint(e.Samples[relation]), "[]")))
	}
	return strings.Join(lines, "\n")
}

func (e *StrandedError) add(t tuples.Tuple) {
	if e.Counts[t.Kind()]++; e.Counts[t.Kind()] <= strandedSamples {
		e.Samples[t.Kind()] = append(e.Samples[t.Kind()], t)
	}
}

// ChangePacks commits a change of packs as one entry, and returns its position. Mirrors are built and
// taken away to match. It changes nothing if it returns [ErrPacksChanged] or a [*StrandedError].
func (l *Ledger) ChangePacks(ctx context.Context, c PackChange) (position int64, err error) {
	err = l.write(ctx, func(tx database.Tx, s *state) error {
		if s.packs != c.From {
			return ErrPacksChanged
		}
		now := l.now()
		s.arrival++
		event := stamped{
			Event:   &Event{Identity: Identity{Source: "relayd", ID: c.Digest}, Type: "relayd.packs.changed", Actor: "relayd"},
			version: tuples.NewVersion(now, "", s.arrival),
		}
		w := newWorkingSet(nil, nil)
		after, err := c.refit(tx, w, s.arrival, func(r row) bool { return r.Expired(now) })
		if err != nil {
			return err
		}
		if err := saveEvents(tx, []stamped{event}, now); err != nil {
			return err
		}
		if err := w.save(tx, s); err != nil {
			return err
		}
		if err := appendEntry(tx, s, Entry{Changes: w.changes, Schema: &SchemaChange{Text: c.Schema, Drop: c.Drop, After: after}}, now); err != nil {
			return err
		}
		s.packs, position = s.head, s.head
		_, err = tx.Exec(`INSERT INTO relayd_packs VALUES ($1, $2, $3)`, position, c.Digest, c.Body)
		return err
	})
	return position, err
}

// refit makes the tuples fit the new packs, and returns how many changes must come before the schema.
func (c PackChange) refit(tx database.Tx, w *workingSet, arrival int64, expired func(row) bool) (int, error) {
	oldSources, newSources := c.OldMirrors.Sources(), c.NewMirrors.Sources()
	stranded := &StrandedError{Counts: map[tuples.Relation]int{}, Samples: map[tuples.Relation][]tuples.Tuple{}}
	drop := func(r row) {
		// A mirror can come up twice: by itself, and with its source.
		if held := w.row(r.Tuple); !held.dirty {
			*held = r
			w.setOne(held, row{Grant: tuples.Grant{Tuple: r.Tuple}}, arrival)
		}
	}
	var toMirror []row
	var putBack []Change
	err := scan(tx, Filter{}, "", func(r row) error {
		oldSource, wasMirror := oldSources[r.Kind()]
		newSource, isMirror := newSources[r.Kind()]
		switch {
		case wasMirror:
			if oldSource != newSource || !c.Fits(r.Grant) {
				drop(r)
			}
		case isMirror || !c.Fits(r.Grant):
			if !expired(r) {
				stranded.add(r.Tuple)
			}
			drop(r)
			// The tuple's own version as a removal keeps an older add from taking its place later.
			w.removals[tuples.Exactly(r.Tuple)] = r.version
			w.newRemoved = append(w.newRemoved, tuples.Exactly(r.Tuple))
			for mirror := range c.OldMirrors.Of(r.Tuple) {
				twin := r
				twin.Tuple = mirror
				drop(twin)
			}
		default:
			if c.Obstructs(r.Grant) {
				w.changes = append(w.changes, Change{Arrival: arrival, Change: tuples.Change{Grant: tuples.Grant{Tuple: r.Tuple}, Deleted: true}})
				putBack = append(putBack, Change{Arrival: arrival, Change: tuples.Change{Grant: r.Grant}})
			}
			for mirror := range c.NewMirrors.Of(r.Tuple) {
				if oldSources[mirror.Kind()] != r.Kind() {
					twin := r
					twin.Tuple = mirror
					toMirror = append(toMirror, twin)
				}
			}
		}
		return nil
	})
	if err == nil && len(stranded.Counts) > 0 && !c.DropStranded {
		err = stranded
	}
	before := len(w.changes)
	w.changes = append(w.changes, putBack...)
	for _, twin := range toMirror {
		w.setOne(w.row(twin.Tuple), twin, arrival)
	}
	return before, err
}
