package main

import (
	"fmt"
	"os"
	"strings"

	"github.com/spf13/pflag"
)

func variableOf(flag string) string {
	return "RELAYD_" + strings.ToUpper(strings.ReplaceAll(flag, "-", "_"))
}

// flagsFromEnvironment gives each flag that is not on the command line the value of its variable.
// A list is separated by commas.
func flagsFromEnvironment(flags *pflag.FlagSet) (err error) {
	flags.VisitAll(func(flag *pflag.Flag) {
		text := os.Getenv(variableOf(flag.Name))
		if text == "" || flag.Changed || flag.Name == "version" || flag.Name == "help" {
			return
		}
		values := []string{text}
		if _, isList := flag.Value.(pflag.SliceValue); isList {
			values = strings.Split(text, ",")
		}
		for _, value := range values {
			if setErr := flags.Set(flag.Name, value); setErr != nil && err == nil {
				err = fmt.Errorf("%s: %w", variableOf(flag.Name), setErr)
			}
		}
	})
	return err
}
