package ledger

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/relayd/relayd/internal/database"
	"github.com/relayd/relayd/internal/tuples"
)

// auditPositions is how many positions one query of the trail's index returns.
const auditPositions = 256

// An AuditPlace is where a change stands in the trail. The zero AuditPlace is after all.
type AuditPlace struct {
	Position int64
	Index    int
}

// An AuditQuery selects changes. Its zero fields match anything.
type AuditQuery struct {
	Resource, Subject tuples.Object
	// Object matches on either side.
	Object       tuples.Object
	Since, Until time.Time
	Before       AuditPlace
	Limit        int
}

func (q AuditQuery) matches(t tuples.Tuple) bool {
	var none tuples.Object
	return (q.Resource == none || q.Resource == t.Resource) && (q.Subject == none || q.Subject == t.Subject.Object) &&
		(q.Object == none || tuples.Naming(q.Object).Matches(t))
}

// An AuditRecord is one change of a tuple, with when it was committed and the event that caused it.
type AuditRecord struct {
	AuditPlace
	Change
	Committed time.Time
	Origin    Origin
}

// Audit reads the trail, newest first.
func (l *Ledger) Audit(ctx context.Context, q AuditQuery) (records []AuditRecord, err error) {
	if q.Before == (AuditPlace{}) {
		q.Before.Position = math.MaxInt64 - 1
	}
	err = l.db.Read(ctx, func(tx database.Tx) error {
		if records, err = q.read(tx); err != nil {
			return err
		}
		return addAuditOrigins(tx, records)
	})
	if err != nil {
		return nil, fmt.Errorf("read the audit trail: %w", err)
	}
	return records, nil
}

func (q AuditQuery) read(tx database.Tx) (records []AuditRecord, err error) {
	trail, err := readAuditState(tx)
	if err != nil {
		return nil, err
	}
	for below := q.Before.Position + 1; ; {
		positions, err := q.candidates(tx, trail, below)
		if err != nil || len(positions) == 0 {
			return records, err
		}
		for _, position := range positions {
			entry, err := readAuditEntry(tx, position)
			if err != nil {
				return nil, err
			}
			for i, change := range slices.Backward(entry.Changes) {
				if q.matches(change.Tuple) && (position < q.Before.Position || i < q.Before.Index) {
					records = append(records, AuditRecord{AuditPlace: AuditPlace{position, i}, Change: change, Committed: entry.Committed.UTC()})
				}
				if len(records) == q.Limit {
					return records, nil
				}
			}
			below = position
		}
	}
}

// candidates lists, newest first, some positions under a bound whose entries may hold a match. The newest
// entries are not in the index yet, and all of them may.
func (q AuditQuery) candidates(tx database.Tx, trail auditState, below int64) (positions []int64, err error) {
	var object tuples.Object
	for _, o := range []tuples.Object{q.Object, q.Subject, q.Resource} {
		if o != (tuples.Object{}) {
			object = o
		}
	}
	until := int64(math.MaxInt64)
	if !q.Until.IsZero() {
		until = q.Until.UnixMicro()
	}
	collect := func(row database.Row) error {
		positions = append(positions, 0)
		return row.Scan(&positions[len(positions)-1])
	}
	const bounds = ` e.position > $1 AND e.position < $2 AND e.committed >= $3 AND e.committed < $4 `
	args := []any{trail.released, below, q.Since.UnixMicro(), until, auditPositions}
	if object != (tuples.Object{}) {
		args[0] = trail.indexed
	}
	err = tx.Query(`SELECT e.position FROM relayd_entries e WHERE`+bounds+`ORDER BY e.position DESC LIMIT $5`, args, collect)
	if err != nil || len(positions) > 0 || object == (tuples.Object{}) {
		return positions, err
	}
	args[0] = trail.released
	err = tx.Query(`SELECT a.position FROM relayd_audit a CROSS JOIN relayd_entries e
		WHERE a.object = $6 AND a.position < $2 AND e.position = a.position AND`+bounds+`ORDER BY a.position DESC LIMIT $5`,
		append(args, []byte(object.Key())), collect)
	return positions, err
}

func readAuditEntry(tx database.Tx, position int64) (Entry, error) {
	var committed int64
	var body string
	found, err := database.One(tx, `SELECT committed, body FROM relayd_entries WHERE position = $1`, []any{position}, &committed, &body)
	if err == nil && !found {
		err = errors.New("it is missing")
	}
	var entry Entry
	if err == nil {
		entry, err = decodeEntry(body)
	}
	if err != nil {
		return Entry{}, fmt.Errorf("entry %d: %w", position, err)
	}
	entry.Position, entry.Committed = position, time.UnixMicro(committed)
	return entry, nil
}

func addAuditOrigins(tx database.Tx, records []AuditRecord) error {
	places := map[int64][]int{}
	var each [][]any
	for i, record := range records {
		if places[record.Arrival] = append(places[record.Arrival], i); len(places[record.Arrival]) == 1 {
			each = append(each, []any{record.Arrival})
		}
	}
	return tx.QueryEach(`SELECT arrival, source, id, type, actor, version FROM relayd_events WHERE arrival = $1`, each, func(row database.Row) error {
		var o Origin
		var arrival int64
		var version tuples.Version
		err := row.Scan(&arrival, &o.Source, &o.ID, &o.Type, &o.Actor, (*string)(&version))
		if version.Valid() {
			o.Time = version.Time()
		}
		for _, i := range places[arrival] {
			records[i].Origin = o
		}
		return err
	})
}
