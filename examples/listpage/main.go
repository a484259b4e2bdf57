// Command listpage is a small web application whose list of projects is filtered by a lookup, and whose
// project pages are guarded by middleware. It needs a relayd with the sites pack:
//
//	RELAYD_ADMIN_KEY=key-for-this-example relayd serve --demo
//	RELAYD_KEY=key-for-this-example go run ./examples/listpage
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"net/http"
	"os"
	"time"

	"github.com/relayd/relayd/client"
)

func main() {
	relaydAddr := flag.String("relayd", "127.0.0.1:50051", "`address` of relayd's gRPC API")
	listenAddr := flag.String("listen", "127.0.0.1:3000", "`address` to serve on")
	flag.Parse()
	log.Fatal(run(*relaydAddr, *listenAddr))
}

func run(relaydAddr, listenAddr string) error {
	relayd, err := client.New(relaydAddr, os.Getenv("RELAYD_KEY"))
	if err != nil {
		return err
	}
	defer relayd.Close() //nolint:errcheck // The process is ending.
	if err := tellRelayd(context.Background(), relayd); err != nil {
		return err
	}
	fmt.Printf("Open http://%s/?as=maya and http://%[1]s/?as=omar\n", listenAddr)
	server := &http.Server{Addr: listenAddr, Handler: newApp(relayd), ReadHeaderTimeout: 10 * time.Second}
	return server.ListenAndServe()
}
