package node

import (
	"context"

	"github.com/spf13/pflag"

	"github.com/relayd/relayd/internal/query"
)

// IndexOptions configure who answers questions.
type IndexOptions struct{}

// Flags declares the options as flags.
func (*IndexOptions) Flags(*pflag.FlagSet) {}

// startQuery sets Query, and returns what an acknowledgement waits for once SpiceDB holds its position.
func (n *Node) startQuery() (func(context.Context, int64), error) {
	n.Query = query.New(n.Engine, n.Tracker)
	return func(context.Context, int64) {}, nil
}
