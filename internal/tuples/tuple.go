// Package tuples is relayd's vocabulary: objects, tuples, patterns, versions, tokens and the ID
// encoding. It does no I/O. IDs in its types are the application's own; only keys hold encoded ones.
package tuples

import (
	"encoding/json"
	"fmt"
	"strings"
	"time"
)

// An Object is anything that a permission is about or held by.
type Object struct {
	Type string
	ID   string
}

// ParseObject reads "type:id", split at the first colon.
func ParseObject(text string) (Object, error) {
	o, err := ParseObjectOrEveryone(text)
	if err == nil && o.ID == Everyone {
		return Object{}, CheckID(o.ID)
	}
	return o, err
}

// ParseObjectOrEveryone is [ParseObject] for a place where "type:*" has a meaning.
func ParseObjectOrEveryone(text string) (Object, error) {
	typ, id, found := strings.Cut(text, ":")
	if !found || typ == "" {
		return Object{}, fmt.Errorf("want type:id, such as user:ana; got %q", text)
	}
	if id != Everyone {
		if err := CheckID(id); err != nil {
			return Object{}, err
		}
	}
	return Object{Type: typ, ID: id}, nil
}

func (o Object) String() string { return o.Type + ":" + o.ID }

// Key is the object with its ID encoded, which makes it safe to join with other parts.
func (o Object) Key() string { return o.Type + ":" + EncodeID(o.ID) }

// A Subject is an object or, with a Relation, everybody who has that relation to it.
type Subject struct {
	Object
	Relation string
}

func (s Subject) String() string {
	if s.Relation == "" {
		return s.Object.String()
	}
	return s.Object.String() + "#" + s.Relation
}

// Key always holds "#", so that the keys of one object's subjects share a prefix.
func (s Subject) Key() string { return s.Type + ":" + EncodeID(s.ID) + "#" + s.Relation }

// A Tuple states that Subject has Relation to Resource.
type Tuple struct {
	Resource Object
	Relation string
	Subject  Subject
}

// String is for people. An ID may hold any separator, so programs use [Tuple.Key].
func (t Tuple) String() string {
	return t.Resource.String() + "#" + t.Relation + "@" + t.Subject.String()
}

// Key identifies the tuple. It is part of the stored format.
func (t Tuple) Key() string {
	return t.Resource.Type + ":" + EncodeID(t.Resource.ID) + "#" + t.Relation +
		"@" + t.Subject.Type + ":" + EncodeID(t.Subject.ID) + "#" + t.Subject.Relation
}

// ParseKey undoes [Tuple.Key].
func ParseKey(key string) (Tuple, error) {
	left, right, _ := strings.Cut(key, "@")
	resource, err := parseSubjectKey(left)
	if err != nil {
		return Tuple{}, fmt.Errorf("tuple key %q: %w", key, err)
	}
	subject, err := parseSubjectKey(right)
	if err != nil {
		return Tuple{}, fmt.Errorf("tuple key %q: %w", key, err)
	}
	return Tuple{Resource: resource.Object, Relation: resource.Relation, Subject: subject}, nil
}

func parseSubjectKey(key string) (Subject, error) {
	object, relation, hasRelation := strings.Cut(key, "#")
	typ, encoded, hasID := strings.Cut(object, ":")
	if !hasRelation || !hasID || typ == "" || encoded == "" {
		return Subject{}, fmt.Errorf("want type:id#relation, got %q", key)
	}
	id, err := DecodeID(encoded)
	return Subject{Object: Object{Type: typ, ID: id}, Relation: relation}, err
}

// A Condition limits when a tuple counts. The zero Condition always holds.
type Condition struct {
	// Caveat names a caveat of the schema.
	Caveat string
	// Context is a JSON object with values for the caveat's parameters, or empty.
	Context string
	// Expires is in microseconds since the Unix epoch, the precision of every datastore. Zero is never.
	Expires int64
}

// ContextJSON converts values for [Condition.Context]. Equal values give equal text.
func ContextJSON(values map[string]any) (string, error) {
	if len(values) == 0 {
		return "", nil
	}
	text, err := json.Marshal(values)
	return string(text), err
}

// ExpiryAt converts t for [Condition.Expires]. It never returns "never", whatever the date.
func ExpiryAt(t time.Time) int64 { return max(t.UnixMicro(), 1) }

// ExpiresAt is the moment of expiry, if there is one.
func (c Condition) ExpiresAt() (time.Time, bool) {
	return time.UnixMicro(c.Expires).UTC(), c.Expires != 0
}

// Expired reports whether the tuple has stopped counting by now.
func (c Condition) Expired(now time.Time) bool { return c.Expires != 0 && c.Expires <= now.UnixMicro() }

// A Grant is a tuple with its condition.
type Grant struct {
	Tuple
	Condition
}

// A Change writes a grant or, if Deleted, takes its tuple away.
type Change struct {
	Grant
	Deleted bool
}

// A Relation is one relation of one type.
type Relation struct {
	Type string
	Name string
}

func (r Relation) String() string { return r.Type + "#" + r.Name }

// Kind is the relation that t belongs to.
func (t Tuple) Kind() Relation { return Relation{Type: t.Resource.Type, Name: t.Relation} }
