package ledger

import (
	"context"
	"crypto/rand"
	"fmt"
	"slices"
	"time"

	"github.com/relayd/relayd/internal/database"
	"github.com/relayd/relayd/internal/fault"
	"github.com/relayd/relayd/internal/tuples"
)

// A Reconciliation holds the ledger against a snapshot. Applied, it is one event at AsOf that removes
// every relation of its scope and adds the snapshot's tuples, but passes over direct writes.
type Reconciliation struct {
	Basis
	Snapshot *Snapshot
	AsOf     time.Time
	// Scope has no mirrors: they follow their sources.
	Scope []tuples.Relation
	Actor string

	Apply, AllowMassDeletion bool
	// Limit bounds the differences that the report lists.
	Limit int
}

// Reconcile compares and, if asked to, mends in one entry. Other writers wait while it mends.
func (l *Ledger) Reconcile(ctx context.Context, r Reconciliation) (report Report, err error) {
	scope := map[tuples.Relation]bool{}
	for _, relation := range r.Scope {
		scope[relation] = true
	}
	held, outside, err := r.Snapshot.within(scope)
	if err != nil {
		return Report{}, err
	}
	run := l.read
	if r.Apply {
		run = l.write
	}
	err = run(ctx, func(tx database.Tx, s *state) error {
		if err := r.check(s); err != nil {
			return err
		}
		s.arrival++
		m := &mender{
			Reconciliation: r, scope: scope, now: l.now(), version: tuples.NewVersion(r.AsOf, "", s.arrival),
			set:    newWorkingSet(r.Mirrors, nil),
			report: Report{SnapshotTuples: len(held), OutOfScope: outside}, losses: map[tuples.Relation]loss{},
		}
		err := m.compare(tx, held)
		if err == nil && r.Apply {
			err = m.commit(tx, s)
		}
		report = m.report
		report.Position = s.head
		return err
	})
	if fault.KindOf(err) == fault.Refused {
		return Report{}, err
	}
	if err != nil {
		return Report{}, fmt.Errorf("reconcile the ledger: %w", err)
	}
	return report, nil
}

// A mender is one attempt at a reconciliation.
type mender struct {
	Reconciliation
	scope   map[tuples.Relation]bool
	now     time.Time
	version tuples.Version
	set     *workingSet
	report  Report
	losses  map[tuples.Relation]loss
}

// patterns are the whole relations of the scope, and their mirrors.
func (m *mender) patterns() (patterns []tuples.Pattern) {
	for _, relation := range m.Scope {
		patterns = append(patterns, whole(relation))
		for _, mirror := range m.Mirrors[relation] {
			patterns = append(patterns, whole(mirror))
		}
	}
	return patterns
}

// filters read the scope's types in the order of their keys.
func (m *mender) filters() (filters []Filter) {
	var prefixes []string
	for _, relation := range m.Scope {
		prefixes = append(prefixes, relation.Type+":")
	}
	slices.Sort(prefixes)
	for _, prefix := range slices.Compact(prefixes) {
		filters = append(filters, Filter{Resource: tuples.Object{Type: prefix[:len(prefix)-1]}})
	}
	return filters
}

func (m *mender) compare(tx database.Tx, held []Held) error {
	if err := m.set.loadRemovals(tx, m.patterns()); err != nil {
		return err
	}
	var absent []tuples.Grant
	err := join(tx, m.filters(), held, func(r *row, h *Held) error {
		switch {
		case r != nil && m.scope[r.Kind()]:
			m.judgeStored(*r, h)
		case r == nil && !h.Expired(m.now):
			t, err := tuples.ParseKey(h.Key)
			absent = append(absent, tuples.Grant{Tuple: t, Condition: h.Condition})
			return err
		}
		return nil
	})
	for grants := range slices.Chunk(absent, scanBatch) {
		if err == nil {
			err = m.judgeAbsent(tx, grants)
		}
	}
	m.report.MassDeletion = massDeletion(m.report, m.losses)
	return err
}

func (m *mender) judgeStored(r row, h *Held) {
	live, wanted := !r.Expired(m.now), h != nil && !h.Expired(m.now)
	d, to := Difference{Kind: Extra, Grant: r.Grant}, row{Grant: tuples.Grant{Tuple: r.Tuple}}
	if wanted {
		to.Condition, to.version = h.Condition, m.version
		if d.Kind, d.Grant = Changed, to.Grant; !live {
			d.Kind = Missing
		}
	}
	switch {
	case r.direct && live:
		d.Spared = sparedDirect
	case m.set.standing(&r) > m.version:
		d.Spared = sparedNewer
	}
	if live {
		m.report.LedgerTuples++
		m.losses[r.Kind()] = m.losses[r.Kind()].with(d)
	}
	if wanted && r.Condition == h.Condition {
		return
	}
	if wanted || live { // one that has expired on both sides goes unmentioned
		m.report.Note(d, m.Limit)
	}
	if d.Spared == "" && m.Apply {
		m.set.adopt(r)
		m.set.set(m.set.row(r.Tuple), to, m.version.Arrival())
	}
}

func (m *mender) judgeAbsent(tx database.Tx, grants []tuples.Grant) error {
	patterns := make([]tuples.Pattern, len(grants))
	for i, g := range grants {
		patterns[i] = tuples.Exactly(g.Tuple)
	}
	past := newWorkingSet(nil, nil)
	if err := past.loadRemovals(tx, patterns); err != nil {
		return err
	}
	for i, g := range grants {
		d := Difference{Kind: Missing, Grant: g}
		switch {
		case past.removedDirectly(g.Tuple):
			d.Spared = sparedDirect
		case past.removedAt(patterns[i]) > m.version:
			d.Spared = sparedNewer
		case m.Apply:
			m.set.set(m.set.row(g.Tuple), row{Grant: g, version: m.version}, m.version.Arrival())
		}
		m.report.Note(d, m.Limit)
	}
	return nil
}

// removedDirectly reports whether the last word on an absent tuple, reconciliations apart, was an operator's.
func (w *workingSet) removedDirectly(t tuples.Tuple) bool {
	exact := tuples.Exactly(t)
	return w.directRemovals[exact] && !slices.ContainsFunc(exact.Covering(nil), func(p tuples.Pattern) bool {
		return p != whole(t.Kind()) && w.removals[p] > w.removals[exact]
	})
}

func (m *mender) commit(tx database.Tx, s *state) error {
	if m.report.MassDeletion != "" && !m.AllowMassDeletion {
		return fault.New(fault.Refused, "%s, as if it were cut short. Nothing was changed. "+
			"Check it and its scope; to apply it anyway, give --allow-mass-deletion (allow_mass_deletion in the API)", m.report.MassDeletion)
	}
	for _, p := range m.patterns() {
		if m.set.removals[p] < m.version {
			m.set.removals[p], m.set.newRemoved = m.version, append(m.set.newRemoved, p)
		}
	}
	var deleted [][]any
	for _, change := range m.set.changes {
		if change.Deleted {
			deleted = append(deleted, []any{[]byte(change.Key())})
		}
	}
	// An event added these again after any direct removal, which therefore no longer speaks for them.
	if err := tx.ExecEach(`UPDATE relayd_removals SET direct = FALSE WHERE pattern = $1`, deleted); err != nil {
		return err
	}
	e := &Event{Identity: Identity{Source: "relayd", ID: rand.Text()}, Type: "relayd.reconciled", Actor: m.Actor}
	if err := saveEvents(tx, []stamped{{Event: e, version: m.version}}, m.now); err != nil {
		return err
	}
	if err := m.set.save(tx, s); err != nil {
		return err
	}
	return appendEntry(tx, s, Entry{Changes: m.set.changes}, m.now)
}
