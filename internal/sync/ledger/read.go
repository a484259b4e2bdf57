package ledger

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/relayd/relayd/internal/database"
	"github.com/relayd/relayd/internal/tuples"
)

// An Origin is the event that made a tuple.
type Origin struct {
	Source, ID, Type string
	// Time is the one that the event is ordered by.
	Time     time.Time
	Received time.Time
	Actor    string
}

// A Record is a tuple that exists, with its origin.
type Record struct {
	tuples.Grant
	Origin Origin
}

// A Filter selects tuples. Its empty fields match anything, but an ID needs its type.
type Filter struct {
	Resource tuples.Object
	Relation string
	Subject  tuples.Subject
}

func (f Filter) matches(t tuples.Tuple) bool {
	is := func(want, got string) bool { return want == "" || want == got }
	return is(f.Resource.Type, t.Resource.Type) && is(f.Resource.ID, t.Resource.ID) && is(f.Relation, t.Relation) &&
		is(f.Subject.Type, t.Subject.Type) && is(f.Subject.ID, t.Subject.ID) && is(f.Subject.Relation, t.Subject.Relation)
}

// query finds a superset of the filter's tuples whose keys are above after, in the order of their keys.
func (f Filter) query(after string) (string, []any) {
	prefix := ""
	switch {
	case f.Resource.ID != "" && f.Relation != "":
		prefix = f.Resource.Key() + "#" + f.Relation + "@"
	case f.Resource.ID != "":
		prefix = f.Resource.Key() + "#"
	case f.Resource.Type != "":
		prefix = f.Resource.Type + ":"
	}
	args := startingWith(prefix)
	if after >= prefix {
		args[0] = []byte(after + "\x00")
	}
	if f.Subject.ID == "" || f.Resource.ID != "" {
		return rowsByRange + ` ORDER BY tuple LIMIT $3`, args
	}
	// The inner query keeps the planner off the primary key, which has the order but would read every tuple.
	return selectRows + `tuple IN (SELECT tuple FROM relayd_tuples WHERE subject >= $3 AND subject < $4)
		AND tuple >= $1 AND tuple < $2 ORDER BY tuple LIMIT $5`, append(args, startingWith(subjectColumn(f.Subject.Object.Key()+"#"))...)
}

// scanBatch bounds one query of a scan, since a database across a network sends all that is asked for.
const scanBatch = 2000

// errStop ends a scan early.
var errStop = errors.New("stop")

// scan passes fn the rows that match the filter and whose keys are above after, in the order of their
// keys. It reads in batches, so fn may use the transaction.
func scan(tx database.Tx, f Filter, after string, fn func(row) error) error {
	for {
		var batch []row
		sql, args := f.query(after)
		err := tx.Query(sql, append(args, scanBatch), func(from database.Row) error {
			r, err := scanRow(from)
			batch = append(batch, r)
			return err
		})
		for i := 0; err == nil && i < len(batch); i++ {
			if f.matches(batch[i].Tuple) {
				err = fn(batch[i])
			}
		}
		if errors.Is(err, errStop) {
			return nil
		}
		if err != nil || len(batch) < scanBatch {
			return err
		}
		after = batch[len(batch)-1].Key()
	}
}

// Read returns up to limit tuples that match the filter, have not expired, and whose keys are above
// after, in the order of their keys. It also returns the position that they are from.
func (l *Ledger) Read(ctx context.Context, f Filter, after string, limit int) (records []Record, position int64, err error) {
	now := l.now()
	err = l.read(ctx, func(tx database.Tx, s *state) error {
		var rows []row
		err := scan(tx, f, after, func(r row) error {
			if !r.Expired(now) {
				rows = append(rows, r)
			}
			if len(rows) == limit {
				return errStop
			}
			return nil
		})
		if err == nil {
			position = s.head
			records, err = withOrigins(tx, rows)
		}
		return err
	})
	if err != nil {
		return nil, 0, fmt.Errorf("read the ledger's tuples: %w", err)
	}
	return records, position, nil
}

// Origins finds the event behind each of the tuples. One that the ledger does not hold has no entry.
func (l *Ledger) Origins(ctx context.Context, wanted []tuples.Tuple) (map[tuples.Tuple]Origin, error) {
	origins := map[tuples.Tuple]Origin{}
	err := l.db.Read(ctx, func(tx database.Tx) error {
		w := newWorkingSet(nil, nil)
		if err := w.loadRows(tx, wanted); err != nil {
			return err
		}
		var rows []row
		for _, r := range w.rows {
			rows = append(rows, *r)
		}
		records, err := withOrigins(tx, rows)
		for _, record := range records {
			origins[record.Tuple] = record.Origin
		}
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("read the origins of tuples: %w", err)
	}
	return origins, nil
}

func withOrigins(tx database.Tx, rows []row) ([]Record, error) {
	origins := map[int64]Origin{}
	var each [][]any
	for _, r := range rows {
		if _, seen := origins[r.version.Arrival()]; !seen {
			origins[r.version.Arrival()] = Origin{}
			each = append(each, []any{r.version.Arrival()})
		}
	}
	err := tx.QueryEach(`SELECT arrival, `+originColumns+` FROM relayd_events WHERE arrival = $1`, each, func(from database.Row) error {
		var o Origin
		var arrival int64
		err := o.scan(from, &arrival)
		origins[arrival] = o
		return err
	})
	records := make([]Record, len(rows))
	for i, r := range rows {
		records[i] = Record{Grant: r.Grant, Origin: origins[r.version.Arrival()]}
		records[i].Origin.Time = r.version.Time()
	}
	return records, err
}

// An Arrival is an event that was no duplicate, with what became of it.
type Arrival struct {
	Origin
	Outcome Outcome
}

// Recent returns the last events, newest first.
func (l *Ledger) Recent(ctx context.Context, limit int) (recent []Arrival, err error) {
	err = l.db.Read(ctx, func(tx database.Tx) error {
		recent = nil
		return tx.Query(`SELECT outcome, `+originColumns+` FROM relayd_events ORDER BY arrival DESC LIMIT $1`, []any{limit}, func(from database.Row) error {
			var a Arrival
			err := a.scan(from, (*string)(&a.Outcome))
			recent = append(recent, a)
			return err
		})
	})
	if err != nil {
		return nil, fmt.Errorf("read the recent events: %w", err)
	}
	return recent, nil
}

const originColumns = `source, id, type, actor, received, version`

// scan reads a row that ends with originColumns.
func (o *Origin) scan(from database.Row, leading ...any) error {
	var received int64
	var version tuples.Version
	if err := from.Scan(append(leading, &o.Source, &o.ID, &o.Type, &o.Actor, &received, (*string)(&version))...); err != nil {
		return err
	}
	if !version.Valid() {
		return fmt.Errorf("the version of event %q is damaged", o.ID)
	}
	o.Time, o.Received = version.Time(), time.UnixMicro(received).UTC()
	return nil
}
