package node

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"strings"

	"github.com/relayd/relayd/internal/sync/event"
	"github.com/relayd/relayd/internal/sync/intake"
	"github.com/relayd/relayd/internal/sync/ledger"
	"github.com/relayd/relayd/schema"
)

// LoadDemo sends the demo events of the packs that have any. Doing so again changes nothing.
func (n *Node) LoadDemo(ctx context.Context, packs []*schema.Pack) error {
	for _, pack := range packs {
		text, err := pack.Text(schema.DemoFile)
		if errors.Is(err, fs.ErrNotExist) {
			continue
		}
		if err != nil {
			return err
		}
		var deliveries []event.Delivery
		var lines []int
		for i, line := range strings.Split(text, "\n") {
			if strings.TrimSpace(line) != "" {
				deliveries, lines = append(deliveries, event.Parse([]byte(line))), append(lines, i+1)
			}
		}
		receipt, err := n.Intake.Submit(ctx, intake.Sender{Actor: "demo"}, deliveries)
		if err != nil {
			return fmt.Errorf("load %s: %w", pack.Path(schema.DemoFile), err)
		}
		for i, result := range receipt.Results {
			if result.Outcome == ledger.Rejected {
				return fmt.Errorf("%s:%d: %s", pack.Path(schema.DemoFile), lines[i], result.Reason)
			}
		}
	}
	return nil
}
