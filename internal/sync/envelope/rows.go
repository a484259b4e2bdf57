package envelope

import (
	"maps"
	"strings"
	"time"
)

// A rowChange is what change-data capture says of one row. Inserts, updates and snapshots share one event
// type, so that no pack can map the grant and forget the change that ends it.
type rowChange struct {
	table string
	// key is an object (Debezium), a list (CockroachDB) or nil.
	key any
	// after is nil for a delete.
	before, after members
	// isNew says that the row did not exist before, as opposed to its old values being unknown.
	isNew bool
	at    time.Time
	// position orders changes that have one time. It may be empty.
	position string
}

func (c rowChange) eventType() string {
	if c.after == nil {
		return c.table + ".deleted"
	}
	return c.table + ".saved"
}

// members leaves out of the data whatever is unknown. A rule that needs it then fails and its event is
// kept, where a null would have passed for "there was nothing to revoke".
func (c rowChange) members() members {
	data := members{}
	if c.key != nil {
		data["key"] = c.key
	}
	if c.before != nil {
		data["before"] = c.before
	} else if c.isNew {
		data["before"] = nil
	}
	row, rank := c.after, "1"
	if c.after == nil {
		// A change of primary key is a delete and an insert at one position, and the row lives on.
		row, rank = members{}, "0"
		maps.Copy(row, c.before)
		maps.Copy(row, object(c.key))
	}
	data["row"] = row
	e := members{"type": c.eventType(), "data": data}
	if !c.at.IsZero() {
		e["time"] = formatTime(c.at)
	}
	if c.position != "" {
		// The rows of a snapshot or a transaction share a position, so it alone is no ID.
		e["sequence"], e["id"] = c.position+rank, c.position+"-"+digest([]any{c.table, e["time"], data})
	}
	return e
}

// tableOf takes the table from a topic such as server.schema.table.
func tableOf(topic string) string { return topic[strings.LastIndex(topic, ".")+1:] }
