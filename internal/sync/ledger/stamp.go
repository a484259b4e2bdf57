package ledger

import (
	"cmp"
	"fmt"
	"time"

	"github.com/relayd/relayd/internal/database"
	"github.com/relayd/relayd/internal/tuples"
)

// MaxClockSkew is how far ahead an event's time may be.
const MaxClockSkew = 5 * time.Minute

// A stamped event is no duplicate, and has its version.
type stamped struct {
	*Event
	place   int // in the batch
	version tuples.Version
	outcome Outcome // Applied if empty
}

// A delivery is how an event last came. The zero delivery says that it never did, or has been pruned.
type delivery struct {
	effect   Digest
	version  tuples.Version
	rejected bool
}

// stamp gives each event that is no repeat its arrival and version.
func stamp(tx database.Tx, s *state, events []Event, now time.Time) ([]stamped, rejectedChanges, error) {
	var rejected rejectedChanges
	last, err := lastDeliveries(tx, events)
	if err != nil {
		return nil, rejected, err
	}
	fresh := make([]stamped, 0, len(events))
	for i := range events {
		e := &events[i]
		earlier, seen := last[e.Identity]
		this := delivery{effect: e.EffectDigest, version: earlier.version, rejected: e.Rejection != nil}
		if !seen || this != earlier {
			s.arrival++
			this.version = s.versionOf(e, earlier, now)
			last[e.Identity] = this
			fresh = append(fresh, stamped{Event: e, place: i, version: this.version})
		}
		if this.rejected {
			rejected.keep(this.version.Arrival(), e.Rejection)
		} else if earlier.rejected {
			rejected.resolve(earlier.version.Arrival())
		}
	}
	return fresh, rejected, nil
}

// versionOf stamps the event that has the state's last arrival.
func (s *state) versionOf(e *Event, earlier delivery, now time.Time) tuples.Version {
	switch {
	case e.Restamp && e.Rejection == nil:
		return tuples.NewVersion(s.tick(now), "", s.arrival)
	// A broker's time that was rejected as far ahead does not bind a delivery that comes with a sound one.
	case earlier.version != "" && (!earlier.rejected || !earlier.version.Time().After(now.Add(MaxClockSkew))):
		return earlier.version.Again(s.arrival)
	case e.Time.IsZero():
		return tuples.NewVersion(s.tick(now), e.Sequence, s.arrival)
	}
	if !e.Timeless && s.forgotten != "" {
		// This may be a pruned event come again, so it must not win a tie that it lost the first time.
		if lowest := tuples.NewVersion(e.Time, e.Sequence, 0); lowest <= s.forgotten {
			return lowest.Again(s.arrival)
		}
	}
	return tuples.NewVersion(e.Time, e.Sequence, s.arrival)
}

// tick is the time of arrival. The clock may step back, but the order of the events that rely on it holds.
func (s *state) tick(now time.Time) time.Time {
	s.clock = max(s.clock, now.UnixNano())
	return time.Unix(0, s.clock)
}

func lastDeliveries(tx database.Tx, events []Event) (map[Identity]delivery, error) {
	each := make([][]any, len(events))
	for i := range events {
		each[i] = []any{events[i].Source, events[i].ID, events[i].Content[:]}
	}
	last := make(map[Identity]delivery, len(events))
	err := tx.QueryEach(`SELECT source, id, content, effect, version, outcome FROM relayd_events
		WHERE source = $1 AND id = $2 AND content = $3 ORDER BY arrival DESC LIMIT 1`, each, func(from database.Row) error {
		var identity Identity
		var d delivery
		var content, effect []byte
		var outcome string
		err := from.Scan(&identity.Source, &identity.ID, &content, &effect, (*string)(&d.version), &outcome)
		if err == nil && !d.version.Valid() {
			err = fmt.Errorf("the version of event %q is damaged", identity.ID)
		}
		copy(identity.Content[:], content)
		copy(d.effect[:], effect)
		d.rejected = Outcome(outcome) == Rejected
		last[identity] = d
		return err
	})
	return last, err
}

func saveEvents(tx database.Tx, events []stamped, now time.Time) error {
	each := make([][]any, len(events))
	for i, e := range events {
		// The row is all that knows the version of such an event, so it is never pruned.
		forGood := e.Timeless || e.Restamp
		each[i] = []any{
			e.version.Arrival(), e.Source, e.ID, e.Content[:], e.EffectDigest[:],
			e.Type, []byte(e.version), forGood, e.Actor, now.UnixMicro(), string(cmp.Or(e.outcome, Applied)),
		}
	}
	return tx.ExecEach(`INSERT INTO relayd_events VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11)`, each)
}
