package node

import (
	"context"
	"fmt"
	"time"

	"github.com/relayd/relayd/internal/sync/ledger"
	"github.com/relayd/relayd/internal/sync/verify"
)

const (
	// The first pruning waits until the start is over.
	firstPruning = time.Minute
	pruneEvery   = time.Hour

	recoveryPatience = 30 * time.Second
	recoveryPoll     = 20 * time.Millisecond
)

// Verify compares the ledger with SpiceDB. After a repair it returns once this replica is ready again.
func (n *Node) Verify(ctx context.Context, options verify.Options) (verify.Report, error) {
	service := verify.Service{Ledger: n.Ledger, Engine: n.Engine, Tracker: n.Tracker, Intake: n.Intake, Life: n.life}
	report, err := service.Verify(ctx, options)
	if err != nil || !report.Repaired {
		return report, err
	}
	n.Options.Log.Warn("repaired SpiceDB", "actor", options.Actor, "missing", report.Missing, "extra", report.Extra,
		"changed", report.Changed, "adopted", report.Adopted, "position", report.Position)
	n.Applier.Wake()
	ctx, cancel := context.WithTimeout(ctx, recoveryPatience)
	defer cancel()
	for {
		unready := n.Ready()
		if unready == nil {
			return report, nil
		}
		select {
		case <-ctx.Done():
			return report, fmt.Errorf("SpiceDB is repaired, but this replica is not ready: %w", unready)
		case <-time.After(recoveryPoll):
		}
	}
}

// Prune deletes what the ledger has kept for longer than the retention, and no longer needs.
func (n *Node) Prune(ctx context.Context) (ledger.Pruned, error) {
	view := n.Tracker.Latest()
	if view == nil || n.Ready() != nil {
		return ledger.Pruned{}, nil //nolint:nilerr // SpiceDB may need the old entries to catch up.
	}
	return n.Ledger.Prune(ctx, n.Options.Now().Add(-n.Options.Sync.Retention), view.Cursor.Position)
}

func (n *Node) keepPruning(ctx context.Context) {
	for pause := firstPruning; ; pause = pruneEvery {
		select {
		case <-ctx.Done():
			return
		case <-time.After(min(pause, n.Options.Sync.Retention)):
		}
		if pruned, err := n.Prune(ctx); err != nil && ctx.Err() == nil {
			n.Options.Log.Error("cannot prune the ledger", "error", err)
		} else if pruned != (ledger.Pruned{}) {
			n.Options.Log.Info("pruned the ledger", "entries", pruned.Entries, "events", pruned.Events)
		}
	}
}
