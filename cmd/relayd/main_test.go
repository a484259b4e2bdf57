package main

import (
	"os"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
	"github.com/spf13/cobra"
	"github.com/stretchr/testify/assert"
)

// TestMain lets the scripts under testdata run this test binary as relayd.
func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"relayd": func() { os.Exit(run()) }})
}

func TestCommandsWithArgumentsHaveExamples(t *testing.T) {
	var visit func(*cobra.Command)
	visit = func(cmd *cobra.Command) {
		if cmd.Name() == "completion" || cmd.Hidden {
			return
		}
		if takesArguments := cmd.Use != cmd.Name(); takesArguments {
			assert.Contains(t, cmd.Example, cmd.CommandPath())
		}
		for _, sub := range cmd.Commands() {
			visit(sub)
		}
	}
	visit(newRootCommand())
}
