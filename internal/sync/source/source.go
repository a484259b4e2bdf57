// Package source reads events from where an application leaves them.
package source

import "time"

// A Set is the configured sources. A nil Set has none.
type Set struct{}

// A Status is the health of one source.
type Status struct {
	Name, Kind string
	Connected  bool
	// Pending is how many events wait, and Lag the age of the oldest.
	Pending int64
	Lag     time.Duration
	// LastEvent is zero if none has come since the start.
	LastEvent time.Time
	// Error is the last failure, if it has not passed.
	Error string
}

// Statuses reports on every source, in the order of the configuration.
func (*Set) Statuses() []Status { return nil }
