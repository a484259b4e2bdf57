package e2e

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	v1 "github.com/authzed/authzed-go/proto/authzed/api/v1"
	"github.com/authzed/spicedb/pkg/tuple"
	"github.com/stretchr/testify/require"

	"github.com/relayd/relayd/gateway/relaydv1"
	"github.com/relayd/relayd/internal/sync/source/sourcetest"
)

// TestEverySource runs one story against each kind of source. Each chapter has objects of its own, and after
// each the tuples must equal those of a server that was sent the same events once, in order.
func TestEverySource(t *testing.T) {
	seed := rand.Uint64()
	if text := os.Getenv("RELAYD_TEST_SEED"); text != "" {
		_, err := fmt.Sscan(text, &seed)
		require.NoError(t, err)
	}
	t.Logf("RELAYD_TEST_SEED=%d", seed)
	random := rand.New(rand.NewPCG(seed, 0))
	chapters := []struct {
		name    string
		deliver func(*sourceRun, []string)
		events  []string
		want    []string
	}{
		{name: "duplicates", deliver: (*sourceRun).withDuplicates},
		{name: "reordering", deliver: (*sourceRun).shuffled},
		{name: "poison", deliver: (*sourceRun).withPoison},
		{name: "outage", deliver: (*sourceRun).throughAnOutage},
		{name: "kills", deliver: (*sourceRun).throughKills},
	}
	clean := start(t, sqliteStore(t), "--pack", docsPack)
	for i := range chapters {
		c := &chapters[i]
		c.events = sourceHistory(random, c.name, 240)
		clean.ok("/v1/events", strings.Join(c.events, "\n"))
		c.want = settledTuples(clean)
		require.Greater(t, len(c.want), 10*(i+1))
	}

	for _, kind := range []string{"outbox", "nats", "kafka", "webhook"} {
		t.Run(kind, func(t *testing.T) {
			t.Parallel()
			r := &sourceRun{t: t, store: sqliteStore(t), random: rand.New(rand.NewPCG(seed, 1))}
			if kind == "webhook" {
				r.broker = startWebhookSender(r)
			} else {
				r.broker = sourcetest.Brokers[kind](t)
			}
			r.config = writeConfig(t, fmt.Sprintf("pack: %q\nsources:\n  %s: {%s}\n", docsPack, sourcetest.Name, r.broker.Settings()))
			r.start()
			for _, c := range chapters {
				c.deliver(r, c.events)
				r.until(func() bool { return r.broker.Waiting() == 0 })
				require.Equal(t, c.want, settledTuples(r.relayd.Load()), c.name)
			}
			r.relayd.Load().stop()
		})
	}
}

// sourceHistory makes events that often undo each other. Every third leaves a tuple that none other touches, so
// that a lost batch shows even if its other events have been superseded.
func sourceHistory(random *rand.Rand, prefix string, count int) []string {
	events := make([]string, count)
	for i := range events {
		pick := func() string { return fmt.Sprint(prefix, random.IntN(6)) }
		types := []string{
			"doc.shared", "doc.shared", "doc.unshared", "doc.unshared", "doc.saved", "doc.viewers_set", "doc.shared_with_team",
			"team.member_added", "team.member_added", "team.member_removed", "doc.deleted", "team.deleted", "user.deleted",
		}
		eventType := types[random.IntN(len(types))]
		data := object{"id": pick(), "user": pick(), "team": pick(), "folder": pick(), "users": []string{pick(), pick()}}
		if i%3 == 0 {
			eventType, data = "folder.shared", object{"id": prefix, "user": fmt.Sprint("witness", i)}
		}
		raw, _ := json.Marshal(object{ // it holds only text
			"specversion": "1.0", "source": prefix, "id": fmt.Sprint(i), "type": eventType, "data": data,
			"time": time.Unix(1_700_000_000, int64(i)*int64(time.Millisecond)).UTC(),
		})
		events[i] = string(raw)
	}
	return events
}

func writeConfig(t *testing.T, text string) string {
	path := filepath.Join(t.TempDir(), "relayd.yaml")
	require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

// settledTuples lists what the ledger holds, after checking that SpiceDB holds the same.
func settledTuples(s *server) []string {
	s.t.Helper()
	conn, ctx := s.grpc()
	page, err := relaydv1.NewRelaydClient(conn).ReadTuples(ctx, &relaydv1.ReadTuplesRequest{PageSize: 10_000})
	require.NoError(s.t, err)
	require.Empty(s.t, page.GetNextPageToken())
	var texts []string
	for _, held := range page.GetTuples() {
		texts = append(texts, strings.TrimSuffix(fmt.Sprintf("%s#%s@%s#%s", held.GetResource(), held.GetRelation(), held.GetSubject(), held.GetSubjectRelation()), "#"))
	}
	export, err := v1.NewPermissionsServiceClient(conn).ExportBulkRelationships(ctx, &v1.ExportBulkRelationshipsRequest{
		Consistency: &v1.Consistency{Requirement: &v1.Consistency_FullyConsistent{FullyConsistent: true}},
	})
	require.NoError(s.t, err)
	var inSpiceDB []string
	for batch, err := export.Recv(); !errors.Is(err, io.EOF); batch, err = export.Recv() {
		require.NoError(s.t, err)
		for _, relationship := range batch.GetRelationships() {
			if text := tuple.V1StringRelationshipWithoutCaveatOrExpiration(relationship); !strings.HasPrefix(text, "relayd/") {
				inSpiceDB = append(inSpiceDB, text)
			}
		}
	}
	require.ElementsMatch(s.t, texts, inSpiceDB)
	return texts
}

// A sourceRun is relayd reading one broker.
type sourceRun struct {
	t      *testing.T
	broker sourcetest.Broker
	store  store
	config string
	random *rand.Rand
	relayd atomic.Pointer[server]
}

func (r *sourceRun) start() { r.relayd.Store(start(r.t, r.store, "--config", r.config)) }

// until polls on the test's own goroutine, so that the condition may fail the test.
func (r *sourceRun) until(condition func() bool) {
	r.t.Helper()
	for deadline := time.Now().Add(patience); !condition(); <-time.After(tick / 4) {
		require.True(r.t, time.Now().Before(deadline), "the condition never held")
	}
}

func (r *sourceRun) withDuplicates(events []string) {
	for part := range slices.Chunk(events, 60) {
		r.broker.Publish(slices.Concat(part, part)...)
	}
	r.broker.Publish(events[:len(events)/2]...) // old grants, after their revocations
}

func (r *sourceRun) shuffled(events []string) {
	events = slices.Clone(events)
	r.random.Shuffle(len(events), func(i, j int) { events[i], events[j] = events[j], events[i] })
	r.broker.Publish(events...)
}

func (r *sourceRun) withPoison(events []string) {
	poison := []string{
		"\x00\xff not JSON", `{"specversion":"1.0","id":"\u0000"}`, strings.Repeat("[", 200_000),
		`{"specversion":"1.0","source":"s","id":"1","type":"doc.unshared","data":{"id":"*","user":"ana"}}`,
		`{"specversion":"1.0","source":"s","id":"2","type":"doc.shared","time":"2999-01-01T00:00:00Z","data":{"id":"d","user":"ana"}}`,
	}
	events = slices.Clone(events)
	for _, message := range poison {
		events = slices.Insert(events, r.random.IntN(len(events)), message)
	}
	r.broker.Publish(events...)
	r.until(func() bool { return r.broker.Waiting() == 0 })
	client, ctx := r.relayd.Load().client()
	kept, err := client.ListRejected(ctx, &relaydv1.ListRejectedRequest{})
	require.NoError(r.t, err)
	require.Len(r.t, kept.GetEvents(), len(poison))
	require.EqualValues(r.t, 1, kept.GetWaitingRemovals())
}

func (r *sourceRun) throughAnOutage(events []string) {
	_, pushes := r.broker.(*webhookSender)
	failures := func() int { return strings.Count(r.relayd.Load().output.String(), "a source is failing") }
	r.broker.Publish(events[:len(events)/2]...)
	before := failures()
	r.broker.Stop()
	if !pushes {
		r.until(func() bool { return failures() > before })
		r.relayd.Load().awaitReady() // questions are still answered
	}
	r.broker.Restart()
	r.broker.Publish(events[len(events)/2:]...)
}

// throughKills kills relayd while it reads, commits, applies or acknowledges, as chance has it.
func (r *sourceRun) throughKills(events []string) {
	for part := range slices.Chunk(events, len(events)/4) {
		r.broker.Publish(part[0])
		r.until(func() bool { return r.broker.Waiting() == 0 }) // it is reading again
		victim := r.relayd.Load()
		time.AfterFunc(time.Duration(r.random.Int64N(int64(60*time.Millisecond))), victim.kill)
		for few := range slices.Chunk(part[1:], 10) {
			r.broker.Publish(few...)
		}
		<-victim.exited
		r.start()
	}
}

// A webhookSender stands in for a broker: several workers call the webhook, each until it gets a 200.
type webhookSender struct {
	run     *sourceRun
	queue   chan string
	waiting atomic.Int64
}

const webhookKey = "webhook-key-0123456789"

func startWebhookSender(r *sourceRun) *webhookSender {
	w := &webhookSender{run: r, queue: make(chan string, 10_000)}
	var workers sync.WaitGroup
	for range 8 {
		workers.Go(func() {
			for message := range w.queue {
				for r.t.Context().Err() == nil && !w.call(message) {
					<-time.After(tick)
				}
				w.waiting.Add(-1)
			}
		})
	}
	r.t.Cleanup(func() { close(w.queue); workers.Wait() })
	return w
}

func (w *webhookSender) call(message string) bool {
	a, err := w.run.relayd.Load().try(http.MethodPost, "/v1/webhooks/"+sourcetest.Name, http.Header{"Authorization": {"Bearer " + webhookKey}}, message)
	return err == nil && a.status == http.StatusOK
}

func (w *webhookSender) Settings() string { return "kind: webhook, key: " + webhookKey }

func (w *webhookSender) Publish(messages ...string) {
	w.waiting.Add(int64(len(messages)))
	for _, message := range messages {
		w.queue <- message
	}
}

func (w *webhookSender) Waiting() int { return int(w.waiting.Load()) }

// Stop takes relayd away, since nothing stands between it and the sender.
func (w *webhookSender) Stop() { w.run.relayd.Load().stop() }

func (w *webhookSender) Restart() { w.run.start() }
