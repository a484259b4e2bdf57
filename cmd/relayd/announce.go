package main

import (
	"context"
	"fmt"
	"io"

	"github.com/relayd/relayd/internal/node"
)

// A runningServer is how a client reaches this process.
type runningServer struct {
	URL, GRPCAddr string
	// KeyFile is empty if the key was given and not made.
	Key, KeyFile string
}

// announce tells the user where the server is, and returns what to undo when it stops.
func announce(_ context.Context, out io.Writer, _ *node.Node, s runningServer, demo bool) (forget func()) {
	fmt.Fprintf(out, "relayd is serving\n  REST  %s\n  gRPC  %s\n", s.URL, s.GRPCAddr)
	key := "$RELAYD_ADMIN_KEY"
	if s.KeyFile != "" {
		fmt.Fprintf(out, "  key   %s\n", s.KeyFile)
		key = s.Key
	}
	if demo {
		for _, try := range [][2]string{
			{"/v1/check", `{"subject":"user:ana","permission":"read","resource":"project:rehab"}`},
			{"/v1/lookup/resources", `{"subject":"user:ana","permission":"read","resource_type":"project"}`},
		} {
			fmt.Fprintf(out, "\n  curl -H \"Authorization: Bearer %s\" %s%s -d '%s'\n", key, s.URL, try[0], try[1])
		}
	}
	return func() {}
}
