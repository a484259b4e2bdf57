package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/relayd/relayd/internal/sync/source"
)

func sourceCommands() []*cobra.Command {
	outbox := &cobra.Command{
		Use: "outbox", Short: "Set up an outbox table in an application's database", Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	outbox.AddCommand(newOutboxDDLCommand())
	return []*cobra.Command{outbox}
}

func newOutboxDDLCommand() *cobra.Command {
	var table, dialect string
	cmd := &cobra.Command{
		Use:     "ddl",
		Short:   "Print the statement that creates an outbox table",
		Example: "  relayd outbox ddl | psql \"$APP_DATABASE_URL\"\n  relayd outbox ddl --dialect cockroachdb --table app.outbox",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			ddl, err := source.OutboxDDL(table, source.Dialect(dialect))
			if err == nil {
				_, err = fmt.Fprint(cmd.OutOrStdout(), ddl)
			}
			return err
		},
	}
	cmd.Flags().StringVar(&table, "table", source.DefaultOutboxTable, "`name` of the table")
	cmd.Flags().StringVar(&dialect, "dialect", string(source.PostgreSQL), "`database`: postgres or cockroachdb")
	return cmd
}
