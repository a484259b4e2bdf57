package applier

import (
	"sync"
	"time"
)

// A lag times how long the cursor takes to reach a head that the ledger had. It goes on rising while the
// applier is stuck in a call.
type lag struct {
	mu     sync.Mutex
	target int64
	since  time.Time // when the target was the head; zero once it is reached
}

func (l *lag) observe(position, head int64) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.since.IsZero() && position < head {
		l.target, l.since = head, time.Now()
	}
}

func (l *lag) advance(position int64) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if position >= l.target {
		l.since = time.Time{}
	}
}

// Lag is how long this replica has known of an entry that SpiceDB does not hold, or 0.
func (a *Applier) Lag() time.Duration {
	a.lag.mu.Lock()
	defer a.lag.mu.Unlock()
	if a.lag.since.IsZero() {
		return 0
	}
	return time.Since(a.lag.since)
}
