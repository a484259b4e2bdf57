package e2e

import (
	"context"
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"net/http"
	"net/url"
	"os"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	v1 "github.com/authzed/authzed-go/proto/authzed/api/v1"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/relayd/relayd/internal/pgtest"
	"github.com/relayd/relayd/internal/tuples"
)

const (
	crewSize = 6
	// bulkViewers is more than one write to SpiceDB holds.
	bulkViewers = 1100
)

// A fleet is three replicas under load, any of which may be replaced.
type fleet struct {
	t        *testing.T
	replicas [3]atomic.Pointer[server]

	rounds atomic.Int64 // of an event and questions about it
	mu     sync.Mutex
	sent   []object // the acknowledged events
}

// post tries replicas at random until one answers, as a client behind a balancer would.
func (f *fleet) post(path string, body any) (answer, bool) {
	type result struct {
		answer
		err error
	}
	for deadline := time.Now().Add(patience); time.Now().Before(deadline); <-time.After(tick) {
		done := make(chan result, 1)
		go func() {
			a, err := f.replicas[rand.IntN(3)].Load().try(http.MethodPost, path, nil, body)
			done <- result{a, err}
		}()
		select {
		case r := <-done:
			if r.err == nil && r.status != http.StatusServiceUnavailable {
				return r.answer, assert.Equal(f.t, http.StatusOK, r.status, r.body)
			}
		case <-time.After(time.Second): // it may be paused, and will then take the request late
		}
	}
	return answer{}, assert.Fail(f.t, "no replica answered", path)
}

// work replaces the viewers of its own document again and again. Each answer with an event's token must
// then be exactly that event's list.
func (f *fleet) work(ctx context.Context, doc string) {
	for step := 0; ctx.Err() == nil; step++ {
		viewers := []string{fmt.Sprintf("a%d", step), fmt.Sprintf("b%d", step)}
		if doc == "doc0" && step%40 == 3 {
			for i := range bulkViewers {
				viewers = append(viewers, fmt.Sprintf("c%04d", i))
			}
		}
		events := []object{
			eventAt(step, "doc.viewers_set", object{"id": doc, "users": viewers}),
			eventAt(step, "team.member_added", object{"id": doc, "user": viewers[0]}), // nothing later hides its loss
		}
		receipt, ok := f.post("/v1/events", events)
		if !ok {
			return
		}
		f.mu.Lock()
		f.sent = append(f.sent, events...)
		f.mu.Unlock()

		list, ok := f.post("/v1/lookup/subjects", asOf(receipt.Token, object{"resource": "doc:" + doc, "permission": "view", "subject_type": "user", "page_size": 2000}))
		if !ok || !assert.Equal(f.t, viewers, list.IDs) || !assert.GreaterOrEqual(f.t, positionOf(list.Token), positionOf(receipt.Token)) {
			return
		}
		revoked, ok := f.post("/v1/check", asOf(receipt.Token, mayView(fmt.Sprintf("a%d", step-1), doc)))
		if !ok || !assert.False(f.t, revoked.Allowed) {
			return
		}
		f.rounds.Add(1)
	}
}

func positionOf(text string) int64 {
	token, _ := tuples.ParseToken(text) // a bad one is older than any
	return token.Position
}

func (f *fleet) awaitProgress() {
	f.t.Helper()
	goal := f.rounds.Load() + 3*crewSize
	require.Eventually(f.t, func() bool { return f.t.Failed() || f.rounds.Load() >= goal }, patience, tick)
	require.False(f.t, f.t.Failed())
}

// find returns the place of a replica that is, or is not, the applier at work.
func (f *fleet) find(active int) (place int) {
	f.t.Helper()
	require.Eventually(f.t, func() bool {
		for place = range f.replicas {
			if a, _ := f.replicas[place].Load().try(http.MethodGet, "/metrics", nil, ""); strings.Contains(a.body, fmt.Sprintf("\nrelayd_applier_active %d\n", active)) {
				return true
			}
		}
		return false
	}, patience, tick)
	return place
}

// spiceDBTuples lists what SpiceDB itself holds.
func (s *server) spiceDBTuples() []string {
	s.t.Helper()
	conn, ctx := s.grpc()
	held := map[string]bool{}
	for _, resourceType := range []string{"doc", "team"} {
		stream, err := v1.NewPermissionsServiceClient(conn).ReadRelationships(ctx, &v1.ReadRelationshipsRequest{
			Consistency:        &v1.Consistency{Requirement: &v1.Consistency_FullyConsistent{FullyConsistent: true}},
			RelationshipFilter: &v1.RelationshipFilter{ResourceType: resourceType},
		})
		for err == nil {
			var found *v1.ReadRelationshipsResponse
			if found, err = stream.Recv(); err == nil {
				r := found.GetRelationship()
				held[fmt.Sprintf("%s:%s#%s@%s", resourceType, r.GetResource().GetObjectId(), r.GetRelation(), r.GetSubject().GetObject().GetObjectId())] = true
			}
		}
		require.ErrorIs(s.t, err, io.EOF)
	}
	return slices.Sorted(maps.Keys(held))
}

// asPlainOwner gives a database to a user with no other right, and returns that user's URL.
func asPlainOwner(t *testing.T, address string) string {
	u, err := url.Parse(address)
	require.NoError(t, err)
	pgtest.Exec(t, address, "CREATE USER plain PASSWORD 'p@ss/word'; ALTER DATABASE "+u.Path[1:]+" OWNER TO plain")
	u.User = url.UserPassword("plain", "p@ss/word")
	return u.String()
}

// RELAYD_TEST_CHAOS_ROUNDS repeats the faults.
func TestThreeReplicasThroughKillsPausesAndADatabaseCrash(t *testing.T) {
	database := pgtest.Start(t)
	store := append(sharedStore(t, asPlainOwner(t, database.URL(t))), "--pack", docsPack, "--datastore-stall-timeout", "2s")
	f := &fleet{t: t}
	for place, replica := range startTogether(t, store) {
		f.replicas[place].Store(replica)
	}
	ctx, finish := context.WithCancel(t.Context())
	var crew sync.WaitGroup
	defer crew.Wait()
	defer finish()
	for i := range crewSize {
		crew.Go(func() { f.work(ctx, fmt.Sprintf("doc%d", i)) })
	}

	rounds, _ := strconv.Atoi(os.Getenv("RELAYD_TEST_CHAOS_ROUNDS"))
	for range max(rounds, 1) {
		for _, active := range []int{1, 0} {
			f.awaitProgress()
			place := f.find(active)
			f.replicas[place].Load().kill()
			f.awaitProgress()
			f.replicas[place].Store(start(t, store))

			f.awaitProgress()
			paused := f.replicas[f.find(active)].Load().cmd.Process
			require.NoError(t, paused.Signal(syscall.SIGSTOP))
			f.awaitProgress()
			require.NoError(t, paused.Signal(syscall.SIGCONT))
		}
		f.awaitProgress()
		database.Stop(t)
		database.Restart(t)
		f.awaitProgress()
	}
	finish()
	crew.Wait()

	clean := start(t, sqliteStore(t), "--pack", docsPack)
	for batch := range slices.Chunk(f.sent, 100) {
		clean.ok("/v1/events", batch)
	}
	want := clean.spiceDBTuples()
	require.GreaterOrEqual(t, len(want), len(f.sent)/2)
	for place := range f.replicas {
		replica := f.replicas[place].Load()
		replica.awaitReady()
		require.Equal(t, want, replica.spiceDBTuples())
	}
}
