package main

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/url"
	"path/filepath"
	"regexp"
	"strings"
	"sync"

	"github.com/relayd/relayd/internal/node"
	"github.com/relayd/relayd/internal/tuples"
	"github.com/relayd/relayd/schema"
)

// A runningServer is how a client reaches this process.
type runningServer struct {
	URL, GRPCAddr string
	// KeyFile is empty if the key was given and not made.
	Key, KeyFile string
}

// announce tells the user and their client commands where the server is, and returns what to undo when
// it stops.
func announce(ctx context.Context, out io.Writer, n *node.Node, s runningServer, demo bool) (forget func()) {
	forget = leaveNote(ctx, n, s)
	address := reachableURL(s.URL)
	// Only a demo prints a key, and only one that it made itself: output ends up in logs.
	link, key := address+"/", "$RELAYD_ADMIN_KEY"
	if demo && s.KeyFile != "" {
		link, key = link+"#key="+url.QueryEscape(s.Key), s.Key
	}
	var text strings.Builder
	fmt.Fprintf(&text, "relayd is serving\n  REST  %s\n  gRPC  %s\n", s.URL, s.GRPCAddr)
	if s.KeyFile != "" {
		fmt.Fprintf(&text, "  key   %s\n", s.KeyFile)
	}
	fmt.Fprintf(&text, "\nThe console:\n  %s\n", link)
	if demo {
		suggest(&text, demoCheck(n.Options.Packs), address, key)
	}
	fmt.Fprint(out, text.String())
	return forget
}

// leaveNote publishes the server until ctx ends, which is before its port is free for others.
func leaveNote(ctx context.Context, n *node.Node, s runningServer) (forget func()) {
	dataDir, err := filepath.Abs(n.Options.Store.DataDir)
	if err == nil {
		lastResort := ""
		if s.KeyFile != "" { // a key that was given stays out of the data directory
			lastResort = dataDir
		}
		forget, err = localServer{URL: reachableURL(s.URL), Key: s.Key, DataDir: dataDir}.publish(noteFolders(lastResort))
	}
	if err != nil {
		n.Options.Log.Debug("client commands will need RELAYD_URL and RELAYD_KEY", "reason", err)
		return func() {}
	}
	forget = sync.OnceFunc(forget)
	context.AfterFunc(ctx, forget)
	return forget
}

// demoCheck returns a check that the demo events allow, or the zero Check.
func demoCheck(set *schema.Set) tuples.Check {
	var check tuples.Check
	for _, pack := range set.Packs {
		about, err := pack.About()
		if err == nil && about.Try != (tuples.Check{}) && (check == tuples.Check{} || pack.Name == "sites") {
			check = about.Try
		}
	}
	return check
}

func suggest(out io.Writer, c tuples.Check, address, key string) {
	if c == (tuples.Check{}) {
		return
	}
	subject, resource := c.Subject.Object.String(), c.Resource.String()
	fmt.Fprintf(out, "\nIn another terminal:\n  relayd check %s %s %s\n  relayd lookup resources %[1]s %[2]s %[4]s\n",
		shellWord(subject), c.Permission, shellWord(resource), c.Resource.Type)
	fmt.Fprint(out, "\nThe same over REST:\n")
	for _, call := range []struct{ path, field, value string }{
		{"/v1/check", "resource", resource},
		{"/v1/lookup/resources", "resource_type", c.Resource.Type},
	} {
		body := fmt.Sprintf(`{"subject":%s,"permission":%q,%q:%s}`, jsonString(subject), c.Permission, call.field, jsonString(call.value))
		fmt.Fprintf(out, "  curl -H \"Authorization: Bearer %s\" %s -d %s\n", key, shellWord(address+call.path), shellWord(body))
	}
}

func jsonString(text string) []byte {
	quoted, _ := json.Marshal(text) // a string always has a JSON form
	return quoted
}

var plainWord = regexp.MustCompile(`^[\w@%+=:,./-]+$`)

// shellWord quotes text for a POSIX shell, if it needs that.
func shellWord(text string) string {
	if plainWord.MatchString(text) {
		return text
	}
	return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
}
