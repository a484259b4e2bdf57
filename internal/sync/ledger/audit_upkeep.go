package ledger

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/relayd/relayd/internal/database"
	"github.com/relayd/relayd/internal/tuples"
)

// auditStep is about how many changes one transaction of upkeep takes, so that senders get turns.
const auditStep = 2000

type auditState struct {
	released int64 // the trail is the entries above it
	indexed  int64 // never below released
}

func readAuditState(tx database.Tx) (s auditState, err error) {
	_, err = database.One(tx, `SELECT position, indexed FROM relayd_audit_state`, nil, &s.released, &s.indexed)
	return s, err
}

// IndexAudit indexes some of the entries that were committed before a time, and reports whether it did.
// Until then a query reads them one by one.
func (l *Ledger) IndexAudit(ctx context.Context, before time.Time) (bool, error) {
	return l.stepAudit(ctx, before, `INSERT INTO relayd_audit VALUES ($1, $2) ON CONFLICT DO NOTHING`,
		func(s *auditState) *int64 { return &s.indexed })
}

// ReleaseAudit ends the trail of some of the entries that were committed before a time, which lets them
// be pruned, and reports whether it did.
func (l *Ledger) ReleaseAudit(ctx context.Context, before time.Time) (bool, error) {
	return l.stepAudit(ctx, before, `DELETE FROM relayd_audit WHERE object = $1 AND position = $2`,
		func(s *auditState) *int64 { return &s.released })
}

// stepAudit moves one mark of the state past the next entries, and runs sql for each object they name.
func (l *Ledger) stepAudit(ctx context.Context, before time.Time, sql string, mark func(*auditState) *int64) (bool, error) {
	var from, to auditState
	var each [][]any
	// Reading and decoding need no lock, so senders wait for the inserts only.
	err := l.db.Read(ctx, func(tx database.Tx) (err error) {
		if from, err = readAuditState(tx); err != nil {
			return err
		}
		to = from
		each, *mark(&to), err = namedAfter(tx, *mark(&from), before)
		return err
	})
	if err == nil && to != from {
		err = l.db.Write(ctx, func(tx database.Tx) error {
			moved, err := tx.Exec(`UPDATE relayd_audit_state SET position = $1, indexed = $2 WHERE position = $3 AND indexed = $4`,
				to.released, max(to.indexed, to.released), from.released, from.indexed)
			if err != nil || moved == 0 { // another replica has done this step
				return err
			}
			return tx.ExecEach(sql, each)
		})
	}
	if err != nil {
		return false, fmt.Errorf("keep the audit trail: %w", err)
	}
	return to != from, nil
}

// namedAfter lists the objects that the next entries name, each with the position, in the index's order.
func namedAfter(tx database.Tx, position int64, before time.Time) (each [][]any, last int64, err error) {
	type naming struct {
		object   string
		position int64
	}
	var namings []naming
	for changes := 0; changes < auditStep; changes++ {
		var next, committed int64
		found, err := database.One(tx, `SELECT position, committed FROM relayd_entries WHERE position > $1 ORDER BY position LIMIT 1`, []any{position}, &next, &committed)
		if err != nil {
			return nil, 0, err
		}
		if !found || committed >= before.UnixMicro() {
			break
		}
		entry, err := readAuditEntry(tx, next)
		if err != nil {
			return nil, 0, err
		}
		for _, c := range entry.Changes {
			for _, object := range [...]tuples.Object{c.Resource, c.Subject.Object} {
				namings = append(namings, naming{object.Key(), next})
			}
		}
		position, changes = next, changes+len(entry.Changes)
	}
	slices.SortFunc(namings, func(a, b naming) int {
		return cmp.Or(cmp.Compare(a.object, b.object), cmp.Compare(a.position, b.position))
	})
	for _, n := range slices.Compact(namings) {
		each = append(each, []any{[]byte(n.object), n.position})
	}
	return each, position, nil
}
