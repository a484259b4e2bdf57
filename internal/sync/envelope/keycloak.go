package envelope

import (
	"cmp"
	"errors"
	"maps"
	"strings"
	"time"

	"github.com/relayd/relayd/internal/sync/event"
)

// fromKeycloak reads an admin event, or a list of them as Keycloak's API returns it.
func fromKeycloak(_ Message, body any) []draft {
	list, isList := body.([]any)
	if !isList {
		list = []any{body}
	}
	var drafts []draft
	for _, item := range list {
		admin := object(item)
		isLogin := admin["operationType"] == nil && admin["type"] != nil && admin["realmId"] != nil
		if failed := admin["operationType"] != nil && text(admin["error"]) != ""; !isLogin && !failed {
			drafts = append(drafts, fromAdminEvent(admin))
		}
	}
	return drafts
}

func fromAdminEvent(admin members) draft {
	resource, operation := cmp.Or(text(admin["resourceTypeAsString"]), text(admin["resourceType"])), text(admin["operationType"])
	if resource == "" || operation == "" {
		return draft{err: errors.New("the message is not a Keycloak admin event, which has resourceType and operationType")}
	}
	eventType := strings.ToLower("keycloak." + resource + "." + operation)
	millis, hasTime := admin["time"].(int64)
	if !hasTime {
		return draft{err: errors.New("time: want milliseconds since 1970"), typeHint: eventType}
	}
	data := maps.Clone(admin)
	path := []any{}
	for segment := range strings.SplitSeq(text(admin["resourcePath"]), "/") {
		path = append(path, segment)
	}
	data["path"] = path
	if escaped, isText := admin["representation"].(string); isText {
		if representation, err := event.DecodeJSON([]byte(escaped)); err == nil {
			data["representation"] = representation
		}
	}
	// Keycloak has no sequence. Where two times are equal the removal wins, however they were delivered.
	sequence := "0"
	if operation == "DELETE" {
		sequence = "1"
	}
	return draft{members: members{
		"id": cmp.Or(text(admin["id"]), digest(admin)), "type": eventType,
		"time": formatTime(time.UnixMilli(millis)), "sequence": sequence, "data": data,
	}}
}
