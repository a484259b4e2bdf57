package event

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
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
	if strings.ContainsAny(text, ".eE") {
		return strconv.ParseFloat(text, 64)
	}
	if n, err := strconv.ParseInt(text, 10, 64); err == nil {
		return n, nil
	}
	return text, nil
}

// EncodeJSON writes a value of [DecodeJSON] so that it reads back the same, with the same bytes for
// equal values. After an error the bytes are as near to the value as JSON allows.
func EncodeJSON(value any) ([]byte, error) {
	e := encoder{out: make([]byte, 0, 256)}
	e.value(value)
	return e.out, e.err
}

type encoder struct {
	out []byte
	err error
}

func (e *encoder) value(value any) {
	var err error
	switch v := value.(type) {
	case string:
		e.out, err = jsontext.AppendQuote(e.out, v)
	case float64:
		// A double stays one. As an integer, one that was rounded could name somebody else in a replay.
		text := strconv.FormatFloat(v, 'g', -1, 64)
		if math.IsNaN(v) || math.IsInf(v, 0) {
			text, err = strconv.Quote(text), fmt.Errorf("JSON has no number %s", text)
		} else if !strings.ContainsAny(text, ".e") {
			text += ".0"
		}
		e.out = append(e.out, text...)
	case []any:
		e.join('[', len(v), ']', func(i int) { e.value(v[i]) })
	case map[string]any:
		names := slices.Sorted(maps.Keys(v))
		e.join('{', len(names), '}', func(i int) {
			e.value(names[i])
			e.out = append(e.out, ':')
			e.value(v[names[i]])
		})
	default:
		var text []byte
		text, err = json.Marshal(v, json.Deterministic(true))
		e.out = append(e.out, text...)
	}
	e.err = cmp.Or(e.err, err)
}

func (e *encoder) join(open byte, count int, closing byte, item func(int)) {
	e.out = append(e.out, open)
	for i := range count {
		if i > 0 {
			e.out = append(e.out, ',')
		}
		item(i)
	}
	e.out = append(e.out, closing)
}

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
