package envelope

import (
	"cmp"
	"errors"
	"strconv"
	"strings"
	"time"
)

// fromChangefeed reads CockroachDB's wrapped envelope: a batch from the webhook sink, or one row from Kafka's.
func fromChangefeed(m Message, body any) []draft {
	if top := object(body); len(top) == 1 && top["resolved"] != nil {
		return nil
	}
	rows, isBatch := object(body)["payload"].([]any)
	if !isBatch {
		rows = []any{body}
	}
	drafts := make([]draft, len(rows))
	for i, row := range rows {
		drafts[i] = fromChangefeedRow(m, object(row))
	}
	return drafts
}

func fromChangefeedRow(m Message, row members) draft {
	before, hasBefore := row["before"]
	c := rowChange{
		table: tableOf(cmp.Or(text(row["topic"]), m.Topic)), key: row["key"],
		before: object(before), after: object(row["after"]), isNew: hasBefore && before == nil,
	}
	if c.key == nil {
		c.key = keyOf(m)
	}
	_, hasAfter := row["after"]
	if c.table == "" || !hasAfter && row["key"] == nil || c.after == nil && row["after"] != nil {
		return draft{err: errors.New("the message is not a changefeed's row; create the changefeed WITH envelope = wrapped, updated, diff")}
	}
	// A changefeed repeats old rows after newer ones, so the time of arrival cannot stand in.
	wall, counter, _ := strings.Cut(cmp.Or(text(row["updated"]), text(row["mvcc_timestamp"])), ".")
	nanos, wallErr := strconv.ParseUint(wall, 10, 63)
	logical, counterErr := strconv.ParseUint(counter, 10, 64)
	if wallErr != nil || counterErr != nil {
		return draft{err: errors.New("the row has no timestamp to order it by; create the changefeed WITH updated"), typeHint: c.eventType()}
	}
	c.at, c.position = time.Unix(0, int64(nanos)), strconv.FormatUint(logical, 10)
	return draft{members: c.members()}
}
