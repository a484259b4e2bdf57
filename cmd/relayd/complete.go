package main

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/relayd/relayd/gateway/relaydv1"
)

// completionPatience is how long a shell is kept waiting for the server's model.
const completionPatience = 5 * time.Second

// An argumentKind is what one argument of a question names.
type argumentKind int

const (
	subjectArgument argumentKind = iota
	subjectTypeArgument
	permissionArgument
	resourceArgument
	resourceTypeArgument
)

// completeArguments offers the server's types and permissions, narrowed by the arguments so far. With no
// server it offers nothing.
func (r *remote) completeArguments(kinds []argumentKind) cobra.CompletionFunc {
	return func(cmd *cobra.Command, args []string, prefix string) ([]cobra.Completion, cobra.ShellCompDirective) {
		directive := cobra.ShellCompDirectiveNoFileComp
		ctx, cancel := context.WithTimeout(cmd.Context(), completionPatience)
		defer cancel()
		var model relaydv1.GetModelResponse
		if len(args) >= len(kinds) || flagsFromEnvironment(cmd.Flags()) != nil || r.call(ctx, "/v1/model", &relaydv1.GetModelRequest{}, &model) != nil {
			return nil, directive
		}
		given := map[argumentKind]string{}
		for i, arg := range args {
			given[kinds[i]], _, _ = strings.Cut(arg, ":")
		}
		kind := kinds[len(args)]
		var words []string
		for _, t := range model.GetTypes() {
			words = append(words, wordsFor(kind, t, given)...)
		}
		if kind == subjectArgument || kind == resourceArgument {
			directive |= cobra.ShellCompDirectiveNoSpace
		}
		slices.Sort(words)
		return slices.DeleteFunc(slices.Compact(words), func(word string) bool { return !strings.HasPrefix(word, prefix) }), directive
	}
}

// wordsFor returns what one type offers for an argument.
func wordsFor(kind argumentKind, t *relaydv1.ModelType, given map[argumentKind]string) []string {
	var permissions []string
	for _, permission := range t.GetPermissions() {
		permissions = append(permissions, permission.GetName())
	}
	fits := len(permissions) > 0
	if permission, ok := given[permissionArgument]; ok {
		fits = slices.Contains(permissions, permission)
	}
	resourceType, hasResource := given[resourceArgument]
	switch {
	case kind == permissionArgument && (!hasResource || resourceType == t.GetName()):
		return permissions
	case kind == subjectArgument, kind == resourceArgument && fits:
		return []string{t.GetName() + ":"}
	case kind == subjectTypeArgument, kind == resourceTypeArgument && fits:
		return []string{t.GetName()}
	}
	return nil
}
