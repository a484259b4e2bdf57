package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/relayd/relayd/internal/packtest"
	"github.com/relayd/relayd/schema"
)

func packCommands() []*cobra.Command {
	pack := &cobra.Command{
		Use:   "pack",
		Short: "List, start, test and print role models",
		Long:  "A pack is a role model: a SpiceDB schema, and rules that turn events into its tuples.\nNone of these commands needs a server.",
		Args:  cobra.NoArgs,
		RunE:  func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	pack.AddCommand(newPackListCommand(), newPackNewCommand(), newPackTestCommand(), newPackMatrixCommand())
	return []*cobra.Command{pack}
}

// packArguments says what is missing in the words of the command's usage line.
func packArguments(valid cobra.PositionalArgs) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if valid(cmd, args) != nil {
			return fmt.Errorf("usage: %s", cmd.UseLine())
		}
		return nil
	}
}

func newPackListCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "list",
		Short:   "List the built-in packs",
		Example: "  relayd pack list",
		Args:    packArguments(cobra.NoArgs),
		RunE: func(cmd *cobra.Command, _ []string) error {
			packs, err := schema.LoadAll(nil)
			if err != nil {
				return err
			}
			table := tabwriter.NewWriter(cmd.OutOrStdout(), 0, 0, 2, ' ', 0)
			for _, pack := range packs {
				about, err := pack.About()
				if err != nil {
					return err
				}
				fmt.Fprintf(table, "%s\t%s\n", pack.Name, about.Summary)
			}
			return table.Flush()
		},
	}
}

func newPackNewCommand() *cobra.Command {
	var from string
	cmd := &cobra.Command{
		Use:     "new DIR",
		Short:   "Start a pack of your own, small or as a copy",
		Example: "  relayd pack new mypack\n  relayd pack new clinic --from sites",
		Args:    packArguments(cobra.ExactArgs(1)),
		RunE: func(cmd *cobra.Command, args []string) error {
			dir := args[0]
			if err := schema.Create(dir, from); err != nil {
				return err
			}
			if slices.Contains(schema.BuiltIn(), dir) {
				dir = "./" + dir
			}
			fmt.Fprintf(cmd.OutOrStdout(), "Created %[1]s. Edit schema.zed and events.yaml there, then:\n\n"+
				"  relayd pack test %[1]s\n  relayd pack matrix %[1]s\n  relayd serve --demo --pack %[1]s\n", dir)
			return nil
		},
	}
	cmd.Flags().StringVar(&from, "from", "", "copy this `pack`, a built-in one or a folder")
	return cmd
}

func newPackMatrixCommand() *cobra.Command {
	formats := map[string]func(packtest.Matrix, io.Writer) error{
		"table": packtest.Matrix.WriteTable, "csv": packtest.Matrix.WriteCSV, "markdown": packtest.Matrix.WriteMarkdown,
	}
	var format string
	cmd := &cobra.Command{
		Use:     "matrix NAME|DIR",
		Short:   "Compute and print which role may do what",
		Long:    "Sends the events of the pack's matrix.yaml to a throwaway store, and asks SpiceDB for every cell.",
		Example: "  relayd pack matrix sites\n  relayd pack matrix ./mypack --format csv",
		Args:    packArguments(cobra.ExactArgs(1)),
		RunE: func(cmd *cobra.Command, args []string) error {
			write, ok := formats[format]
			if !ok {
				return fmt.Errorf("--format: want table, csv or markdown; got %q", format)
			}
			pack, err := schema.Load(args[0])
			if err != nil {
				return err
			}
			matrix, err := packtest.ComputeMatrix(cmd.Context(), pack)
			if errors.Is(err, fs.ErrNotExist) {
				return fmt.Errorf("%s has no %s, which names the roles and actions; relayd pack new writes an example", args[0], schema.MatrixFile)
			}
			if err != nil {
				return err
			}
			return write(matrix, cmd.OutOrStdout())
		},
	}
	cmd.Flags().StringVar(&format, "format", "table", "table, csv or markdown")
	return cmd
}

func newPackTestCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "test NAME|DIR|FILE...",
		Short: "Run a pack's matrix, scenarios and SpiceDB validation files",
		Long: "Runs the tests on throwaway stores. A failure is printed with its file, its line and the path that\n" +
			"granted the access. The status is 1 if a test fails, and 2 if a file has a mistake.",
		Example: "  relayd pack test sites\n  relayd pack test ./mypack\n  relayd pack test ./mypack/tests/sharing.yaml",
		Args:    packArguments(cobra.MinimumNArgs(1)),
		RunE: func(cmd *cobra.Command, targets []string) error {
			var failed error
			for _, target := range targets {
				if err := testPack(cmd.Context(), cmd.OutOrStdout(), target); errors.Is(err, errNo) {
					failed = err
				} else if err != nil {
					return err
				}
			}
			return failed
		},
	}
}

func testPack(ctx context.Context, out io.Writer, target string) error {
	tests, err := packtest.Find(target)
	if err != nil {
		return err
	}
	if len(tests) == 0 {
		fmt.Fprintf(out, "%s loads, but has no tests: add %s, or scenarios in %s/\n", target, schema.MatrixFile, schema.TestsDir)
		return nil
	}
	expectations, failed := 0, 0
	for _, test := range tests {
		result, err := test.Run(ctx)
		if err != nil {
			return fmt.Errorf("%s: %w", test.Name, err)
		}
		if expectations += result.Expectations; len(result.Failures) == 0 {
			fmt.Fprintf(out, "ok    %s (%d)\n", test.Name, result.Expectations)
			continue
		}
		failed++
		fmt.Fprintf(out, "FAIL  %s\n", test.Name)
		for _, failure := range result.Failures {
			fmt.Fprintln(out, failure.Error())
			for line := range strings.Lines(failure.Path) {
				fmt.Fprintln(out, "    "+strings.TrimSuffix(line, "\n"))
			}
		}
	}
	if failed > 0 {
		fmt.Fprintf(out, "%s: %d of %d tests failed\n", target, failed, len(tests))
		return errNo
	}
	fmt.Fprintf(out, "%s: passed (tests: %d, expectations: %d)\n", target, len(tests), expectations)
	return nil
}
