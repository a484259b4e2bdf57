package applier_test

import (
	"context"
	"crypto/rand"
	"log/slog"
	"path/filepath"
	"slices"
	"sync"
	"testing"
	"time"

	v1 "github.com/authzed/authzed-go/proto/authzed/api/v1"
	"github.com/stretchr/testify/require"
	"google.golang.org/grpc"

	"github.com/relayd/relayd/internal/database"
	"github.com/relayd/relayd/internal/engine"
	"github.com/relayd/relayd/internal/engine/sqlite"
	"github.com/relayd/relayd/internal/freshness"
	"github.com/relayd/relayd/internal/pgtest"
	"github.com/relayd/relayd/internal/sync/applier"
	"github.com/relayd/relayd/internal/sync/ledger"
	"github.com/relayd/relayd/internal/tuples"
)

const (
	patience = 60 * time.Second
	tick     = 5 * time.Millisecond

	// Two of a write's updates are the cursor's, so an entry of more than three changes takes several.
	maxUpdates = 5

	openSchema   = "definition user {}\ndefinition doc {\n relation viewer: user\n relation owner: user\n permission view = viewer + owner\n}"
	strictSchema = "definition user {}\ndefinition doc {\n relation viewer: user\n relation owner: user\n permission view = owner\n}"
)

// A rig is a ledger and a SpiceDB, on which a test runs replicas.
type rig struct {
	t       *testing.T
	db      database.DB
	ledger  *ledger.Ledger
	spicedb *engine.Engine
	packs   int64
}

func onEveryStore(t *testing.T, test func(*testing.T, *rig)) {
	t.Run("sqlite", func(t *testing.T) { test(t, sqliteRig(t)) })
	pgtest.Each(t, func(t *testing.T, url string) {
		db, err := database.OpenPostgres(t.Context(), url, database.PostgresOptions{})
		require.NoError(t, err)
		store := engine.Database{URL: db.URL(), Cockroach: db.IsCockroach(), ReadConns: 4}
		require.NoError(t, store.Migrate(t.Context()))
		spicedb, err := store.Embed(t.Context())
		require.NoError(t, err)
		test(t, newRig(t, db, spicedb))
	})
}

func sqliteRig(t *testing.T) *rig {
	db, err := database.OpenSQLite(filepath.Join(t.TempDir(), "ledger.db"), database.SurviveCrash)
	require.NoError(t, err)
	store, err := sqlite.Open(t.Context(), filepath.Join(t.TempDir(), "spicedb.db"), sqlite.Options{})
	require.NoError(t, err)
	spicedb, err := engine.Embed(t.Context(), store)
	require.NoError(t, err)
	return newRig(t, db, spicedb)
}

func newRig(t *testing.T, db database.DB, spicedb *engine.Engine) *rig {
	t.Cleanup(func() {
		require.NoError(t, spicedb.Close())
		require.NoError(t, db.Close())
	})
	l, err := ledger.Open(t.Context(), db, time.Now)
	require.NoError(t, err)
	r := &rig{t: t, db: db, ledger: l, spicedb: spicedb}
	r.useSchema(openSchema)
	return r
}

func (r *rig) useSchema(text string) int64 {
	r.t.Helper()
	var err error
	r.packs, err = r.ledger.ChangePacks(r.t.Context(), ledger.PackChange{
		From: r.packs, Digest: rand.Text(), Body: []byte("[]"), Schema: text,
		Fits: func(tuples.Grant) bool { return true }, Obstructs: func(tuples.Grant) bool { return false },
	})
	require.NoError(r.t, err)
	return r.packs
}

var plan = tuples.Object{Type: "doc", ID: "plan"}

func subject(user string) tuples.Subject {
	return tuples.Subject{Object: tuples.Object{Type: "user", ID: user}}
}

// setViewers commits an entry that leaves exactly these viewers, and returns its position.
func (r *rig) setViewers(users ...string) int64 {
	r.t.Helper()
	effect := tuples.Effect{Removes: []tuples.Pattern{{Resource: plan, Relation: "viewer"}}}
	for _, user := range users {
		effect.Adds = append(effect.Adds, tuples.Grant{Tuple: tuples.Tuple{Resource: plan, Relation: "viewer", Subject: subject(user)}})
	}
	receipt, err := r.ledger.Commit(r.t.Context(), ledger.Batch{Basis: ledger.Basis{Packs: r.packs}, Events: []ledger.Event{{
		Identity: ledger.Identity{Source: "test", ID: rand.Text()}, Type: "test", Timeless: true, Effect: effect,
	}}})
	require.NoError(r.t, err)
	return receipt.Position
}

func (r *rig) cursor() (engine.Cursor, engine.Snapshot) {
	r.t.Helper()
	cursor, snapshot, err := r.spicedb.HeadCursor(r.t.Context())
	require.NoError(r.t, err)
	return cursor, snapshot
}

// viewers lists who may view the plan at SpiceDB's head.
func (r *rig) viewers() []string {
	r.t.Helper()
	_, snapshot := r.cursor()
	return r.viewersAt(snapshot)
}

func (r *rig) viewersAt(at engine.Snapshot) []string {
	r.t.Helper()
	listing, err := r.spicedb.LookupSubjects(r.t.Context(), at, plan, "view", "user", "", nil)
	require.NoError(r.t, err)
	return listing.IDs
}

// A call is a write on its way to SpiceDB. Its send works at any later time, as a late packet would.
type call struct {
	request any
	send    func() error
}

// grants reports whether the call adds a tuple for the user.
func (c call) grants(user string) bool {
	write, _ := c.request.(*v1.WriteRelationshipsRequest)
	return slices.ContainsFunc(write.GetUpdates(), func(u *v1.RelationshipUpdate) bool {
		return u.GetOperation() == v1.RelationshipUpdate_OPERATION_TOUCH && u.GetRelationship().GetSubject().GetObject().GetObjectId() == user
	})
}

func (c call) schema() string {
	write, _ := c.request.(*v1.WriteSchemaRequest)
	return write.GetSchema()
}

// A network decides what becomes of each write of a replica.
type network struct {
	grpc.ClientConnInterface
	carry func(call) error
}

func (n network) Invoke(ctx context.Context, method string, request, reply any, options ...grpc.CallOption) error {
	send := func() error {
		return n.ClientConnInterface.Invoke(context.WithoutCancel(ctx), method, request, reply, options...)
	}
	if n.carry == nil || method == v1.SchemaService_ReadSchema_FullMethodName {
		return send()
	}
	return n.carry(call{request: request, send: send})
}

type replica struct {
	*applier.Applier
	tracker *freshness.Tracker
	t       *testing.T
	stop    func()
}

// newTracker returns one that looks only when it is asked.
func (r *rig) newTracker() *freshness.Tracker {
	tracker, err := freshness.New(r.t.Context(), r.spicedb, freshness.Options{Store: r.ledger.Store(), Head: r.ledger.Head, Vouch: r.ledger.Vouch})
	require.NoError(r.t, err)
	return tracker
}

func (r *rig) start(takeoverAfter time.Duration, carry func(call) error) replica {
	tracker := r.newTracker()
	e := engine.New(network{r.spicedb.Conn, carry}, maxUpdates, nil)
	a := applier.New(r.ledger, e, tracker, applier.Options{Poll: tick, TakeoverAfter: takeoverAfter, Log: slog.New(slog.DiscardHandler)})
	ctx, cancel := context.WithCancel(r.t.Context())
	var running sync.WaitGroup
	running.Go(func() { a.Run(ctx) })
	stop := func() {
		cancel()
		running.Wait()
	}
	r.t.Cleanup(stop)
	return replica{Applier: a, tracker: tracker, t: r.t, stop: stop}
}

func (p replica) await(position int64) {
	p.t.Helper()
	ctx, cancel := context.WithTimeout(p.t.Context(), patience)
	defer cancel()
	require.NoError(p.t, p.tracker.Await(ctx, position), "the applier's failure: %v", p.Failure())
}

// A trap holds the first write that it matches until it is sprung.
type trap struct {
	t                *testing.T
	caught, released chan struct{}
	result           chan error
	once             sync.Once
	matches          func(call) bool
}

func newTrap(t *testing.T, matches func(call) bool) *trap {
	return &trap{t: t, matches: matches, caught: make(chan struct{}), released: make(chan struct{}), result: make(chan error, 1)}
}

func (p *trap) carry(c call) error {
	first := false
	if p.matches(c) {
		p.once.Do(func() { first = true })
	}
	if !first {
		return c.send()
	}
	close(p.caught)
	select {
	case <-p.released:
	case <-p.t.Context().Done():
		return p.t.Context().Err()
	}
	err := c.send()
	p.result <- err
	return err
}

// spring lets the write go on, and returns what SpiceDB said to it.
func (p *trap) spring() error {
	close(p.released)
	return <-p.result
}
