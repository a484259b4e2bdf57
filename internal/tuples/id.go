package tuples

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"unicode/utf8"
)

// Everyone is the subject ID that stands for every subject of a type. It is never an object's ID.
const Everyone = "*"

// MaxEncodedID is SpiceDB's limit on an ID. A byte encodes to three at most, so 341 bytes always fit.
const MaxEncodedID = 1024

const hexDigits = "0123456789ABCDEF"

// CheckID reports why id cannot name an object.
func CheckID(id string) error {
	switch {
	case id == "":
		return errors.New("an ID cannot be empty")
	case id == Everyone:
		return errors.New(`"*" is not an ID`)
	case !utf8.ValidString(id):
		return errors.New("an ID must be UTF-8 text")
	case len(id) > MaxEncodedID/3 && len(EncodeID(id)) > MaxEncodedID:
		return fmt.Errorf("an ID of %d bytes is too long; up to %d bytes always fit", len(id), MaxEncodedID/3)
	}
	return nil
}

// EncodeID returns the form of id that SpiceDB holds. Bytes that SpiceDB accepts stay, and each other
// byte becomes "=" and two hex digits. An "=" is escaped only where it would read as an escape, so
// that nearly every ID in an existing SpiceDB is its own encoding.
func EncodeID(id string) string {
	first := 0
	for first < len(id) && !needsEscape(id, first) {
		first++
	}
	if first == len(id) || id == Everyone {
		return id
	}
	out := append(make([]byte, 0, len(id)+16), id[:first]...)
	for i := first; i < len(id); i++ {
		if c := id[i]; needsEscape(id, i) {
			out = append(out, '=', hexDigits[c>>4], hexDigits[c&15])
		} else {
			out = append(out, c)
		}
	}
	return string(out)
}

// DecodeID undoes [EncodeID]. It refuses text that EncodeID cannot have made, because two stored IDs
// would otherwise read as one.
func DecodeID(encoded string) (string, error) {
	if !strings.Contains(encoded, "=") && EncodeID(encoded) == encoded {
		return encoded, nil
	}
	out := make([]byte, 0, len(encoded))
	for i := 0; i < len(encoded); i++ {
		if !startsEscape(encoded, i) {
			out = append(out, encoded[i])
			continue
		}
		c, _ := strconv.ParseUint(encoded[i+1:i+3], 16, 8) // startsEscape saw two hex digits
		out = append(out, byte(c))
		i += 2
	}
	id := string(out)
	if EncodeID(id) != encoded || !utf8.ValidString(id) {
		return "", fmt.Errorf("stored ID %q is not in relayd's encoding", encoded)
	}
	return id, nil
}

func needsEscape(id string, i int) bool {
	switch c := id[i]; {
	case 'a' <= c && c <= 'z', 'A' <= c && c <= 'Z', '0' <= c && c <= '9':
		return false
	case c == '-', c == '_', c == '/', c == '|', c == '+':
		return false
	case c == '=':
		return startsEscape(id, i)
	}
	return true
}

func startsEscape(s string, i int) bool {
	return s[i] == '=' && i+2 < len(s) &&
		strings.IndexByte(hexDigits, s[i+1]) >= 0 && strings.IndexByte(hexDigits, s[i+2]) >= 0
}
