package index

import "time"

// A Phase says whether the index answers, and if not, what it is waiting for.
type Phase string

// The phases, spelled as the API does.
const (
	// Off is the phase of a server that has no index.
	Off     Phase = "off"
	Loading Phase = "loading"
	InUse   Phase = "in_use"
	// TooLarge lasts until a later try finds that the tuples fit.
	TooLarge Phase = "too_large"
	// Unavailable lasts until SpiceDB can be exported and watched.
	Unavailable Phase = "unavailable"
)

// A Status describes the index at one moment. The sizes are zero unless it is in use.
type Status struct {
	State Phase
	// Reason says why the index is not in use. It is empty during the first load.
	Reason   string
	Tuples   int
	Bytes    int64
	Position int64
	// Lag is how long the index has been known to lack something that SpiceDB holds.
	Lag time.Duration
	// Mismatches counts the answers that differed from SpiceDB's.
	Mismatches int64
}

// Status is cheap enough for every scrape.
func (x *Index) Status() Status {
	x.mu.Lock()
	o, behind := x.offer.Load(), x.behind
	x.mu.Unlock()
	status := Status{State: o.phase, Reason: o.reason, Mismatches: x.mismatches.Load()}
	if s := o.state; s != nil {
		status.Tuples, status.Bytes, status.Position = s.Tuples(), s.Bytes(), s.Cursor.Position
		if !behind.IsZero() {
			status.Lag = time.Since(behind)
		}
	}
	return status
}
