package ledger

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/relayd/relayd/internal/tuples"
)

// A DifferenceKind says how two sides disagree on a tuple.
type DifferenceKind string

// The kinds of difference, spelled as the API does.
const (
	Missing DifferenceKind = "missing"
	Extra   DifferenceKind = "extra"
	Changed DifferenceKind = "changed"
)

const (
	sparedDirect = "a direct write"
	sparedNewer  = "newer than the snapshot"
)

// A Difference is a tuple as it should be or, if it is extra, as it is.
type Difference struct {
	Kind DifferenceKind
	tuples.Grant
	// Spared says why it stays, if it does.
	Spared string
}

// Differences are counted whole and listed in part.
type Differences struct {
	Missing, Extra, Changed, Spared int
	Listed                          []Difference
}

// Note counts a difference, and lists it if fewer than limit of its kind are listed.
func (d *Differences) Note(difference Difference, limit int) {
	count := &d.Changed
	switch {
	case difference.Spared != "":
		count = &d.Spared
	case difference.Kind == Missing:
		count = &d.Missing
	case difference.Kind == Extra:
		count = &d.Extra
	}
	if *count++; *count <= limit {
		d.Listed = append(d.Listed, difference)
	}
}

// A Report is the result of a reconciliation. Its counts leave out mirrors.
type Report struct {
	Differences
	SnapshotTuples, OutOfScope, LedgerTuples int
	// MassDeletion says why the snapshot looks cut short, if it does.
	MassDeletion string
	Position     int64
}

// A loss is what a reconciliation takes from one relation.
type loss struct{ had, deleted int }

func (l loss) with(d Difference) loss {
	if l.had++; d.Kind == Extra && d.Spared == "" {
		l.deleted++
	}
	return l
}

// A relation may lose a tenth of its tuples, or this many, without a question.
const harmlessLoss = 5

// massDeletion looks at each relation too, since a snapshot that is cut short loses what comes last in
// it, and that may be a few bans among a million grants.
func massDeletion(r Report, losses map[tuples.Relation]loss) string {
	if r.SnapshotTuples == 0 {
		return "the snapshot has no tuple within the scope"
	}
	if 2*r.Extra > r.LedgerTuples {
		return fmt.Sprintf("the snapshot lacks %d of the %d tuples within the scope", r.Extra, r.LedgerTuples)
	}
	for _, relation := range slices.SortedFunc(maps.Keys(losses), func(a, b tuples.Relation) int { return strings.Compare(a.String(), b.String()) }) {
		if l := losses[relation]; l.deleted > harmlessLoss && 10*l.deleted > l.had {
			return fmt.Sprintf("the snapshot lacks %d of the %d tuples of %s", l.deleted, l.had, relation)
		}
	}
	return ""
}
