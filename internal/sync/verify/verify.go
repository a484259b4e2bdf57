// Package verify compares the ledger with SpiceDB, and mends either from the other.
//
// It works while the node is not ready, and leaves alone the definitions that are not the packs' and the
// tuples on their types. A repair holds the cursor from start to end, so nothing answers from half of
// one, not even after a crash.
package verify

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/relayd/relayd/internal/engine"
	"github.com/relayd/relayd/internal/freshness"
	"github.com/relayd/relayd/internal/model"
	"github.com/relayd/relayd/internal/sync/intake"
	"github.com/relayd/relayd/internal/sync/ledger"
	"github.com/relayd/relayd/internal/tuples"
)

const (
	// stuckAfter is how long the cursor may stand still behind the ledger before that is a finding.
	stuckAfter = 15 * time.Second
	cursorPoll = 20 * time.Millisecond
	// noneOwed, as the position that SpiceDB is compared at, expects all of the ledger.
	noneOwed = math.MaxInt64
)

// A Service verifies one store.
type Service struct {
	Ledger  *ledger.Ledger
	Engine  *engine.Engine
	Tracker *freshness.Tracker
	Intake  *intake.Service
	// Life bounds a repair in place of the caller's context: one left half done keeps every replica down.
	Life context.Context
}

// Options say what to do about differences.
type Options struct {
	// Repair makes SpiceDB match the ledger. Adopt first takes its extra tuples into the ledger and,
	// without Repair, refuses if some have no place there.
	Repair, Adopt bool
	Actor         string
	// Limit bounds the differences of each kind that are listed.
	Limit int
}

// A Report describes the state before any mending, and what was done.
type Report struct {
	ledger.Differences
	// CursorProblem is empty if SpiceDB follows the ledger.
	CursorProblem string
	// Definitions names those of the packs that SpiceDB lacks or has in another form.
	Definitions []string

	LedgerTuples, SpiceDBTuples, ForeignTuples int

	Repaired bool
	Adopted  int
	// Position is the ledger's, after the mending.
	Position int64
}

// Matches reports whether SpiceDB matches the ledger now.
func (r Report) Matches() bool {
	return r.Repaired || r.CursorProblem == "" && len(r.Definitions)+r.Missing+r.Extra+r.Changed == 0
}

// Verify compares while events go on, and mends only if something differs.
func (s Service) Verify(ctx context.Context, o Options) (Report, error) {
	report, found, err := s.examine(ctx, o.Limit)
	if err != nil || report.Matches() || !o.Repair && !o.Adopt {
		return report, err
	}
	if o.Adopt && !o.Repair {
		if _, unfit := sortOut(found); len(unfit) > 0 {
			return report, refuseUnfit(unfit)
		}
	}
	report.Adopted, report.Position, err = s.repair(s.Life, o)
	report.Repaired = err == nil
	return report, err
}

func (s Service) examine(ctx context.Context, limit int) (report Report, found survey, err error) {
	for err = ledger.ErrPacksChanged; errors.Is(err, ledger.ErrPacksChanged); {
		var cursor engine.Cursor
		var at engine.Snapshot
		if cursor, at, report.CursorProblem, err = s.locate(ctx); err != nil {
			return report, found, err
		}
		position := cursor.Position
		if report.CursorProblem != "" {
			position = noneOwed
		}
		if found, err = s.export(ctx, cursor, at); err == nil {
			err = s.compare(ctx, &found, position)
		}
		if err == nil && position < found.Packs {
			err = ledger.ErrPacksChanged
		}
	}
	if err != nil {
		return report, found, err
	}
	report.Definitions, report.Position = found.unlike, found.Position
	report.LedgerTuples, report.SpiceDBTuples, report.ForeignTuples = found.Tuples, len(found.held), found.foreign
	for _, h := range found.Extra {
		t, err := tuples.ParseKey(h.Key)
		if err != nil {
			t = engine.StoredTuple(h.Key)
		}
		report.Note(ledger.Difference{Kind: ledger.Extra, Grant: tuples.Grant{Tuple: t, Condition: h.Condition}}, limit)
	}
	for _, g := range found.Missing {
		report.Note(ledger.Difference{Kind: ledger.Missing, Grant: g}, limit)
	}
	for _, m := range found.Changed {
		report.Note(ledger.Difference{Kind: ledger.Changed, Grant: m.Grant}, limit)
	}
	return report, found, nil
}

// locate waits until SpiceDB holds all that the ledger does now, or says why it will not.
func (s Service) locate(ctx context.Context) (cursor engine.Cursor, at engine.Snapshot, problem string, err error) {
	head, err := s.Ledger.Head(ctx)
	var last engine.Cursor
	for moved := time.Now(); err == nil; {
		if cursor, at, err = s.Engine.HeadCursor(ctx); err != nil {
			break
		}
		if problem, err = s.judge(ctx, cursor); err != nil || problem != "" || cursor.Position >= head {
			break
		}
		if cursor != last {
			last, moved = cursor, time.Now()
		} else if time.Since(moved) > stuckAfter {
			return cursor, at, fmt.Sprintf("SpiceDB stands still at position %d of %d", cursor.Position, head), nil
		}
		select {
		case <-ctx.Done():
			err = ctx.Err()
		case <-time.After(cursorPoll):
		}
	}
	return cursor, at, problem, err
}

// judge says why no applier can carry on from a cursor, if none can.
func (s Service) judge(ctx context.Context, cursor engine.Cursor) (string, error) {
	switch cursor.Store {
	case "", s.Ledger.Store():
	case s.repairStore():
		return "a repair is under way or was interrupted", nil
	default:
		return fmt.Sprintf("SpiceDB holds the tuples of another ledger (%s; this one is %s)", cursor.Store, s.Ledger.Store()), nil
	}
	known, err := s.Ledger.Vouch(ctx, cursor.Begun(), cursor.Stamp)
	if err != nil || !known {
		return "SpiceDB holds changes that the ledger does not, so the ledger was put back to an older copy", err
	}
	next, head, err := s.Ledger.Entries(ctx, cursor.Position, 1, 0)
	if err != nil || head > cursor.Position && (len(next) == 0 || next[0].Position != cursor.Position+1) {
		return fmt.Sprintf("SpiceDB was wiped or restored: it holds position %d of %d, and the entries between are gone", cursor.Position, head), err
	}
	return "", nil
}

// A survey is SpiceDB's tuples at one snapshot, and how they differ from the ledger's.
type survey struct {
	catalog  *intake.Catalog
	existing *model.Model // SpiceDB's schema
	unlike   []string
	dropped  []string      // the definitions of earlier packs that a restored SpiceDB has again
	held     []ledger.Held // on those and the packs' types, sorted
	foreign  int
	ledger.Comparison
}

func (s Service) export(ctx context.Context, cursor engine.Cursor, at engine.Snapshot) (found survey, err error) {
	if found.catalog, err = s.Intake.Reload(ctx); err != nil {
		return found, err
	}
	if found.existing, err = s.Engine.ReadModel(ctx); err != nil {
		return found, err
	}
	if found.unlike, err = engine.Unlike(found.existing, found.catalog.Model); err != nil || len(found.existing.TypeNames()) == 0 {
		return found, err
	}
	// A repair that took the cursor from another ledger has its Schema, at position 0.
	followed := cursor.Store == s.Ledger.Store() || cursor.Store == s.repairStore() && cursor.Position > 0
	if followed && cursor.Schema < found.catalog.Position {
		earlier, err := s.Intake.PacksAt(ctx, cursor.Schema)
		if err != nil {
			return found, err
		}
		found.dropped = model.Change{From: earlier.Model, To: found.catalog.Model}.Dropped()
	}
	ours := slices.Sorted(slices.Values(slices.Concat(found.catalog.Model.TypeNames(), found.dropped)))
	err = s.Engine.EachStored(ctx, at, func(resourceType, key string, c tuples.Condition) {
		if _, isOurs := slices.BinarySearch(ours, resourceType); isOurs {
			found.held = append(found.held, ledger.Held{Key: key, Condition: c})
		} else {
			found.foreign++
		}
	})
	slices.SortFunc(found.held, func(a, b ledger.Held) int { return strings.Compare(a.Key, b.Key) })
	return found, err
}

func (s Service) compare(ctx context.Context, found *survey, position int64) (err error) {
	if found.Comparison, err = s.Ledger.Compare(ctx, found.held, position); err != nil {
		return err
	}
	if found.Packs != found.catalog.Position {
		return ledger.ErrPacksChanged
	}
	// SpiceDB keeps a context's numbers as doubles, so it may spell the same context otherwise.
	found.Changed = slices.DeleteFunc(found.Changed, func(m ledger.Mismatch) bool {
		sent, err := engine.Relationship(m.Grant)
		if err != nil {
			return false
		}
		stored, err := engine.GrantOf(sent)
		return err == nil && stored.Condition == m.Held
	})
	return nil
}
