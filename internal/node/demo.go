package node

import (
	"context"
	"fmt"

	"github.com/relayd/relayd/internal/sync/intake"
	"github.com/relayd/relayd/internal/sync/ledger"
	"github.com/relayd/relayd/schema"
)

// LoadDemo sends the demo events of the packs that have any. Doing so again changes nothing.
func (n *Node) LoadDemo(ctx context.Context, packs []*schema.Pack) error {
	for _, pack := range packs {
		deliveries, places, err := pack.Demo()
		if err != nil {
			return err
		}
		if len(deliveries) == 0 {
			continue
		}
		receipt, err := n.Intake.Submit(ctx, intake.Sender{Actor: "demo"}, deliveries)
		if err != nil {
			return fmt.Errorf("load %s: %w", pack.Path(schema.DemoFile), err)
		}
		for i, result := range receipt.Results {
			if result.Outcome == ledger.Rejected {
				return fmt.Errorf("%s: %s", places[i], result.Reason)
			}
		}
	}
	return nil
}
