package main

import (
	"github.com/spf13/pflag"

	"github.com/relayd/relayd/internal/node"
	"github.com/relayd/relayd/internal/sync/source"
)

// A configFile is the file of --config.
type configFile struct{}

func (*configFile) flags(*pflag.FlagSet) {}

// load reads the file, and sets the flags that neither the command line nor a variable has.
func (*configFile) load(*pflag.FlagSet) error { return nil }

// startSources starts the file's sources, which stop when the node closes.
func (*configFile) startSources(*node.Node) (*source.Set, error) { return &source.Set{}, nil }
