package gateway

import (
	"errors"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"google.golang.org/grpc/codes"
)

// latencyBuckets span a check from the index and a large lookup by SpiceDB.
var latencyBuckets = []float64{.00005, .0001, .00025, .0005, .001, .0025, .005, .01, .025, .05, .1, .25, .5, 1, 2.5, 10}

type requestMetrics struct {
	requests *prometheus.CounterVec
	latency  *prometheus.HistogramVec
}

func (s *Server) registerMetrics(registry *prometheus.Registry) {
	s.metrics.requests = register(registry, prometheus.NewCounterVec(prometheus.CounterOpts{
		Name: "relayd_requests_total", Help: "Finished requests, by gRPC method or HTTP route, and by code.",
	}, []string{"protocol", "method", "code"}))
	s.metrics.latency = register(registry, prometheus.NewHistogramVec(prometheus.HistogramOpts{
		Name: "relayd_request_duration_seconds", Help: "Time from a request's headers to its answer. Watches are left out.", Buckets: latencyBuckets,
	}, []string{"protocol", "method"}))
	gauge := func(name, help string, labels prometheus.Labels, value func() float64) {
		register(registry, prometheus.NewGaugeFunc(prometheus.GaugeOpts{Name: name, Help: help, ConstLabels: labels}, value))
	}
	gauge("relayd_requests_in_flight", "Requests being served, without watches.", nil, func() float64 { return float64(s.keyed.used.Load() + s.keyless.used.Load()) })
	gauge("relayd_watches_open", "Open watches of SpiceDB's API.", nil, func() float64 { return float64(s.watches.used.Load()) })
	gauge("relayd_build_info", "Always 1.", prometheus.Labels{"version": s.version}, func() float64 { return 1 })
	gauge("relayd_ready", "1 if /readyz answers 200, else 0.", nil, func() float64 {
		if s.ready() != nil {
			return 0
		}
		return 1
	})
	register(registry, collectors.NewGoCollector())
	register(registry, collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
}

// register returns the collector that is in the registry, which an earlier gateway of the node may have put there.
func register[C prometheus.Collector](registry *prometheus.Registry, collector C) C {
	err := registry.Register(collector)
	if twice, ok := errors.AsType[prometheus.AlreadyRegisteredError](err); ok {
		return twice.ExistingCollector.(C)
	} else if err != nil {
		panic(err) // a bug in a metric's definition
	}
	return collector
}

// series are an endpoint's own metrics, found at their first use so that a call looks up no labels.
type series struct {
	byCode  [codes.Unauthenticated + 1]atomic.Pointer[prometheus.Counter]
	once    sync.Once
	latency prometheus.Observer
}

func (e *endpoint) count(m requestMetrics, code codes.Code, took time.Duration) {
	if int(code) >= len(e.series.byCode) {
		code = codes.Unknown
	}
	counter := e.series.byCode[code].Load()
	if counter == nil {
		counter = new(m.requests.WithLabelValues(e.protocol, e.name, codeName(code)))
		e.series.byCode[code].Store(counter)
	}
	(*counter).Inc()
	if !e.endless {
		e.series.once.Do(func() { e.series.latency = m.latency.WithLabelValues(e.protocol, e.name) })
		e.series.latency.Observe(took.Seconds())
	}
}

func (s *Server) serveMetrics() func(http.ResponseWriter, *http.Request) error {
	// One collector that fails, say because the database is down, must not hide the rest.
	handler := promhttp.HandlerFor(s.node.Options.Metrics, promhttp.HandlerOpts{ErrorHandling: promhttp.ContinueOnError})
	return func(w http.ResponseWriter, r *http.Request) error {
		handler.ServeHTTP(w, r)
		return nil
	}
}
