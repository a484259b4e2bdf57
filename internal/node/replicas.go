package node

import (
	"context"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/relayd/relayd/internal/database"
	"github.com/relayd/relayd/internal/engine"
	"github.com/relayd/relayd/internal/freshness"
	"github.com/relayd/relayd/internal/sync/applier"
)

const (
	// slowPoll only makes up for a lost signal. fastPoll is for CockroachDB, which carries none.
	slowPoll = 250 * time.Millisecond
	fastPoll = 20 * time.Millisecond

	renewEvery = time.Minute
)

// poll is how often this replica must read to learn of what the others do.
func (n *Node) poll() time.Duration {
	if shared, ok := n.DB.(*database.Postgres); ok && shared.IsCockroach() {
		return fastPoll
	}
	return slowPoll
}

// prepareReplica sets Tracker and Applier, and returns what starts them once Intake is set.
func (n *Node) prepareReplica(ctx context.Context) (start func(), err error) {
	if n.Tracker, err = freshness.New(ctx, n.Engine, n.trackerOptions()); err != nil {
		return nil, err
	}
	options := applier.Options{Poll: time.Second, Log: n.Options.Log}
	var work []func(context.Context)
	if shared, ok := n.DB.(*database.Postgres); ok {
		options.Poll, options.TakeoverAfter = n.poll(), n.Options.Store.TakeoverAfter
		work = append(work, n.followPacks)
		if !shared.IsCockroach() {
			committed := database.NewSignal("relayd_committed", func() { n.Applier.Nudge() })
			applied := database.NewSignal("relayd_applied", func() {
				if !n.Applier.Active() {
					n.Tracker.Nudge()
				}
			})
			options.Committed, options.Applied = committed.Raise, applied.Raise
			work = append(work, func(ctx context.Context) { shared.Relay(ctx, committed, applied) })
			work = append(work, func(ctx context.Context) { n.keepStatistics(ctx, shared) })
		}
	}
	n.Applier = applier.New(n.Ledger, n.Engine, n.Tracker, options)
	n.measureApplier()
	return func() {
		for _, run := range append(work, n.Tracker.Run, n.Applier.Run) {
			n.Go(run)
		}
	}, nil
}

func (n *Node) trackerOptions() freshness.Options {
	o := n.Options
	options := freshness.Options{Store: n.Ledger.Store(), Head: n.Ledger.Head, Vouch: n.Ledger.Vouch, MaxStaleness: o.MaxStaleness, Poll: n.poll()}
	if o.Store.External() {
		options.RenewEvery = renewEvery // the SQLite datastore renews its own head
	}
	if o.Store.SpiceDB.Endpoint != "" {
		options.NextExpiry = n.Ledger.NextExpiry // the embedded SpiceDB caches no answers
	}
	return options
}

func (n *Node) measureApplier() {
	metrics := promauto.With(n.Options.Metrics)
	metrics.NewGaugeFunc(prometheus.GaugeOpts{
		Name: "relayd_applier_lag_seconds", Help: "How long this replica has known of a ledger entry that SpiceDB does not hold.",
	}, func() float64 { return n.Applier.Lag().Seconds() })
	metrics.NewGaugeFunc(prometheus.GaugeOpts{
		Name: "relayd_applier_active", Help: "1 if this replica is the one that writes to SpiceDB.",
	}, func() float64 {
		if n.Applier.Active() {
			return 1
		}
		return 0
	})
}

// keepStatistics spares a fast-growing database the minute that autovacuum may take to notice. Until
// then PostgreSQL plans for empty tables, and reads every tuple to delete one.
func (n *Node) keepStatistics(ctx context.Context, db *database.Postgres) {
	tables := []string{"relayd_tuples", "relayd_events"}
	if n.Options.Store.SpiceDB.Endpoint == "" {
		tables = append(tables, engine.PostgresTables...)
	}
	for {
		select {
		case <-ctx.Done():
			return
		case <-time.After(time.Second):
		}
		if n.Applier.Active() {
			_ = db.AnalyzeGrown(ctx, tables) // Autovacuum gets there too.
		}
	}
}

// followPacks takes up the packs that another replica has put in force, even if no event comes here.
func (n *Node) followPacks(ctx context.Context) {
	var reported int64
	for {
		select {
		case <-ctx.Done():
			return
		case <-time.After(slowPoll):
		}
		view := n.Tracker.Latest()
		if view == nil || view.Cursor.Schema <= n.Intake.Catalog().Position {
			continue
		}
		if catalog, err := n.Intake.Reload(ctx); err == nil {
			n.Options.Log.Info("took up the packs that another replica put in force", "position", catalog.Position)
		} else if ctx.Err() == nil && reported != view.Cursor.Schema {
			reported = view.Cursor.Schema
			n.Options.Log.Error("cannot take up the packs that another replica put in force", "error", err)
		}
	}
}
