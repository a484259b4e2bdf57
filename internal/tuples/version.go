package tuples

import (
	"encoding/binary"
	"strings"
	"time"
)

// A Version orders events: by time, then sequence, then order of arrival. Its bytes sort in that
// order, so versions compare with < and >, and the empty Version is older than all. The layout is
// part of the stored format:
//
//	seconds (8) | nanoseconds (4) | sequence | first arrival (8) | arrival (8)
//
// The two arrivals differ only for an event that is mapped again under other rules. That puts it just
// above its own earlier self, and still below a tie that came after it.
type Version string

const (
	timeLen    = 12
	arrivalLen = 8
	signBit    = 1 << 63
)

// Kinds of sequence, in their order.
const (
	noSequence byte = iota
	numberSequence
	textSequence
)

// NewVersion stamps an event. The sequence must hold no NUL and be shorter than 64 KiB.
func NewVersion(at time.Time, sequence string, arrival int64) Version {
	b := make([]byte, 0, timeLen+len(sequence)+3+2*arrivalLen)
	b = binary.BigEndian.AppendUint64(b, uint64(at.Unix())^signBit)
	b = binary.BigEndian.AppendUint32(b, uint32(at.Nanosecond()))
	switch {
	case sequence == "":
		b = append(b, noSequence)
	case strings.Trim(sequence, "0123456789") == "":
		digits := strings.TrimLeft(sequence, "0")
		b = binary.BigEndian.AppendUint16(append(b, numberSequence), uint16(len(digits)))
		b = append(b, digits...)
	default:
		b = append(append(append(b, textSequence), sequence...), 0)
	}
	b = binary.BigEndian.AppendUint64(b, uint64(arrival))
	return Version(binary.BigEndian.AppendUint64(b, uint64(arrival)))
}

// Valid reports whether v is long enough for its methods. Check it on whatever is read from a store.
func (v Version) Valid() bool { return len(v) > timeLen+2*arrivalLen }

// Time is the moment that the version orders by.
func (v Version) Time() time.Time {
	b := []byte(v[:timeLen])
	return time.Unix(int64(binary.BigEndian.Uint64(b)^signBit), int64(binary.BigEndian.Uint32(b[8:]))).UTC()
}

// Arrival is the number under which the ledger keeps the event.
func (v Version) Arrival() int64 {
	return int64(binary.BigEndian.Uint64([]byte(v[len(v)-arrivalLen:])))
}

// Again is the version of the same event when it is mapped anew.
func (v Version) Again(arrival int64) Version {
	return Version(binary.BigEndian.AppendUint64([]byte(v[:len(v)-arrivalLen]), uint64(arrival)))
}

// Above is the version with v's time and sequence that arrived later.
func (v Version) Above(arrival int64) Version {
	b := binary.BigEndian.AppendUint64([]byte(v[:len(v)-2*arrivalLen]), uint64(arrival))
	return Version(binary.BigEndian.AppendUint64(b, uint64(arrival)))
}
