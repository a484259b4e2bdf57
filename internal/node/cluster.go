package node

import (
	"context"
	"fmt"

	"github.com/relayd/relayd/internal/engine"
	"github.com/relayd/relayd/internal/model"
	"github.com/relayd/relayd/internal/sync/intake"
	"github.com/relayd/relayd/internal/tuples"
)

// refuseClashes keeps the packs from harming a cluster's other programs, and keeps out of the ledger a
// change of packs that the cluster would refuse, which would hold up every event after it.
func (n *Node) refuseClashes(ctx context.Context) error {
	o := n.Options
	existing, err := n.Engine.ReadModel(ctx)
	if err != nil {
		return err
	}
	// Read second, the packs in force have all that another replica can have written.
	inForce, err := intake.New(intake.Options{Ledger: n.Ledger}).Reload(ctx)
	if err != nil {
		return err
	}
	if !engine.HasHostedLedger(existing) {
		// The applier is about to write the packs in force to a cluster where none of this is relayd's.
		none, err := model.Compile("", "")
		if err != nil {
			return err
		}
		if _, err := engine.JointSchema(existing, none, inForce.Model); err != nil {
			return n.clash(err)
		}
	}
	if o.Packs == nil || o.Packs.Digest == inForce.Digest {
		return nil
	}
	if had, err := n.Ledger.HadPacks(ctx, o.Packs.Digest); err != nil || had && !o.PackPolicy.Revert {
		return err // they will not be written
	}
	joint, err := engine.JointSchema(existing, inForce.Model, o.Packs.Model)
	if err != nil {
		return n.clash(err)
	}
	// The ledger gets its own tuples out of the way, and knows of no others.
	return n.Engine.EachObstacle(ctx, model.Change{From: existing, To: joint}, func(t tuples.Tuple) error {
		if own, err := n.Ledger.Origins(ctx, []tuples.Tuple{t}); err != nil || len(own) > 0 {
			return err
		}
		return fmt.Errorf("SpiceDB at %s holds %s, which is not in the ledger and is in the way of the new packs\nNothing was changed. "+
			"Remove such tuples or, under the old packs, take them in with relayd verify --adopt", o.Store.SpiceDB.Endpoint, t)
	})
}

func (n *Node) clash(err error) error {
	return fmt.Errorf("SpiceDB at %s: %w\nNothing was changed. Choose other packs with --pack, or make the definitions agree", n.Options.Store.SpiceDB.Endpoint, err)
}
