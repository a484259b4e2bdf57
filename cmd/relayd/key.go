package main

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/relayd/relayd/gateway/relaydv1"
)

func keyCommands() []*cobra.Command {
	keys := &cobra.Command{
		Use:     "keys",
		Short:   "Make, list and revoke keys",
		Long:    "A key has scopes: query asks questions, write sends events and tuples, and admin may do everything.",
		Example: "  relayd keys create web-app --scope query\n  relayd keys list\n  relayd keys revoke web-app",
		Args:    cobra.NoArgs,
		RunE:    func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	server := newRemote(keys)
	keys.AddCommand(newKeyCreateCommand(server), newKeyListCommand(server), newKeyRevokeCommand(server))
	return []*cobra.Command{keys}
}

func newKeyCreateCommand(server *remote) *cobra.Command {
	var request relaydv1.CreateKeyRequest
	var lifetime time.Duration
	cmd := &cobra.Command{
		Use:     "create NAME --scope SCOPE",
		Short:   "Make a key and print it, once",
		Example: "  KEY=$(relayd keys create billing --scope query,write --expires-in 2160h)",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(request.GetScopes()) == 0 {
				return errors.New("say what the key may do: --scope query, write or admin")
			}
			if request.Name = args[0]; cmd.Flags().Changed("expires-in") {
				request.ExpiresAt = timestamppb.New(time.Now().Add(lifetime))
			}
			var made relaydv1.CreateKeyResponse
			if err := server.call(cmd.Context(), "/v1/keys", &request, &made); err != nil {
				return err
			}
			if server.json {
				return printJSON(cmd.OutOrStdout(), &made)
			}
			fmt.Fprintf(cmd.ErrOrStderr(), "Made key %s for %s (%s). Keep it now: it cannot be shown again.\n", made.GetId(), made.GetName(), strings.Join(made.GetScopes(), ", "))
			_, err := fmt.Fprintln(cmd.OutOrStdout(), made.GetKey())
			return err
		},
	}
	cmd.Flags().StringSliceVar(&request.Scopes, "scope", nil, "`scopes` of the key: query, write or admin, separated by commas")
	cmd.Flags().DurationVar(&lifetime, "expires-in", 0, "how long the key works (default: until it is revoked)")
	return cmd
}

func newKeyListCommand(server *remote) *cobra.Command {
	var request relaydv1.ListKeysRequest
	cmd := &cobra.Command{
		Use:   "list",
		Short: "List the stored keys, without their secrets",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			var listed relaydv1.ListKeysResponse
			if err := server.call(cmd.Context(), "/v1/keys/list", &request, &listed); err != nil {
				return err
			}
			if server.json {
				return printJSON(cmd.OutOrStdout(), &listed)
			}
			return printKeys(cmd.OutOrStdout(), listed.GetKeys())
		},
	}
	cmd.Flags().BoolVar(&request.All, "all", false, "list revoked and expired keys too")
	return cmd
}

func printKeys(out io.Writer, keys []*relaydv1.Key) error {
	if len(keys) == 0 {
		_, err := fmt.Fprintln(out, "No stored keys; relayd keys create makes one. Keys from the configuration are not listed.")
		return err
	}
	when := func(t *timestamppb.Timestamp) string {
		if t == nil {
			return "-"
		}
		return t.AsTime().Format(time.RFC3339)
	}
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "ID\tNAME\tSCOPES\tCREATED\tBY\tEXPIRES\tREVOKED")
	for _, k := range keys {
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\t%s\t%s\t%s\n", k.GetId(), k.GetName(), strings.Join(k.GetScopes(), ","),
			when(k.GetCreatedAt()), k.GetCreatedBy(), when(k.GetExpiresAt()), when(k.GetRevokedAt()))
	}
	return table.Flush()
}

func newKeyRevokeCommand(server *remote) *cobra.Command {
	return &cobra.Command{
		Use:   "revoke ID|NAME|KEY",
		Short: "End a key on every replica, open streams included",
		Args:  cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			var answer relaydv1.RevokeKeyResponse
			if err := server.call(cmd.Context(), "/v1/keys/revoke", &relaydv1.RevokeKeyRequest{Id: args[0]}, &answer); err != nil {
				return err
			}
			if server.json {
				return printJSON(cmd.OutOrStdout(), &answer)
			}
			_, err := fmt.Fprintf(cmd.OutOrStdout(), "Revoked key %s of %s.\n", answer.GetRevoked().GetId(), answer.GetRevoked().GetName())
			return err
		},
	}
}
