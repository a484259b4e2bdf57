// Command relayd is a relationship-based authorization server, and the client for one.
package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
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
	addGroup(root, "Run a server:", []*cobra.Command{newServeCommand()}, packCommands(), sourceCommands())
	addGroup(root, "Ask a server:", questionCommands(), recordCommands())
	addGroup(root, "Change and repair:", syncCommands(), keyCommands())
	root.AddCommand(newVersionCommand())
	root.InitDefaultCompletionCmd()
	for _, cmd := range root.Commands() {
		refuseUnknownCommands(cmd)
		shareExamples(cmd)
	}
	return root
}

// shareExamples gives each subcommand that has no examples those of its parent that are about it.
func shareExamples(parent *cobra.Command) {
	for _, sub := range parent.Commands() {
		if sub.Example == "" {
			lines := slices.DeleteFunc(strings.Split(parent.Example, "\n"), func(line string) bool { return !strings.Contains(line, sub.CommandPath()) })
			sub.Example = strings.Join(lines, "\n")
		}
	}
}

func addGroup(root *cobra.Command, title string, commands ...[]*cobra.Command) {
	root.AddGroup(&cobra.Group{ID: title, Title: title})
	for _, cmd := range slices.Concat(commands...) {
		cmd.GroupID = title
		root.AddCommand(cmd)
	}
}

// refuseUnknownCommands makes a misspelled subcommand an error. Left alone, cobra prints help and exits
// with 0, which a script takes for success.
func refuseUnknownCommands(cmd *cobra.Command) {
	var names []string
	for _, sub := range cmd.Commands() {
		names = append(names, sub.Name())
		refuseUnknownCommands(sub)
	}
	if cmd.Runnable() {
		return
	}
	cmd.Args = cobra.ArbitraryArgs
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if len(args) == 0 {
			return cmd.Help()
		}
		return fmt.Errorf("%s has no command %q; it has %s", cmd.CommandPath(), args[0], strings.Join(names, ", "))
	}
}

func newVersionCommand() *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:     "version",
		Short:   "Print the version",
		Example: "  relayd version --json",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			build := struct {
				Version  string `json:"version"`
				SpiceDB  string `json:"spicedb"`
				Go       string `json:"go"`
				Platform string `json:"platform"`
			}{buildVersion(), moduleVersion("github.com/authzed/spicedb"), runtime.Version(), runtime.GOOS + "/" + runtime.GOARCH}
			if asJSON {
				return json.NewEncoder(cmd.OutOrStdout()).Encode(build)
			}
			_, err := fmt.Fprintf(cmd.OutOrStdout(), "relayd %s (SpiceDB %s, %s, %s)\n", build.Version, build.SpiceDB, build.Go, build.Platform)
			return err
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	return cmd
}

func moduleVersion(path string) string {
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, module := range info.Deps {
			if module.Path == path {
				return module.Version
			}
		}
	}
	return "unknown"
}

func buildVersion() string {
	if info, ok := debug.ReadBuildInfo(); ok && version == "" {
		return info.Main.Version
	}
	return version
}
