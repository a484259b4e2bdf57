package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"time"

	"github.com/spf13/cobra"

	"github.com/relayd/relayd/internal/backup"
	"github.com/relayd/relayd/internal/node"
)

func newBackupCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "backup FILE",
		Short:   "Write one consistent file from a running server",
		Long:    "Write one consistent file from a running server. It is read back and checked before it gets its name.",
		Example: "  relayd backup relayd-$(date +%F).backup",
		Args:    cobra.ExactArgs(1),
	}
	r := newRemote(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		summary, err := download(cmd.Context(), r, args[0])
		if err != nil {
			return err
		}
		return printBackup(cmd.OutOrStdout(), r.json, summary, "wrote "+args[0])
	}
	return cmd
}

// download leaves a file of that name as it was, unless the new one is whole.
func download(ctx context.Context, r *remote, name string) (summary backup.Summary, err error) {
	file, err := os.CreateTemp(filepath.Dir(name), filepath.Base(name)+".partial-")
	if err != nil {
		return summary, err
	}
	body, err := r.post(ctx, "/v1/backup", "application/json", nil)
	if err == nil {
		summary, err = backup.Check(io.TeeReader(body, file))
		err = errors.Join(err, body.Close(), file.Sync())
	}
	if err = errors.Join(err, file.Close()); err != nil {
		return summary, errors.Join(err, os.Remove(file.Name()))
	}
	return summary, os.Rename(file.Name(), name)
}

func printBackup(out io.Writer, asJSON bool, s backup.Summary, what string) error {
	if asJSON {
		return json.NewEncoder(out).Encode(s)
	}
	_, err := fmt.Fprintf(out, "%s: %d tuples and %d removals, as of %s\n", what, s.Rows["relayd_tuples"], s.Rows["relayd_removals"], s.Taken.Format(time.RFC3339))
	return err
}

const restoreWarning = `
A backup cannot know later revocations: whatever was revoked after %[1]s is allowed again,
and keys that were revoked since then work again. Before you serve questions, catch up: rewind the
sources to before that time, or run relayd reconcile, and revoke those keys again.
The store has a new identity, so tokens from the old one are refused.
`

func newRestoreCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "restore FILE",
		Short: "Load a backup into an empty store of any kind",
		Long:  "Load a backup into a store that no server has used. Name the store as for serve.",
		Example: `  relayd restore monday.backup --data-dir /var/lib/relayd
  relayd restore monday.backup --datastore postgres://relayd@db/relayd
  relayd restore monday.backup --check`,
		Args: cobra.ExactArgs(1),
	}
	options := node.DefaultOptions()
	options.Store.Flags(cmd.Flags())
	checkOnly := cmd.Flags().Bool("check", false, "only check that the file is whole")
	asJSON := cmd.Flags().Bool("json", false, "print JSON")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		file, err := os.Open(args[0])
		if err != nil {
			return err
		}
		defer file.Close() //nolint:errcheck // It is only read.
		summary, err := backup.Check(file)
		if err != nil {
			return fmt.Errorf("%s: %w", args[0], err)
		}
		if *checkOnly {
			return printBackup(cmd.OutOrStdout(), *asJSON, summary, args[0]+" is whole")
		}
		options.Log = slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), &slog.HandlerOptions{Level: slog.LevelWarn}))
		if err := node.Restore(cmd.Context(), options, file); err != nil {
			return err
		}
		defer fmt.Fprintf(cmd.ErrOrStderr(), restoreWarning, summary.Taken.Format(time.RFC3339))
		return printBackup(cmd.OutOrStdout(), *asJSON, summary, "restored "+args[0])
	}
	return cmd
}
