package main

import "github.com/spf13/cobra"

func questionCommands() []*cobra.Command { return nil }
