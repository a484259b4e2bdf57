// Command relayd is a relationship-based authorization server, and the client for one.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"runtime/debug"
	"slices"
	"syscall"

	"github.com/spf13/cobra"
)

// version is set by release builds.
var version string

// errNo ends a command with status 1 and no message: it worked, and the answer that it printed is no.
var errNo = errors.New("no")

func main() { os.Exit(run()) }

func run() int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop) // a second signal ends the process at once
	switch err := newRootCommand().ExecuteContext(ctx); {
	case err == nil:
		return 0
	case errors.Is(err, errNo):
		return 1
	default:
		fmt.Fprintln(os.Stderr, "relayd:", err)
		return 2
	}
}

func newRootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:               "relayd",
		Short:             "An authorization server that keeps itself in step with your events",
		Long:              "relayd turns an application's events into relationship tuples, and answers permission checks\nand filtered lists over REST and gRPC.\n\nEvery flag is also a variable: --data-dir is RELAYD_DATA_DIR.",
		Example:           "  relayd serve --demo\n  relayd check user:ana read project:rehab",
		Version:           buildVersion(),
		SilenceUsage:      true,
		SilenceErrors:     true,
		PersistentPreRunE: func(cmd *cobra.Command, _ []string) error { return flagsFromEnvironment(cmd.Flags()) },
	}
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		return fmt.Errorf("%w; see %s --help", err, cmd.CommandPath())
	})
	root.AddCommand(slices.Concat(
		[]*cobra.Command{newServeCommand()}, questionCommands(), packCommands(), syncCommands(),
		sourceCommands(), keyCommands(), recordCommands(),
	)...)
	return root
}

func buildVersion() string {
	if info, ok := debug.ReadBuildInfo(); ok && version == "" {
		return info.Main.Version
	}
	return version
}
