package envelope

import (
	"encoding/base64"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"
)

// unavailable stands in for a large value that an update did not change.
const unavailable = "__debezium_unavailable_value"

var unavailableBytes = base64.StdEncoding.EncodeToString([]byte(unavailable))

func fromDebezium(m Message, body any) []draft {
	body, key := withoutSchema(body), object(withoutSchema(keyOf(m)))
	if body == nil {
		return fromTombstone(m, key)
	}
	change := object(body)
	source, op := object(change["source"]), text(change["op"])
	switch {
	case op == "m", op == "" && isDebeziumNotice(change):
		return nil
	case op == "" || text(source["table"]) == "":
		return notA("a Debezium change event, which has op and source.table; turn off any transform that flattens it")
	}
	c := rowChange{table: text(source["table"]), before: object(change["before"]), position: debeziumPosition(source)}
	if key != nil {
		c.key = key
	}
	var err error
	switch op {
	case "c", "r", "u":
		if c.after, c.isNew = object(change["after"]), op != "u"; c.after == nil {
			return notA("a whole Debezium change event: after is missing")
		}
		dropUnavailable(c.before, nil)
		dropUnavailable(c.after, c.before)
	case "d":
		if dropUnavailable(c.before, nil); c.before == nil && key == nil {
			err = errors.New("the delete has neither before nor a key, so it names no row; set REPLICA IDENTITY FULL on the table, and reconcile")
		}
	case "t":
		c.after, err = nil, errors.New("the table was truncated, and the event names no rows; reconcile")
	default:
		return notA(fmt.Sprintf("a Debezium change event that relayd knows: op is %q", op))
	}
	if c.at = debeziumTime(op, source); err == nil && c.at.IsZero() {
		err = errors.New("source.ts_ms is missing, so the change cannot be ordered")
	}
	if err != nil {
		return []draft{{err: err, typeHint: c.eventType()}}
	}
	e := c.members()
	if e["id"] == nil && m.ID == "" {
		e["id"] = digest(body)
	}
	return []draft{{members: e}}
}

// fromTombstone passes over the tombstone that follows a delete: it has only the broker's later time, and
// would undo an insert of the same key. But once compaction has taken the delete, it is all that is left.
func fromTombstone(m Message, key members) []draft {
	if !m.AfterGap || key == nil {
		return nil
	}
	return []draft{{members: rowChange{table: tableOf(m.Topic), key: key}.members()}}
}

// withoutSchema undoes the wrapping of Kafka Connect's JSON converter.
func withoutSchema(value any) any {
	wrapper := object(value)
	payload, hasPayload := wrapper["payload"]
	if _, hasSchema := wrapper["schema"]; hasPayload && hasSchema && len(wrapper) == 2 {
		return payload
	}
	return value
}

// isDebeziumNotice knows heartbeats, schema changes and the marks around transactions.
func isDebeziumNotice(body members) bool {
	_, hasDDL := body["ddl"]
	_, hasCount := body["event_count"]
	return len(body) == 1 && body["ts_ms"] != nil || hasDDL && body["source"] != nil ||
		hasCount && (body["status"] == "BEGIN" || body["status"] == "END")
}

// debeziumTime is the database's time of the change. A snapshot row has the time at which it was read, which
// may be after a revocation that the log has yet to deliver, so it is put before every change instead.
func debeziumTime(op string, source members) time.Time {
	if snapshot := source["snapshot"]; op == "r" || snapshot != nil && snapshot != false && snapshot != "false" {
		return time.Unix(0, 0)
	}
	if micros, ok := source["ts_us"].(int64); ok {
		return time.UnixMicro(micros)
	}
	if millis, ok := source["ts_ms"].(int64); ok {
		return time.UnixMilli(millis)
	}
	return time.Time{}
}

// debeziumPosition is the change's place in the database's log, or empty for a connector that is not known.
func debeziumPosition(source members) string {
	// PostgreSQL's source.sequence adds the last commit, which a restart resets. The changes of one row
	// are in the order of their own positions.
	if lsn, ok := source["lsn"].(int64); ok {
		return strconv.FormatInt(lsn, 10)
	}
	file := text(source["file"])
	number, err := strconv.ParseUint(file[strings.LastIndex(file, ".")+1:], 10, 64)
	offset, hasOffset := source["pos"].(int64)
	if row, _ := source["row"].(int64); err == nil && hasOffset {
		return fmt.Sprintf("%d%019d%010d", number, offset, row)
	}
	return ""
}

// dropUnavailable replaces each placeholder with the old value, or removes its column. Left in, it would
// become an ID.
func dropUnavailable(row, old members) {
	for column, value := range row {
		if list, isList := value.([]any); isList && len(list) == 1 {
			value = list[0]
		}
		if s := text(value); s != unavailable && s != unavailableBytes {
			continue
		}
		if delete(row, column); old[column] != nil {
			row[column] = old[column]
		}
	}
}
