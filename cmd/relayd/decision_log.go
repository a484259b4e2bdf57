package main

import (
	"github.com/spf13/pflag"

	"github.com/relayd/relayd/gateway"
	"github.com/relayd/relayd/internal/node"
)

// A decisionLog writes the server's answers as JSON lines.
type decisionLog struct{}

func (*decisionLog) flags(*pflag.FlagSet) {}

// open returns the gateway's observer, or nil if the log is off.
func (*decisionLog) open(*node.Node) (func(gateway.Call), error) { return nil, nil }

// close runs after the calls have drained and before the node closes.
func (*decisionLog) close() error { return nil }
