// Package event reads CloudEvents 1.0, in the JSON format and the HTTP binding.
//
// It is strict where leniency could change who gets access: invalid UTF-8, a lone surrogate or a
// repeated key is an error, and an integer of any size keeps its digits.
package event

import (
	"encoding/base64"
	"errors"
	"fmt"
	"maps"
	"math"
	"mime"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/relayd/relayd/internal/fault"
)

// MaxAttribute bounds the attributes that the ledger stores, in bytes.
const MaxAttribute = 1024

// An Event is a valid CloudEvent.
type Event struct {
	ID, Source, Type string
	// Time is zero if the event has none.
	Time     time.Time
	Sequence string
	// Attributes holds every attribute by name, those above too, as rules see them.
	Attributes map[string]any
	// Data is a value of [DecodeJSON] or, for content that is not JSON, a string.
	Data any
}

// A Delivery is one event as it came, readable or not.
type Delivery struct {
	// Event has at most its ID, Source and Type if Err is set.
	Event Event
	Err   error
	// Raw is the event in the structured JSON format or, if it could not be read, the bytes that came.
	Raw []byte
	// Stamp is the broker's or the outbox's time, which counts if the event has none.
	Stamp time.Time
	// Place is the event's number in its stream or outbox. It breaks a tie of times if the event has no
	// sequence, and is no part of the event's identity.
	Place string
}

// Parse reads one event in the structured JSON format.
func Parse(raw []byte) Delivery {
	value, err := DecodeJSON(raw)
	if err != nil {
		return Delivery{Event: salvage(raw), Raw: raw, Err: err}
	}
	members, ok := value.(map[string]any)
	if !ok {
		return Delivery{Raw: raw, Err: fmt.Errorf("an event is a JSON object, not %s", KindOf(value))}
	}
	e, err := fromMembers(members)
	return Delivery{Event: e, Err: err, Raw: raw}
}

// salvage reads what it can of the names of an event that is not valid JSON, so that an operator can
// tell which one was lost.
func salvage(raw []byte) (e Event) {
	d := newSplitter(raw)
	if token, err := d.ReadToken(); err != nil || token.Kind() != '{' {
		return e
	}
	wanted := map[string]*string{"id": &e.ID, "source": &e.Source, "type": &e.Type}
	for {
		name, err := d.ReadToken()
		if err != nil || name.Kind() != '"' {
			return e
		}
		if target := wanted[name.String()]; target == nil || d.PeekKind() != '"' {
			err = d.SkipValue()
		} else if value, err := d.ReadToken(); err == nil {
			*target = value.String()
		} else {
			return e
		}
		if err != nil {
			return e
		}
	}
}

// New builds a delivery from the members of the structured format, which it takes over. Their values
// are those of [DecodeJSON].
func New(members map[string]any) Delivery {
	raw, encodeErr := EncodeJSON(members)
	e, err := fromMembers(members)
	if err == nil {
		err = encodeErr
	}
	return Delivery{Event: e, Err: err, Raw: raw}
}

func fromMembers(members map[string]any) (Event, error) {
	e := Event{Attributes: members, Data: members["data"]}
	e.ID, _ = members["id"].(string)
	e.Source, _ = members["source"].(string)
	e.Type, _ = members["type"].(string)
	_, hasData := members["data"]
	encoded := members["data_base64"]
	delete(members, "data")
	delete(members, "data_base64")
	maps.DeleteFunc(members, func(_ string, value any) bool { return value == nil })

	for _, name := range []string{"specversion", "id", "source", "type"} {
		if _, ok := members[name]; !ok {
			return e, fault.Fieldf(name, `is required; an event needs "specversion": "1.0", "id", "source" and "type"`)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(members)) {
		if err := e.readAttribute(name, members[name]); err != nil {
			return e, fault.In(name, err)
		}
	}
	if encoded == nil {
		return e, nil
	}
	text, isText := encoded.(string)
	body, err := base64.StdEncoding.DecodeString(text)
	switch {
	case hasData:
		return e, fault.Fieldf("data_base64", "cannot stand beside data")
	case !isText || err != nil:
		return e, fault.Fieldf("data_base64", "want a base64 string")
	}
	contentType, _ := members["datacontenttype"].(string)
	e.Data, err = decodeData(body, IsJSON(contentType))
	return e, fault.In("data_base64", err)
}

var attributeName = regexp.MustCompile(`^[a-z0-9]+$`)

func (e *Event) readAttribute(name string, value any) (err error) {
	if number, ok := value.(int64); ok && name == "sequence" && number >= 0 {
		value = strconv.FormatInt(number, 10)
		e.Attributes[name] = value
	}
	switch name {
	case "specversion", "id", "source", "type", "subject", "time", "sequence", "datacontenttype", "dataschema":
	default:
		return checkExtension(name, value)
	}
	text, ok := value.(string)
	switch {
	case !ok:
		return fmt.Errorf("want a string, got %s", KindOf(value))
	case text == "":
		return errors.New("cannot be empty")
	case len(text) > MaxAttribute:
		return fmt.Errorf("%d bytes is over the limit of %d", len(text), MaxAttribute)
	case !utf8.ValidString(text) || strings.ContainsFunc(text, unicode.IsControl):
		return errors.New("want UTF-8 text with no control characters")
	}
	switch name {
	case "specversion":
		if text != "1.0" {
			return fmt.Errorf(`want "1.0", got %q`, text)
		}
	case "time":
		e.Time, err = ParseTime(text)
	case "sequence":
		e.Sequence = text
	case "datacontenttype":
		if media, _, err := mime.ParseMediaType(text); err != nil || !strings.Contains(media, "/") {
			return fmt.Errorf("want a media type such as application/json, got %q", text)
		}
	case "dataschema":
		if u, err := url.Parse(text); err != nil || !u.IsAbs() {
			return fmt.Errorf("want an absolute URI, got %q", text)
		}
	}
	return err
}

func checkExtension(name string, value any) error {
	if !attributeName.MatchString(name) {
		return errors.New("an attribute's name has only a-z and 0-9; the event's own fields go in data")
	}
	switch v := value.(type) {
	case string, bool:
		return nil
	case int64:
		if v >= math.MinInt32 && v <= math.MaxInt32 {
			return nil
		}
	}
	return errors.New("an attribute is a string, a boolean or a 32-bit integer; the event's own fields go in data")
}

// ParseTime reads RFC 3339, with the space and the lower case that it allows. A time with no offset is
// refused: a guess could put a revocation before its grant.
func ParseTime(text string) (time.Time, error) {
	t, err := time.Parse(time.RFC3339Nano, strings.Replace(strings.ToUpper(text), " ", "T", 1))
	if err != nil {
		return time.Time{}, fmt.Errorf("want RFC 3339 with seconds and an offset, such as 2026-01-02T15:04:05Z; got %q", text)
	}
	return t, nil
}

// IsJSON reports whether a content type says that the content is JSON.
func IsJSON(contentType string) bool {
	media := mediaType(contentType)
	return strings.HasSuffix(media, "/json") || strings.HasSuffix(media, "+json")
}

func mediaType(contentType string) string {
	media, _, _ := strings.Cut(contentType, ";")
	return strings.ToLower(strings.TrimSpace(media))
}

func decodeData(body []byte, isJSON bool) (any, error) {
	if isJSON {
		return DecodeJSON(body)
	}
	return string(body), nil
}
