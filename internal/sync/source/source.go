// Package source reads events from where an application leaves them: an outbox table, NATS JetStream, Kafka,
// or a webhook.
//
// A source acknowledges a message only after the intake has made its events durable, as applied or as
// rejected. So a crash repeats events and loses none, and a bad event holds up no other.
package source

import (
	"context"
	"log/slog"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/relayd/relayd/internal/sync/event"
	"github.com/relayd/relayd/internal/sync/intake"
)

// An Intake takes in events, as [intake.Service] does.
type Intake interface {
	Submit(ctx context.Context, from intake.Sender, deliveries []event.Delivery) (intake.Receipt, error)
}

// Options are what the sources work with.
type Options struct {
	Intake  Intake
	Log     *slog.Logger
	Metrics prometheus.Registerer
	Now     func() time.Time
}

// A Set is the configured sources. A nil Set has none.
type Set struct{ sources []*source }

// A source is one entry of the configuration, at work.
type source struct {
	Config
	intake Intake
	log    *slog.Logger
	health *health
}

// New prepares sources. Their webhooks work at once, and the others once [Set.Run] runs.
func New(configs []Config, o Options) *Set {
	set := &Set{}
	for _, c := range configs {
		log := o.Log.With("source", c.Name)
		set.sources = append(set.sources, &source{Config: c, intake: o.Intake, log: log, health: newHealth(c, log, o)})
	}
	return set
}

// Run reads every source until ctx ends. A source that fails keeps trying, and says why in its status.
func (s *Set) Run(ctx context.Context) {
	var running sync.WaitGroup
	for _, one := range s.all() {
		if one.connect != nil {
			running.Go(func() { one.run(ctx) })
		}
	}
	running.Wait()
}

// Statuses reports on every source, in the order of the configuration.
func (s *Set) Statuses() []Status {
	var statuses []Status
	for _, one := range s.all() {
		statuses = append(statuses, one.health.status())
	}
	return statuses
}

func (s *Set) all() []*source {
	if s == nil {
		return nil
	}
	return s.sources
}

// origin is the CloudEvents source of the events that name none.
func (s *source) origin() string { return "sources/" + s.Name }

// submit hands events to the intake, and accounts for what became of them.
func (s *source) submit(ctx context.Context, deliveries []event.Delivery) (intake.Receipt, error) {
	if len(deliveries) == 0 {
		return intake.Receipt{}, nil
	}
	receipt, err := s.intake.Submit(ctx, intake.Sender{Actor: "source:" + s.Name, SharedStream: s.shared}, deliveries)
	if err == nil {
		s.health.settled(receipt.Results)
	}
	return receipt, err
}
