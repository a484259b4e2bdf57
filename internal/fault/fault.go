// Package fault sorts errors by what a caller can do about them. The gateway turns each kind into a
// status, and treats an error of no kind as the store being unavailable.
package fault

import (
	"errors"
	"fmt"
)

// A Kind says whose problem an error is.
type Kind int

const (
	// Unavailable is a failure that may pass; the call is safe to repeat.
	Unavailable Kind = iota
	// Invalid is a request that will never work as it is.
	Invalid
	// TooLarge is a request past a stated limit.
	TooLarge
	// Overloaded is a request refused because too many are in flight.
	Overloaded
	// Unauthenticated is a missing or wrong key.
	Unauthenticated
	// Forbidden is a key without the needed scope, or a call that nobody may make.
	Forbidden
	// NotFound is a request about something that does not exist.
	NotFound
	// Refused is a sound request that the stored data does not allow.
	Refused
	// Unsupported is a body in a media type or encoding that the call does not read.
	Unsupported
	// Unimplemented is a call that does not exist, on a path or port that does.
	Unimplemented
	// TooSlow is a caller that took too long to send its request or to read the answer.
	TooSlow
	// Internal is a bug in the server.
	Internal
)

// An Error has a kind and may name the field of the request that caused it.
type Error struct {
	Kind  Kind
	Field string
	Err   error
}

func (e *Error) Error() string {
	if e.Field == "" {
		return e.Err.Error()
	}
	return e.Field + ": " + e.Err.Error()
}

func (e *Error) Unwrap() error { return e.Err }

// New formats an error of a kind.
func New(kind Kind, format string, args ...any) error {
	return &Error{Kind: kind, Err: fmt.Errorf(format, args...)}
}

// Fieldf formats an Invalid error about a field.
func Fieldf(field, format string, args ...any) error {
	return &Error{Kind: Invalid, Field: field, Err: fmt.Errorf(format, args...)}
}

// In blames err on a field, and returns nil for nil. An error that names a field already is nested
// under this one and keeps its kind; any other becomes Invalid.
func In(field string, err error) error {
	if err == nil {
		return nil
	}
	inner, ok := errors.AsType[*Error](err)
	if !ok {
		return &Error{Kind: Invalid, Field: field, Err: err}
	}
	if inner.Field != "" {
		field += "." + inner.Field
	}
	return &Error{Kind: inner.Kind, Field: field, Err: inner.Err}
}

// KindOf returns the kind of err.
func KindOf(err error) Kind {
	if e, ok := errors.AsType[*Error](err); ok {
		return e.Kind
	}
	return Unavailable
}
