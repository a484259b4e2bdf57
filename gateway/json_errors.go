package gateway

import (
	"encoding/json"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/types/dynamicpb"

	"github.com/relayd/relayd/internal/fault"
)

var protoPrefix = regexp.MustCompile(`^proto:[\s\x{a0}]*`)

// explainJSON finds the member of a request that protojson refused, and says what would be right.
func explainJSON(err error, raw []byte, message protoreflect.MessageDescriptor) error {
	var members map[string]json.RawMessage
	if json.Unmarshal(raw, &members) == nil {
		if found := explainMembers(members, message); found != nil {
			return found
		}
	}
	return fault.Fieldf("body", "want one JSON object with the fields %s: %s", fieldNames(message), protoPrefix.ReplaceAllString(err.Error(), ""))
}

func explainMembers(members map[string]json.RawMessage, message protoreflect.MessageDescriptor) error {
	for _, name := range slices.Sorted(maps.Keys(members)) {
		field := message.Fields().ByTextName(name)
		if field == nil {
			field = message.Fields().ByJSONName(name)
		}
		if field == nil {
			return fault.Fieldf(name, "unknown field; the fields are %s", fieldNames(message))
		}
		alone := fmt.Appendf(nil, "{%q:%s}", name, members[name])
		if protojson.Unmarshal(alone, dynamicpb.NewMessage(message)) != nil {
			return explainValue(name, members[name], field)
		}
	}
	return nil
}

func explainValue(name string, raw json.RawMessage, field protoreflect.FieldDescriptor) error {
	if inner := field.Message(); inner != nil && !field.IsMap() && inner.ParentFile().Package() == field.ParentFile().Package() {
		items := []json.RawMessage{raw}
		if field.IsList() && json.Unmarshal(raw, &items) != nil {
			items = nil
		}
		for i, item := range items {
			var members map[string]json.RawMessage
			if json.Unmarshal(item, &members) != nil {
				break
			}
			if err := explainMembers(members, inner); err != nil && field.IsList() {
				return fault.In(fmt.Sprintf("%s[%d]", name, i), err)
			} else if err != nil {
				return fault.In(name, err)
			}
		}
	}
	want := "a whole number"
	switch {
	case field.Kind() == protoreflect.StringKind:
		want = "a string of UTF-8 text"
	case field.Kind() == protoreflect.BoolKind:
		want = "true or false"
	case field.Message() != nil && field.Message().Name() == "Timestamp":
		want = "a time such as 2026-01-02T15:04:05Z"
	case field.Message() != nil:
		want = "an object"
	}
	if field.IsList() {
		want = "a list in which each item is " + want
	}
	return fault.Fieldf(name, "want %s, got %.60s", want, raw)
}

func fieldNames(message protoreflect.MessageDescriptor) string {
	names := make([]string, message.Fields().Len())
	for i := range names {
		names[i] = message.Fields().Get(i).TextName()
	}
	return strings.Join(names, ", ")
}
