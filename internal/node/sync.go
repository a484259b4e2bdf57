package node

import (
	"context"
	"errors"
	"fmt"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/spf13/pflag"

	"github.com/relayd/relayd/internal/sync/event"
	"github.com/relayd/relayd/internal/sync/intake"
	"github.com/relayd/relayd/internal/sync/ledger"
)

// SyncOptions configure the write path.
type SyncOptions struct{}

// Flags declares the options as flags.
func (*SyncOptions) Flags(*pflag.FlagSet) {}

// startSync sets Intake and puts the packs in force.
func (n *Node) startSync(ctx context.Context, applied func(context.Context, int64)) error {
	o := n.Options
	events := promauto.With(o.Metrics).NewCounterVec(prometheus.CounterOpts{
		Name: "relayd_events_total", Help: "Events acknowledged, by outcome.",
	}, []string{"outcome"})
	n.Intake = intake.New(intake.Options{
		Ledger: n.Ledger, Tracker: n.Tracker, Committed: n.Applier.Wake, Applied: applied, Now: o.Now,
		Settled: func(_ intake.Sender, _ event.Event, outcome ledger.Outcome) {
			events.WithLabelValues(string(outcome)).Inc()
		},
	})
	n.Go(n.Intake.Run)
	if o.Packs == nil {
		_, err := n.Intake.Reload(ctx)
		return err
	}
	inForce, err := n.Intake.UsePacks(ctx, o.Packs, o.PackPolicy)
	if _, stranded := errors.AsType[*ledger.StrandedError](err); stranded {
		return fmt.Errorf("%w\nNothing was changed. Remove them under the old packs, or start once with --drop-stranded to delete them", err)
	}
	if err == nil && !inForce {
		o.Log.Warn("these packs have been superseded, so the newer ones in the ledger stay in force; start once with --revert-packs to go back")
	}
	return err
}
