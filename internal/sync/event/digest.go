package event

import (
	"crypto/sha256"
	"encoding/binary"
	"maps"
	"math"
	"slices"
)

// Content digests what makes an event what it is: its type, time, sequence, subject and data, however
// they were spelled or carried. It is part of the stored format.
//
// Other attributes are left out. A retry often has a new traceparent, and an old grant with no time
// that counted as a new event would undo its revocation.
func (e Event) Content() [16]byte {
	b := make([]byte, 0, 256)
	for _, part := range [...]any{e.Type, e.Time.Unix(), int64(e.Time.Nanosecond()), e.Sequence, e.Attributes["subject"], e.Data} {
		b = appendValue(b, part)
	}
	sum := sha256.Sum256(b)
	return [16]byte(sum[:16])
}

func appendValue(b []byte, value any) []byte {
	switch v := value.(type) {
	case string:
		return append(binary.AppendUvarint(append(b, 's'), uint64(len(v))), v...)
	case int64:
		return binary.AppendVarint(append(b, 'i'), v)
	case float64:
		if v == math.Trunc(v) && math.Abs(v) < 1<<53 {
			return appendValue(b, int64(v))
		}
		return binary.BigEndian.AppendUint64(append(b, 'd'), math.Float64bits(v))
	case bool:
		if v {
			return append(b, 't')
		}
		return append(b, 'f')
	case []any:
		b = append(b, '[')
		for _, item := range v {
			b = appendValue(b, item)
		}
		return append(b, ']')
	case map[string]any:
		b = append(b, '{')
		for _, name := range slices.Sorted(maps.Keys(v)) {
			b = appendValue(appendValue(b, name), v[name])
		}
		return append(b, '}')
	}
	return append(b, 'n')
}
