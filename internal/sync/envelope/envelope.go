// Package envelope finds the events in a source's messages: CloudEvents as they are, and other formats by
// a preset, by CEL over the body and the headers, or by both.
//
// It does no I/O and keeps no state, so a message always gives the same events. A message that cannot be
// read gives a delivery with an error; only what is known to change nothing gives none.
package envelope

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/relayd/relayd/internal/config"
	"github.com/relayd/relayd/internal/sync/event"
)

// A Message is what a source received.
type Message struct {
	Body []byte
	// Headers have names in lower case.
	Headers map[string]string
	// Key is Kafka's key or an outbox's aggregate ID, and Topic is Kafka's topic or NATS's subject.
	Key   []byte
	Topic string
	// ID tells the message from all others of its source, and is the same when it is delivered again.
	// A webhook's has none.
	ID string
	// Stamp and Place are those of [event.Delivery].
	Stamp time.Time
	Place string
	// AfterGap says that the message just before this one was removed from the log unread.
	AfterGap bool
}

// The presets.
const (
	CloudEvents = "cloudevents"
	Outbox      = "debezium-outbox"
	Debezium    = "debezium"
	CockroachDB = "cockroachdb"
	Keycloak    = "keycloak"
	GitHub      = "github"
)

// members are those of an event in the structured format, with the values of [event.DecodeJSON].
type members = map[string]any

// A draft is an event before it is checked. It has members or an error; with an error, the message's body is
// what gets kept.
type draft struct {
	members members
	err     error
	// typeHint is the type of a draft with an error, if it is known.
	typeHint string
}

// A preset drafts the events of a message, whose body it is given decoded.
type preset func(m Message, body any) []draft

var presets = map[string]preset{
	Outbox: fromOutbox, Debezium: fromDebezium, CockroachDB: fromChangefeed, Keycloak: fromKeycloak, GitHub: fromGitHub,
}

// An Envelope is safe for concurrent use. The zero Envelope reads CloudEvents.
type Envelope struct {
	name   string
	preset preset
	custom *expressions
}

// Preset returns the envelope of a preset's name.
func Preset(name string) Envelope { return Envelope{name: name, preset: presets[name]} }

// Read reads the envelope setting: a preset's name, or a mapping of expressions that may build on one.
func Read(v config.Value) (Envelope, error) {
	var name string
	names := slices.Sorted(maps.Keys(presets))
	if !v.IsMapping() {
		err := config.OneOf(&name, append(names, CloudEvents)...)(v)
		return Preset(name), err
	}
	custom, err := readExpressions(v, config.OneOf(&name, names...))
	e := Preset(name)
	e.custom = custom
	return e, err
}

// Name is that of the preset, or empty.
func (e Envelope) Name() string { return e.name }

// IsCloudEvents reports whether messages are taken as they are.
func (e Envelope) IsCloudEvents() bool { return e.preset == nil && e.custom == nil }

// NeedsID reports whether events take their ID from [Message.ID], having no other.
func (e Envelope) NeedsID() bool {
	return e.preset == nil && e.custom != nil && e.custom.attributes["id"] == nil
}

// Open returns the events of a message. Those that name no source get the one given.
func (e Envelope) Open(source string, m Message) []event.Delivery {
	var deliveries []event.Delivery
	if e.IsCloudEvents() {
		deliveries = fromCloudEvents(m)
	} else {
		for _, d := range e.draft(m) {
			deliveries = append(deliveries, d.deliver(source, m))
		}
	}
	for i := range deliveries {
		d := &deliveries[i]
		d.Stamp, d.Place = m.Stamp, m.Place
		if d.Err != nil {
			// The list of rejected events should say where to look.
			d.Event.Source, d.Event.ID = cmp.Or(d.Event.Source, source), cmp.Or(d.Event.ID, m.ID)
		}
	}
	return deliveries
}

func (e Envelope) draft(m Message) []draft {
	body, err := e.decode(m)
	switch {
	case err != nil:
		return unreadable(fmt.Errorf("body: %w", err))
	case e.custom == nil:
		return e.preset(m, body)
	case e.preset == nil:
		return e.custom.draft(m, body)
	}
	return e.custom.amend(m, body, e.preset(m, body))
}

// decode reads the body as JSON. An empty one is null.
func (e Envelope) decode(m Message) (any, error) {
	body := trim(m.Body)
	if e.name == GitHub {
		body = withoutForm(body)
	}
	if len(body) == 0 {
		body = []byte("null")
	}
	return event.DecodeJSON(body)
}

func trim(body []byte) []byte { return bytes.TrimSpace(bytes.TrimPrefix(body, []byte("\ufeff"))) }

func (d draft) deliver(source string, m Message) event.Delivery {
	if d.err != nil {
		return event.Delivery{Event: event.Event{Type: d.typeHint}, Raw: m.Body, Err: d.err}
	}
	d.members["specversion"] = "1.0"
	if d.members["source"] == nil {
		d.members["source"] = source
	}
	if d.members["id"] == nil && m.ID != "" {
		d.members["id"] = m.ID
	}
	delivery := event.New(d.members)
	if delivery.Event.Type == "" {
		delivery.Err = errors.New("the envelope found no type in the message")
	}
	return delivery
}

func unreadable(err error) []draft { return []draft{{err: err}} }

func notA(format string) []draft { return unreadable(errors.New("the message is not " + format)) }

// object returns a value's members, or nil if it is no object.
func object(value any) members {
	m, _ := value.(map[string]any)
	return m
}

// text returns a value if it is a string.
func text(value any) string {
	s, _ := value.(string)
	return s
}

func formatTime(t time.Time) string { return t.UTC().Format(time.RFC3339Nano) }

// digest names a JSON value briefly.
func digest(value any) string {
	raw, _ := event.EncodeJSON(value) // what cannot be encoded is rejected when its event is made
	sum := sha256.Sum256(raw)
	return hex.EncodeToString(sum[:12])
}
