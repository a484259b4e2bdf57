package node

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strings"
	"sync/atomic"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/spf13/pflag"

	"github.com/relayd/relayd/internal/index"
	"github.com/relayd/relayd/internal/query"
)

// IndexOptions configure who answers questions.
type IndexOptions struct {
	Enabled    bool
	MaxMemory  ByteSize
	SampleRate float64
	Wait       time.Duration
	// WaitAbove is the questions a second above which Wait applies to an external store.
	WaitAbove int
}

// Flags declares the options as flags.
func (o *IndexOptions) Flags(flags *pflag.FlagSet) {
	flags.BoolVar(&o.Enabled, "index", true, "answer from a replica of the tuples in memory; with --index=false SpiceDB answers everything")
	o.MaxMemory = 2 << 30
	flags.Var(&o.MaxMemory, "index-max-memory", "`size` past which the index is dropped and SpiceDB answers, such as 512MiB")
	flags.Float64Var(&o.SampleRate, "index-sample-rate", 0.01, "`share` of the index's answers, from 0 to 1, to compare with SpiceDB's, within a hundredth of the time")
	flags.DurationVar(&o.Wait, "index-wait", 250*time.Millisecond, "how long an acknowledgement waits for the index to hold its event")
	flags.IntVar(&o.WaitAbove, "index-wait-above", 200, "with --datastore or --spicedb-endpoint, wait only above this many `questions` a second; 0 to wait always")
}

// A ByteSize is a flag's value such as 512MiB or 2GB.
type ByteSize int64

func (b *ByteSize) String() string {
	return strings.NewReplacer(".0 ", "", " ", "").Replace(humanize.IBytes(uint64(*b)))
}

// Set implements pflag.Value.
func (b *ByteSize) Set(text string) error {
	size, err := humanize.ParseBytes(text)
	if err != nil || size == 0 || size > math.MaxInt64 {
		return errors.New("want a size above 0, such as 512MiB or 2GB")
	}
	*b = ByteSize(size)
	return nil
}

// Type implements pflag.Value.
func (*ByteSize) Type() string { return "size" }

// startQuery sets Query, and returns what an acknowledgement waits for once SpiceDB holds its position.
func (n *Node) startQuery() (func(context.Context, int64), error) {
	o := n.Options.Index
	if !(o.SampleRate >= 0 && o.SampleRate <= 1) {
		return nil, fmt.Errorf("--index-sample-rate: want a share from 0 to 1; got %v", o.SampleRate)
	}
	options := query.Options{Engine: n.Engine, Tracker: n.Tracker, SampleRate: o.SampleRate, Log: n.Options.Log, Metrics: n.Options.Metrics}
	applied := func(context.Context, int64) {}
	var busy atomic.Bool
	if o.Enabled {
		x := index.New(n.Engine, index.Options{Store: n.Ledger.Store(), MaxBytes: int64(o.MaxMemory), Log: n.Options.Log})
		n.Go(x.Run)
		// Once an event is acknowledged no older state may answer. Without this wait, steady writes
		// would keep the index just behind, and SpiceDB answering.
		// Where Watch lags by tens of milliseconds, that is worth a sender's time only under load.
		options.Index, applied = x, func(ctx context.Context, position int64) {
			if !n.Options.Store.External() || o.WaitAbove <= 0 || busy.Load() {
				x.Settle(ctx, position, o.Wait)
			}
		}
	}
	n.Query = query.New(options)
	n.Go(n.Query.Run)
	n.Go(func(ctx context.Context) { watchLoad(ctx, n.Query.Answered, o.WaitAbove, &busy) })
	return applied, nil
}

// watchLoad keeps busy true while more questions come in a second than above.
func watchLoad(ctx context.Context, answered func() int64, above int, busy *atomic.Bool) {
	const looksASecond = 4
	for before := answered(); ; {
		select {
		case <-ctx.Done():
			return
		case <-time.After(time.Second / looksASecond):
		}
		now := answered()
		busy.Store(looksASecond*(now-before) > int64(above))
		before = now
	}
}
