package main

import (
	"github.com/spf13/pflag"

	"github.com/relayd/relayd/internal/config"
	"github.com/relayd/relayd/internal/node"
	"github.com/relayd/relayd/internal/sync/source"
)

// A configFile is the file of --config.
type configFile struct {
	path    string
	sources []source.Config
}

func (c *configFile) flags(flags *pflag.FlagSet) {
	flags.StringVar(&c.path, "config", "", "YAML `file` with the sources of events, and any of these flags by its name")
}

// load reads the file, and sets the flags that neither the command line nor a variable has.
func (c *configFile) load(flags *pflag.FlagSet) error {
	if c.path == "" {
		return nil
	}
	file, err := config.Read(c.path)
	if err != nil {
		return err
	}
	fields := config.FlagFields(flags)
	delete(fields, "config")
	delete(fields, "help")
	fields["sources"] = func(section config.Value) (err error) {
		c.sources, err = source.Read(section)
		return err
	}
	return fields.Read(file)
}

// startSources starts the file's sources, which stop when the node closes.
func (c *configFile) startSources(n *node.Node) (*source.Set, error) {
	set := source.New(c.sources, source.Options{Intake: n.Intake, Log: n.Options.Log, Metrics: n.Options.Metrics, Now: n.Options.Now})
	n.Go(set.Run)
	return set, nil
}
