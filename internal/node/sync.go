package node

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/spf13/pflag"

	"github.com/relayd/relayd/internal/sync/event"
	"github.com/relayd/relayd/internal/sync/intake"
	"github.com/relayd/relayd/internal/sync/ledger"
)

// SyncOptions configure the write path.
type SyncOptions struct {
	// Retention is how long the ledger keeps what it need not keep for good. Zero prunes nothing.
	Retention time.Duration
}

// minRetention outlasts the last writes that SpiceDB's SQLite file may lose to a power cut.
const minRetention = time.Minute

// Flags declares the options as flags.
func (o *SyncOptions) Flags(flags *pflag.FlagSet) {
	flags.DurationVar(&o.Retention, "ledger-retention", 7*24*time.Hour, "how long the ledger keeps applied entries and superseded events; 0 keeps all")
}

// startSync sets Intake and puts the packs in force.
func (n *Node) startSync(ctx context.Context, applied func(context.Context, int64)) error {
	o := n.Options
	if o.Sync.Retention != 0 && o.Sync.Retention < minRetention {
		return errors.New("--ledger-retention must be at least 1m, or 0 to keep everything")
	}
	events := promauto.With(o.Metrics).NewCounterVec(prometheus.CounterOpts{
		Name: "relayd_events_total", Help: "Events acknowledged, by outcome.",
	}, []string{"outcome"})
	counters := map[ledger.Outcome]prometheus.Counter{}
	for _, outcome := range []ledger.Outcome{ledger.Applied, ledger.Duplicate, ledger.Stale, ledger.Ignored, ledger.Rejected} {
		counters[outcome] = events.WithLabelValues(string(outcome))
	}
	o.Metrics.MustRegister(waitingCollector{n.Ledger})
	n.Intake = intake.New(intake.Options{
		Ledger: n.Ledger, Tracker: n.Tracker, Committed: n.Applier.Wake, Failure: n.Applier.Failure, Applied: applied,
		Answered: n.Query.Answered, Now: o.Now,
		Settled: func(_ intake.Sender, _ event.Event, outcome ledger.Outcome) { counters[outcome].Inc() },
	})
	n.Go(n.Intake.Run)
	if o.Sync.Retention > 0 {
		n.Go(n.keepPruning)
	}
	if o.Packs == nil {
		_, err := n.Intake.Reload(ctx)
		return err
	}
	inForce, err := n.Intake.UsePacks(ctx, o.Packs, intake.PackPolicy{Revert: o.PackPolicy.Revert})
	if stranded, found := errors.AsType[*ledger.StrandedError](err); found {
		if !o.PackPolicy.DropStranded {
			return fmt.Errorf("%w\nNothing was changed. Remove them under the old packs, or start once with --drop-stranded to delete them", err)
		}
		o.Log.Warn("deleting tuples, as --drop-stranded asks", "reason", stranded.Error())
		inForce, err = n.Intake.UsePacks(ctx, o.Packs, o.PackPolicy)
	}
	if err == nil && !inForce {
		o.Log.Warn("these packs have been superseded, so the newer ones in the ledger stay in force; start once with --revert-packs to go back")
	}
	return err
}

var waitingMetric = prometheus.NewDesc("relayd_rejected_events_waiting",
	"Rejected events that wait to be replayed or discarded, by whether they would have removed something.", []string{"removes"}, nil)

// A waitingCollector asks the ledger at each scrape, since other replicas reject and discard events too.
type waitingCollector struct{ ledger *ledger.Ledger }

func (waitingCollector) Describe(to chan<- *prometheus.Desc) { to <- waitingMetric }

func (c waitingCollector) Collect(to chan<- prometheus.Metric) {
	ctx, cancel := context.WithTimeout(context.Background(), 3*time.Second)
	defer cancel()
	// While the database is away the series are absent, and the other metrics still get through.
	if waiting, err := c.ledger.Waiting(ctx); err == nil {
		to <- prometheus.MustNewConstMetric(waitingMetric, prometheus.GaugeValue, float64(waiting.Removals), "true")
		to <- prometheus.MustNewConstMetric(waitingMetric, prometheus.GaugeValue, float64(waiting.All-waiting.Removals), "false")
	}
}
