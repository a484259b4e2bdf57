package event

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strconv"
	"sync"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
)

// MaxNesting bounds how deep arrays and objects go in one event.
const MaxNesting = 64

var decoders = sync.Pool{New: func() any { return new(jsontext.Decoder) }}

// DecodeJSON reads one JSON value as nil, bool, string, int64, float64, []any or map[string]any.
// An integer too large for int64 becomes the string of its digits, which names the same ID.
func DecodeJSON(raw []byte) (any, error) {
	d, _ := decoders.Get().(*jsontext.Decoder)
	defer decoders.Put(d)
	d.Reset(bytes.NewBuffer(raw))
	value, err := decodeValue(d)
	if err == nil {
		if _, err = d.ReadToken(); errors.Is(err, io.EOF) {
			return value, nil
		}
		err = errors.New("more follows the first value")
	}
	return nil, fmt.Errorf("not valid JSON: %w", err)
}

func decodeValue(d *jsontext.Decoder) (any, error) {
	if d.StackDepth() > MaxNesting {
		return nil, fmt.Errorf("nesting is over the limit of %d", MaxNesting)
	}
	token, err := d.ReadToken()
	if err != nil {
		return nil, err
	}
	switch token.Kind() {
	case '{':
		return decodeObject(d)
	case '[':
		list := []any{}
		for d.PeekKind() != ']' {
			item, err := decodeValue(d)
			if err != nil {
				return nil, err
			}
			list = append(list, item)
		}
		_, err = d.ReadToken()
		return list, err
	case '"':
		return token.String(), nil
	case '0':
		return decodeNumber(token.String())
	case 't', 'f':
		return token.Bool(), nil
	default:
		return nil, nil //nolint:nilnil // null is a value
	}
}

func decodeObject(d *jsontext.Decoder) (any, error) {
	members := map[string]any{}
	for {
		token, err := d.ReadToken()
		if err != nil || token.Kind() == '}' {
			return members, err
		}
		name := token.String()
		if members[name], err = decodeValue(d); err != nil {
			return nil, err
		}
	}
}

func decodeNumber(text string) (any, error) {
	if bytes.ContainsAny([]byte(text), ".eE") {
		return strconv.ParseFloat(text, 64)
	}
	if n, err := strconv.ParseInt(text, 10, 64); err == nil {
		return n, nil
	}
	return text, nil
}

// EncodeJSON writes a value of [DecodeJSON], the same bytes for equal values.
func EncodeJSON(value any) ([]byte, error) { return json.Marshal(value, json.Deterministic(true)) }

// KindOf names the JSON type of a value of [DecodeJSON], for messages.
func KindOf(value any) string {
	switch value.(type) {
	case nil:
		return "null"
	case bool:
		return "a boolean"
	case string:
		return "a string"
	case int64:
		return "an integer"
	case float64:
		return "a number with a fraction or an exponent"
	case []any:
		return "a list"
	case map[string]any:
		return "an object"
	}
	return fmt.Sprintf("a %T", value)
}
