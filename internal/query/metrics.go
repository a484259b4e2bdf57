package query

import (
	"sync/atomic"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/relayd/relayd/internal/index"
	"github.com/relayd/relayd/internal/tuples"
)

// A question is one of the calls that this package answers.
type question int

const (
	askCheck question = iota
	askBatch
	askPermissions
	askResources
	askSubjects
)

var questionNames = [...]string{"check", "check_batch", "permissions", "lookup_resources", "lookup_subjects"}

// metrics holds its counters resolved, because finding one by its labels costs as much as a check.
type metrics struct {
	total                        atomic.Int64 // of answers
	byIndex, bySpiceDB           [len(questionNames)]prometheus.Counter
	allowed, denied, conditional prometheus.Counter
	comparisons                  prometheus.Counter
}

func newMetrics(registry prometheus.Registerer, status func() index.Status) *metrics {
	with := promauto.With(registry)
	answers := with.NewCounterVec(prometheus.CounterOpts{
		Name: "relayd_answers_total", Help: "Questions answered, by kind and by who answered.",
	}, []string{"question", "answered_by"})
	decisions := with.NewCounterVec(prometheus.CounterOpts{
		Name: "relayd_decisions_total", Help: "Checks decided, alone or in a batch.",
	}, []string{"decision"})
	m := &metrics{
		allowed: decisions.WithLabelValues("allowed"), denied: decisions.WithLabelValues("denied"), conditional: decisions.WithLabelValues("conditional"),
		comparisons: with.NewCounter(prometheus.CounterOpts{
			Name: "relayd_index_comparisons_total", Help: "Answers of the index that were compared with SpiceDB's.",
		}),
	}
	for q, name := range questionNames {
		m.byIndex[q], m.bySpiceDB[q] = answers.WithLabelValues(name, string(ByIndex)), answers.WithLabelValues(name, string(BySpiceDB))
	}
	with.NewCounterFunc(prometheus.CounterOpts{
		Name: "relayd_index_mismatches_total", Help: "Answers of the index that differed from SpiceDB's.",
	}, func() float64 { return float64(status().Mismatches) })
	gauge := func(name, help string, value func(index.Status) float64) {
		with.NewGaugeFunc(prometheus.GaugeOpts{Name: name, Help: help}, func() float64 { return value(status()) })
	}
	gauge("relayd_index_in_use", "1 while the index answers, and 0 while SpiceDB answers everything.", func(s index.Status) float64 {
		if s.State == index.InUse {
			return 1
		}
		return 0
	})
	gauge("relayd_index_tuples", "Tuples in the index.", func(s index.Status) float64 { return float64(s.Tuples) })
	gauge("relayd_index_bytes", "Memory that the index holds.", func(s index.Status) float64 { return float64(s.Bytes) })
	gauge("relayd_index_lag_seconds", "How long the index has lacked something that SpiceDB holds.", func(s index.Status) float64 { return s.Lag.Seconds() })
	return m
}

func (m *metrics) answered(q question, by Answerer) {
	m.total.Add(1)
	if by == ByIndex {
		m.byIndex[q].Inc()
	} else {
		m.bySpiceDB[q].Inc()
	}
}

// decided counts a decision and returns it.
func (m *metrics) decided(d tuples.Decision) tuples.Decision {
	switch {
	case d.Allowed:
		m.allowed.Inc()
	case len(d.MissingContext) > 0:
		m.conditional.Inc()
	default:
		m.denied.Inc()
	}
	return d
}
