package source

import (
	"cmp"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/relayd/relayd/internal/sync/intake"
	"github.com/relayd/relayd/internal/sync/ledger"
)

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

// An activity fails and recovers apart from the others.
type activity int

const (
	reading activity = iota
	probing
	storing
	activities
)

// skipped is the outcome of a message that holds no event, such as a heartbeat.
const skipped = "skipped"

// health keeps a source's status, metrics and log in step.
type health struct {
	name, kind string
	log        *slog.Logger
	now        func() time.Time
	events     *prometheus.CounterVec
	failures   prometheus.Counter

	mu        sync.Mutex
	reached   bool // the broker has answered at least once
	problems  [activities]string
	backlog   backlog
	stuck     time.Time // since when the backlog has had its front; zero if it is empty
	held      time.Time // the stamp of the oldest message in hand; zero if there is none
	lastEvent time.Time
}

func newHealth(c Config, log *slog.Logger, o Options) *health {
	h := &health{name: c.Name, kind: c.Kind, log: log, now: o.Now, reached: c.connect == nil}
	metrics := promauto.With(prometheus.WrapRegistererWith(prometheus.Labels{"source": c.Name}, o.Metrics))
	gauge := func(name, help string, value func(Status) float64) {
		metrics.NewGaugeFunc(prometheus.GaugeOpts{Name: name, Help: help}, func() float64 { return value(h.status()) })
	}
	gauge("relayd_source_lag_seconds", "Age of the oldest message that waits in a source.", func(s Status) float64 { return s.Lag.Seconds() })
	gauge("relayd_source_pending", "Messages that wait in a source.", func(s Status) float64 { return float64(s.Pending) })
	gauge("relayd_source_connected", "1 if a source can be read, and otherwise 0.", func(s Status) float64 {
		if s.Connected {
			return 1
		}
		return 0
	})
	h.failures = metrics.NewCounter(prometheus.CounterOpts{
		Name: "relayd_source_failures_total", Help: "Failed attempts to read a source or store its events, and refused webhook calls.",
	})
	h.events = metrics.NewCounterVec(prometheus.CounterOpts{
		Name: "relayd_source_events_total", Help: "Events taken from a source, by outcome.",
	}, []string{"outcome"})
	// An alert on the first rejection needs a series that starts at zero.
	for _, outcome := range []ledger.Outcome{ledger.Applied, ledger.Duplicate, ledger.Stale, ledger.Ignored, ledger.Rejected, skipped} {
		h.events.WithLabelValues(string(outcome))
	}
	return h
}

func (h *health) status() Status {
	h.mu.Lock()
	defer h.mu.Unlock()
	s := Status{
		Name: h.name, Kind: h.kind, Pending: h.backlog.pending, LastEvent: h.lastEvent,
		Connected: h.reached && h.problems[reading] == "" && h.problems[probing] == "",
		Error:     cmp.Or(h.problems[:]...),
	}
	for _, since := range []time.Time{h.held, h.stuck} {
		if !since.IsZero() {
			s.Lag = max(s.Lag, h.now().Sub(since))
		}
	}
	return s
}

// report records how an attempt ended. It logs changes only, so an outage does not fill the log.
func (h *health) report(what activity, err error) {
	problem := ""
	if err != nil {
		problem = err.Error()
		h.failures.Inc()
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	before := cmp.Or(h.problems[:]...)
	h.problems[what] = problem
	switch after := cmp.Or(h.problems[:]...); after {
	case before:
	case "":
		h.log.Info("a source has recovered")
	default:
		h.log.Error("a source is failing", "error", after)
	}
}

func (h *health) measured(b backlog) {
	h.mu.Lock()
	defer h.mu.Unlock()
	switch {
	case b.pending == 0:
		h.stuck = time.Time{}
	case h.stuck.IsZero() || b.front != h.backlog.front:
		h.stuck = h.now()
	}
	h.backlog, h.reached = b, true
}

// hold counts a message with this stamp as waiting, until it is released.
func (h *health) hold(stamp time.Time) (release func()) {
	set := func(to time.Time) {
		h.mu.Lock()
		defer h.mu.Unlock()
		h.held = to
	}
	if stamp.IsZero() {
		stamp = h.now()
	}
	set(stamp)
	return func() { set(time.Time{}) }
}

func (h *health) skipped() { h.events.WithLabelValues(skipped).Inc() }

func (h *health) settled(results []intake.Result) {
	counts := map[ledger.Outcome]int{}
	var first intake.Result
	for _, result := range results {
		if counts[result.Outcome]++; result.Outcome == ledger.Rejected && counts[ledger.Rejected] == 1 {
			first = result
		}
	}
	for outcome, count := range counts {
		h.events.WithLabelValues(string(outcome)).Add(float64(count))
	}
	if counts[ledger.Rejected] > 0 {
		h.log.Warn("events were rejected; see relayd rejected list", "count", counts[ledger.Rejected],
			"first", fmt.Sprintf("%.100s", first.ID), "reason", fmt.Sprintf("%.300s", first.Reason))
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	h.lastEvent = h.now()
}
