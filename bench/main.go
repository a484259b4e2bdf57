// Command bench measures relayd beside SpiceDB, OpenFGA and a gRPC server that does nothing, on Linux.
// Run it in its own folder, with nothing else running:
//
//	go run .
//
// It builds the servers, generates the data, holds every answer against the right one, and prints
// Markdown. Everything listens on loopback, and is removed at the end.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"time"
)

const allParts = "million,small,large,departments,sources"

// A bench is one run.
type bench struct {
	duration                 time.Duration
	dir                      string
	relayd, spicedb, openfga string // binaries
	postgres                 *postgres
	processes                []*process
	streams                  atomic.Uint64
	alone                    bool
}

func main() {
	b := &bench{}
	parts := flag.String("parts", allParts, "the parts to run")
	chartFile := flag.String("chart", "", "write an SVG chart of the million tuples to this `file`")
	nothing := flag.String("serve-nothing", "", "be the server that does nothing, on this `address`")
	flag.DurationVar(&b.duration, "duration", 4*time.Second, "how long each rate is measured")
	flag.BoolVar(&b.alone, "alone", false, "leave SpiceDB and OpenFGA out of the sized parts")
	flag.Parse()
	if *nothing != "" {
		log.Fatal(serveNothing(*nothing))
	}
	// The client shares the cores with the server, so it should spend little on its own garbage.
	debug.SetGCPercent(800)
	if err := b.run(strings.Split(*parts, ","), *chartFile); err != nil {
		log.Fatal(err)
	}
}

func (b *bench) run(parts []string, chartFile string) (err error) {
	ctx, stop := signal.NotifyContext(withKey(context.Background()), os.Interrupt, syscall.SIGTERM)
	defer stop()
	if b.dir, err = os.MkdirTemp("", "relayd-bench-"); err != nil {
		return err
	}
	defer func() {
		for _, p := range slices.Backward(b.processes) {
			p.stop()
		}
		err = errors.Join(err, os.RemoveAll(b.dir))
	}()
	if err := b.prepare(ctx); err != nil {
		return err
	}
	million, large, sources := &table{title: "Twenty sites"}, &table{title: "Two hundred sites"}, &table{title: "Sources"}
	small, departments := &table{title: "Two sites"}, &table{title: "The departments pack"}
	for _, part := range parts {
		var t *table
		switch log.Printf("part: %s", part); part {
		case "million":
			t, err = million, b.compare(ctx, newClinic(20), million)
		case "small":
			t, err = small, b.compare(ctx, newClinic(2), small)
		case "large":
			t, err = large, b.large(ctx, newClinic(200), large)
		case "departments":
			t, err = departments, b.departments(ctx, departments)
		case "sources":
			t, err = sources, b.sources(ctx, sources)
		default:
			return fmt.Errorf("there is no part %q; the parts are %s", part, allParts)
		}
		if fmt.Print(t.markdown()); err != nil {
			return err
		}
	}
	fmt.Print(targetsMarkdown(targets(million, large, sources)))
	if chartFile == "" {
		return nil
	}
	return os.WriteFile(chartFile, []byte(chart(million)), 0o644)
}

// prepare builds the servers. OpenFGA has a module of its own, so that each is built with the versions
// that it was released with.
func (b *bench) prepare(ctx context.Context) (err error) {
	log.Print("building the servers, which takes minutes the first time")
	goTool := func(dir string, args ...string) (out string) {
		if err == nil {
			cmd := exec.CommandContext(ctx, "go", args...)
			cmd.Dir = dir
			out, err = output(cmd)
		}
		return out
	}
	b.relayd = filepath.Join(b.dir, "relayd")
	goTool("..", "build", "-ldflags=-s -w", "-o", b.relayd, "./cmd/relayd")
	b.spicedb = goTool("..", "tool", "-n", "spicedb")
	b.openfga = goTool("openfga", "tool", "-n", "openfga")
	if err == nil {
		b.postgres, err = b.startPostgres(ctx)
	}
	return err
}
