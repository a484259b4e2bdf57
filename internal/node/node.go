// Package node puts the parts of one replica together, from the stores up to but not including the
// gateway. The server, the pack commands and the tests all run on it.
package node

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/spf13/pflag"

	"github.com/relayd/relayd/internal/database"
	"github.com/relayd/relayd/internal/engine"
	"github.com/relayd/relayd/internal/explain"
	"github.com/relayd/relayd/internal/freshness"
	"github.com/relayd/relayd/internal/query"
	"github.com/relayd/relayd/internal/sync/applier"
	"github.com/relayd/relayd/internal/sync/intake"
	"github.com/relayd/relayd/internal/sync/ledger"
	"github.com/relayd/relayd/schema"
)

// Options configure a node. Start from [DefaultOptions].
type Options struct {
	Store StoreOptions
	Index IndexOptions
	Sync  SyncOptions
	Audit AuditOptions

	// Packs are put in force as the policy allows. Nil keeps those that the ledger has.
	Packs        *schema.Set
	PackPolicy   intake.PackPolicy
	MaxStaleness time.Duration

	Log     *slog.Logger
	Metrics *prometheus.Registry
	Now     func() time.Time
}

// DefaultOptions are those of a server with no flags, apart from a log that discards.
func DefaultOptions() Options {
	o := Options{Log: slog.New(slog.DiscardHandler), Metrics: prometheus.NewRegistry(), Now: time.Now}
	o.Flags(pflag.NewFlagSet("defaults", pflag.ContinueOnError))
	return o
}

// Flags declares the options as flags, and sets them to their defaults.
func (o *Options) Flags(flags *pflag.FlagSet) {
	o.Store.Flags(flags)
	o.Index.Flags(flags)
	o.Sync.Flags(flags)
	o.Audit.Flags(flags)
	flags.DurationVar(&o.MaxStaleness, "max-staleness", time.Second, "how far an answer may be behind events that other replicas acknowledged")
	flags.BoolVar(&o.PackPolicy.Revert, "revert-packs", false, "put the packs in force even if newer ones have superseded them")
	flags.BoolVar(&o.PackPolicy.DropStranded, "drop-stranded", false, "delete the tuples that changed packs have no place for")
}

// A Node is a running replica.
type Node struct {
	Options Options

	DB      database.DB
	Engine  *engine.Engine
	Ledger  *ledger.Ledger
	Tracker *freshness.Tracker
	Applier *applier.Applier
	Intake  *intake.Service
	Query   *query.Service

	life    context.Context
	stop    context.CancelFunc
	running sync.WaitGroup
	closers []func() error
}

// Open opens the stores, puts the packs in force and starts the background work. SpiceDB may still be
// catching up with the ledger when it returns; see [Node.AwaitReady].
func Open(ctx context.Context, options Options) (*Node, error) {
	n := &Node{Options: options}
	n.life, n.stop = context.WithCancel(context.WithoutCancel(ctx))
	if err := n.start(ctx); err != nil {
		return nil, errors.Join(err, n.Close())
	}
	return n, nil
}

func (n *Node) start(ctx context.Context) error {
	if err := n.connectStores(ctx); err != nil {
		return err
	}
	startReplica, err := n.prepareReplica(ctx)
	if err != nil {
		return err
	}
	applied, err := n.startQuery()
	if err != nil {
		return err
	}
	if err := n.startSync(ctx, applied); err != nil {
		return err
	}
	startReplica()
	return n.startAudit()
}

// Explainer returns the service that explains this node's checks.
func (n *Node) Explainer() explain.Service {
	return explain.Service{Engine: n.Engine, Tracker: n.Tracker, Ledger: n.Ledger}
}

// Go runs work in the background until the node closes, which waits for it.
func (n *Node) Go(work func(context.Context)) { n.running.Go(func() { work(n.life) }) }

// OnClose adds a step to Close. The steps run last first, after the background work has ended.
func (n *Node) OnClose(step func() error) { n.closers = append(n.closers, step) }

// Ready returns nil if the node can answer questions and take events, and otherwise why not.
func (n *Node) Ready() error {
	if err := n.Applier.Failure(); err != nil {
		return err
	}
	return n.Tracker.Ready()
}

// AwaitReady waits until SpiceDB holds all that the ledger does now.
func (n *Node) AwaitReady(ctx context.Context) error {
	head, err := n.Ledger.Head(ctx)
	if err != nil {
		return err
	}
	if err := n.Tracker.Await(ctx, head); err != nil {
		return errors.Join(err, n.Applier.Failure())
	}
	return nil
}

// Close stops the background work and closes the stores.
func (n *Node) Close() error {
	n.stop()
	n.running.Wait()
	var err error
	for _, step := range slices.Backward(n.closers) {
		err = errors.Join(err, step())
	}
	n.closers = nil
	return err
}
