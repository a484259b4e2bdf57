package source_test

import (
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/stretchr/testify/require"

	"github.com/relayd/relayd/internal/config"
	"github.com/relayd/relayd/internal/logtest"
	"github.com/relayd/relayd/internal/node/nodetest"
	"github.com/relayd/relayd/internal/sync/event"
	"github.com/relayd/relayd/internal/sync/intake"
	"github.com/relayd/relayd/internal/sync/source"
	"github.com/relayd/relayd/internal/sync/source/sourcetest"
)

const (
	teamSchema = "definition user {}\ndefinition team {\n relation member: user\n}"
	teamEvents = `events:
  joined: [{add: "team:ops#member@user:{data.user}"}]
  left: [{remove: "team:ops#member@user:{data.user}"}]
  subject_joined: [{add: "team:{event.subject}#member@user:{data.user}"}]
  members.saved: [{set: "team:{data.row.id}#member", to: "user:{data.row.user}"}]
  members.deleted: [{delete: "team:{data.row.id}"}]
`
	noon = "2026-01-02T12:00:00Z"
)

func startNode(t *testing.T) nodetest.Node {
	return nodetest.Start(t, nodetest.Options(t, nodetest.Pack(t, teamSchema, teamEvents)))
}

// members spells the tuples of the team ops.
func members(users ...string) []string {
	texts := []string{}
	for _, user := range users {
		texts = append(texts, "team:ops#member@user:"+user)
	}
	return texts
}

// about makes a structured event. They all have one time.
func about(eventType, user string) string {
	return fmt.Sprintf(`{"specversion":"1.0","source":"test","id":%q,"type":%q,"time":%q,"data":{"user":%q}}`, rand.Text(), eventType, noon, user)
}

func readSources(text string) ([]source.Config, error) {
	section, err := config.Parse("relayd.yaml", []byte(text))
	if err != nil {
		return nil, err
	}
	return source.Read(section)
}

// A running is one source at work.
type running struct {
	*source.Set
	t       *testing.T
	metrics *prometheus.Registry
	stop    func()

	// ahead is added to the source's clock.
	ahead atomic.Int64
	log   logtest.Buffer
}

func run(t *testing.T, to source.Intake, settings string) *running {
	t.Helper()
	configs, err := readSources(sourcetest.Name + ": {" + settings + "}")
	require.NoError(t, err)
	r := &running{t: t, metrics: prometheus.NewRegistry()}
	r.Set = source.New(configs, source.Options{
		Intake: to, Log: slog.New(slog.NewTextHandler(&r.log, nil)), Metrics: r.metrics,
		Now: func() time.Time { return time.Now().Add(time.Duration(r.ahead.Load())) },
	})
	ctx, cancel := context.WithCancel(t.Context())
	var work sync.WaitGroup
	work.Go(func() { r.Run(ctx) })
	r.stop = func() { cancel(); work.Wait() }
	t.Cleanup(func() {
		if r.stop(); t.Failed() {
			t.Log(r.log.String())
		}
	})
	return r
}

func (r *running) status() source.Status { return r.Statuses()[0] }

func (r *running) awaitError(part string) {
	r.t.Helper()
	await(r.t, func() bool { return bytes.Contains([]byte(r.status().Error), []byte(part)) })
}

// metric reads a series of the source, by its name and, if it has one, its outcome.
func (r *running) metric(name, outcome string) float64 {
	r.t.Helper()
	families, err := r.metrics.Gather()
	require.NoError(r.t, err)
	for _, family := range families {
		for _, m := range family.GetMetric() {
			labels := map[string]string{}
			for _, label := range m.GetLabel() {
				labels[label.GetName()] = label.GetValue()
			}
			if family.GetName() == name && labels["source"] == sourcetest.Name && labels["outcome"] == outcome {
				return m.GetGauge().GetValue() + m.GetCounter().GetValue()
			}
		}
	}
	require.Fail(r.t, "no such metric", name)
	return 0
}

func (r *running) count(outcome string) int {
	return int(r.metric("relayd_source_events_total", outcome))
}

// await polls on the test's own goroutine, so that the condition may fail the test.
func await(t *testing.T, condition func() bool) {
	t.Helper()
	deadline := time.After(90 * time.Second)
	for !condition() {
		select {
		case <-deadline:
			require.Fail(t, "the condition never held")
		case <-time.After(20 * time.Millisecond):
		}
	}
}

func drain(t *testing.T, b interface{ Waiting() int }) {
	t.Helper()
	await(t, func() bool { return b.Waiting() == 0 })
}

// A faultyIntake fails while it is down.
type faultyIntake struct {
	source.Intake
	down     atomic.Bool
	refusals atomic.Int64
}

func (f *faultyIntake) Submit(ctx context.Context, from intake.Sender, deliveries []event.Delivery) (intake.Receipt, error) {
	if f.down.Load() {
		f.refusals.Add(1)
		return intake.Receipt{}, errors.New("the ledger is down")
	}
	return f.Intake.Submit(ctx, from, deliveries)
}

func onEveryBroker(t *testing.T, test func(*testing.T, sourcetest.Broker)) {
	t.Parallel()
	for kind, start := range sourcetest.Brokers {
		t.Run(kind, func(t *testing.T) {
			t.Parallel()
			test(t, start(t))
		})
	}
}

func TestNothingIsAcknowledgedUntilItIsDurableAndTheWaitShowsAsLag(t *testing.T) {
	onEveryBroker(t, func(t *testing.T, b sourcetest.Broker) {
		n := startNode(t)
		faulty := &faultyIntake{Intake: n.Intake}
		faulty.down.Store(true)
		b.Publish(about("joined", "ana"), about("joined", "bo"))
		r := run(t, faulty, b.Settings())
		await(t, func() bool { return faulty.refusals.Load() > 1 && r.status().Pending == 2 })
		r.ahead.Store(int64(time.Hour))
		require.Equal(t, 2, b.Waiting())
		require.Equal(t, "the ledger is down", r.status().Error)
		require.GreaterOrEqual(t, r.metric("relayd_source_lag_seconds", ""), 3599.0)
		require.InDelta(t, 2, r.metric("relayd_source_pending", ""), 0)
		require.Zero(t, r.status().LastEvent)

		faulty.down.Store(false)
		drain(t, b)
		require.Equal(t, members("ana", "bo"), n.Tuples())
		await(t, func() bool {
			s := r.status()
			return s == source.Status{Name: sourcetest.Name, Kind: s.Kind, Connected: true, LastEvent: s.LastEvent}
		})
		require.NotZero(t, r.status().LastEvent)
		require.Equal(t, 2, r.count("applied"))
	})
}

func TestASourceWaitsForABrokerThatIsDownAtTheStart(t *testing.T) {
	onEveryBroker(t, func(t *testing.T, b sourcetest.Broker) {
		n, settings := startNode(t), b.Settings()
		b.Publish(about("joined", "ana"))
		b.Stop()
		r := run(t, n.Intake, settings)
		r.awaitError("connect")
		require.Zero(t, r.metric("relayd_source_connected", ""))
		b.Restart()
		drain(t, b)
		require.Equal(t, members("ana"), n.Tuples())
		await(t, func() bool { return r.metric("relayd_source_connected", "") == 1 })
	})
}

func TestReplicasShareASourceAndOneCarriesOnAlone(t *testing.T) {
	onEveryBroker(t, func(t *testing.T, b sourcetest.Broker) {
		n := startNode(t)
		replicas := []*running{run(t, n.Intake, b.Settings()+", batch: 7"), run(t, n.Intake, b.Settings()+", batch: 5")}
		var joins, stay []string
		for i := 100; i < 200; i++ {
			joins, stay = append(joins, about("joined", fmt.Sprint(i))), append(stay, fmt.Sprint(i))
		}
		b.Publish(joins...)
		drain(t, b)
		require.Equal(t, members(stay...), n.Tuples())

		busier := 0
		if replicas[1].count("applied") > replicas[0].count("applied") {
			busier = 1
		}
		replicas[busier].stop()
		b.Publish(about("left", "100"))
		drain(t, b)
		require.Equal(t, members(stay[1:]...), n.Tuples())
	})
}

func TestATypeWithNoRuleIsIgnoredOnlyWhereTheStreamIsShared(t *testing.T) {
	onEveryBroker(t, func(t *testing.T, b sourcetest.Broker) {
		n := startNode(t)
		_, isOutbox := b.(*sourcetest.Outbox)
		outcomes := map[bool]string{true: "ignored", false: "rejected"}
		for settings, outcome := range map[string]string{"": outcomes[!isOutbox], fmt.Sprint(", shared: ", isOutbox): outcomes[isOutbox]} {
			r := run(t, n.Intake, b.Settings()+settings)
			b.Publish(about("invoice.paid", "ana"))
			drain(t, b)
			r.stop()
			require.Positive(t, r.count(outcome), settings)
		}
	})
}
