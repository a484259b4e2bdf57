package ledger

import (
	"fmt"

	"github.com/relayd/relayd/internal/database"
	"github.com/relayd/relayd/internal/tuples"
)

const (
	selectRows     = `SELECT tuple, version, direct, caveat, context, expires FROM relayd_tuples WHERE `
	rowByKey       = selectRows + `tuple = $1`
	rowsByRange    = selectRows + `tuple >= $1 AND tuple < $2`
	rowsBySubject  = selectRows + `subject = $3 AND tuple >= $1 AND tuple < $2`
	rowsBySubjects = selectRows + `subject >= $1 AND subject < $2`
)

// startingWith bounds the keys that have a prefix. Keys are ASCII.
func startingWith(prefix string) []any { return []any{[]byte(prefix), []byte(prefix + "\xff")} }

// subjectColumn cuts a subject's key, or a prefix of one, so that it fits in a row of a PostgreSQL index
// beside the longest tuple. Queries by subject therefore find a superset.
func subjectColumn(key string) string { return key[:min(len(key), 200)] }

func scanRow(from database.Row) (row, error) {
	r := row{stored: true}
	var key string
	err := from.Scan(&key, (*string)(&r.version), &r.direct, &r.Caveat, &r.Context, &r.Expires)
	if err == nil {
		r.Tuple, err = tuples.ParseKey(key)
	}
	if err == nil && !r.version.Valid() {
		err = fmt.Errorf("the version of %s is damaged", r.Tuple)
	}
	return r, err
}

// lookups groups the arguments of queries by their SQL.
type lookups map[string][][]any

func (l lookups) add(sql string, args ...any) { l[sql] = append(l[sql], args) }

// addPattern looks for a superset of the tuples that p matches.
func (l lookups) addPattern(p tuples.Pattern) {
	t, exact := p.Exact()
	switch {
	case exact:
		l.add(rowByKey, []byte(t.Key()))
	case p.Relation == "":
		l.add(rowsByRange, startingWith(p.Resource.Key()+"#")...)
		l.add(rowsBySubjects, startingWith(subjectColumn(p.Resource.Key()+"#"))...)
	case p.Resource.ID != tuples.Any:
		l.add(rowsByRange, startingWith(p.Key()+"@")...)
	case p.HasSubject():
		l.add(rowsBySubject, append(startingWith(p.Resource.Type+":"), []byte(subjectColumn(p.Subject.Key())))...)
	default:
		l.add(rowsByRange, startingWith(p.Resource.Type+":")...)
	}
}

// loadRows reads the stored tuples that the working set's patterns match, and the added ones.
func (w *workingSet) loadRows(tx database.Tx, adds []tuples.Tuple) error {
	wanted := lookups{}
	for p := range w.matches {
		wanted.addPattern(p)
	}
	for _, t := range adds {
		// A pattern of the same relation on the same resource, as a set has, reads the tuple already.
		if _, covered := w.matches[tuples.Pattern{Resource: t.Resource, Relation: t.Relation}]; !covered {
			wanted.add(rowByKey, []byte(t.Key()))
		}
	}
	for sql, each := range wanted {
		err := tx.QueryEach(sql, each, func(from database.Row) error {
			stored, err := scanRow(from)
			if err == nil {
				w.adopt(stored)
			}
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// adopt takes in a stored row, and its mirrors, which are always stored with the same state.
func (w *workingSet) adopt(stored row) {
	*w.row(stored.Tuple) = stored
	for mirror := range w.mirrors.Of(stored.Tuple) {
		twin := stored
		twin.Tuple = mirror
		*w.row(mirror) = twin
	}
}

// loadRemovals reads the stored removals that cover any of the patterns.
func (w *workingSet) loadRemovals(tx database.Tx, patterns []tuples.Pattern) error {
	byKey := map[string]tuples.Pattern{}
	var each [][]any
	var buffer [6]tuples.Pattern
	for _, p := range patterns {
		for _, covering := range p.Covering(buffer[:0]) {
			key := covering.Key()
			if _, seen := byKey[key]; !seen {
				byKey[key] = covering
				each = append(each, []any{[]byte(key)})
			}
		}
	}
	return tx.QueryEach(`SELECT pattern, version, direct FROM relayd_removals WHERE pattern = $1`, each, func(from database.Row) error {
		var key string
		var version tuples.Version
		var direct bool
		err := from.Scan(&key, (*string)(&version), &direct)
		if err == nil && !version.Valid() {
			err = fmt.Errorf("the version of removal %s is damaged", key)
		}
		w.noteRemoval(byKey[key], version, direct)
		return err
	})
}

// save writes what the working set has changed.
func (w *workingSet) save(tx database.Tx, s *state) error {
	var written, deleted, removals [][]any
	for _, r := range w.touched {
		if r.exists() {
			written = append(written, []any{[]byte(r.Key()), []byte(subjectColumn(r.Subject.Key())), []byte(r.version), r.direct, r.Caveat, r.Context, r.Expires})
		} else if r.stored {
			deleted = append(deleted, []any{[]byte(r.Key())})
		}
	}
	for _, p := range w.newRemoved {
		removals = append(removals, []any{[]byte(p.Key()), []byte(w.removals[p]), w.directRemovals[p]})
		s.newestRemoval = max(s.newestRemoval, w.removals[p])
	}
	if err := tx.ExecEach(`INSERT INTO relayd_tuples VALUES ($1, $2, $3, $4, $5, $6, $7) ON CONFLICT (tuple)
		DO UPDATE SET version = $3, direct = $4, caveat = $5, context = $6, expires = $7`, written); err != nil {
		return err
	}
	if err := tx.ExecEach(`DELETE FROM relayd_tuples WHERE tuple = $1`, deleted); err != nil {
		return err
	}
	return tx.ExecEach(`INSERT INTO relayd_removals VALUES ($1, $2, $3) ON CONFLICT (pattern) DO UPDATE SET version = $2, direct = $3`, removals)
}
