package envelope

import "github.com/relayd/relayd/internal/sync/event"

// fromOutbox reads a row of an outbox table, as relayd's own reader or Debezium's outbox router presents it:
// the payload in the body, and other columns in headers.
func fromOutbox(m Message, body any) []draft {
	body = withoutSchema(body)
	if escaped, isText := body.(string); isText {
		if expanded, err := event.DecodeJSON([]byte(escaped)); err == nil {
			body = expanded
		}
	}
	e := members{"data": body}
	for attribute, header := range map[string]string{"id": "id", "type": "type", "time": "created_at", "aggregatetype": "aggregatetype"} {
		if value := m.Headers[header]; value != "" {
			e[attribute] = value
		}
	}
	if subject := text(withoutSchema(keyOf(m))); subject != "" {
		e["subject"] = subject
	}
	return []draft{{members: e}}
}
