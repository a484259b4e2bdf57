package main

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
	natsserver "github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"
)

const (
	ofOutbox = "Outbox"
	rowDrain = "Events a second, from a backlog"
	rowP99   = "Commit to changed answer at 500 events a second, p99, ms"
)

// sources times each source from the start of relayd on a backlog until the last event is acknowledged.
func (b *bench) sources(ctx context.Context, t *table) error {
	facts := slices.Collect(newClinic(1).facts())
	events := make([][]byte, len(facts))
	for i, f := range facts {
		events[i] = cloudEvent(f.event())
	}
	t.tuples = len(facts)
	return errors.Join(
		b.outbox(ctx, facts, t.column(ofOutbox)),
		b.nats(ctx, events, t.column("NATS JetStream")),
		b.kafka(ctx, events, t.column("Kafka (kfake)")),
		b.webhook(ctx, events, t.column("Webhook")),
	)
}

func (b *bench) withSource(ctx context.Context, source string) (*relayd, error) {
	dir, err := os.MkdirTemp(b.dir, "relayd-")
	if err != nil {
		return nil, err
	}
	config := filepath.Join(dir, "relayd.yaml")
	if err := os.WriteFile(config, []byte("sources:\n  bench: "+source+"\n"), 0o600); err != nil {
		return nil, err
	}
	return b.startRelayd(ctx, dir, "--pack", "pack", "--config", config)
}

// drain starts relayd on a source, measures it, and then runs the rest.
func (b *bench) drain(ctx context.Context, source string, count int, col *column, rest func(*relayd)) error {
	r, err := b.withSource(ctx, source)
	if err != nil {
		return err
	}
	defer r.stop()
	col.measure(rowDrain, func() (float64, error) {
		err := r.await(ctx, func() error {
			time.Sleep(50 * time.Millisecond)
			applied, err := r.metric(ctx, `relayd_events_total{outcome="applied"}`)
			if err == nil && int(applied) != count {
				err = fmt.Errorf("%v of %d events are applied", applied, count)
			}
			return err
		})
		return float64(count) / time.Since(r.started).Seconds(), err
	})
	rest(r)
	return col.err
}

func (b *bench) outbox(ctx context.Context, facts []fact, col *column) error {
	url, err := b.postgres.newDatabase(ctx)
	if err != nil {
		return err
	}
	ddl, err := output(exec.CommandContext(ctx, b.relayd, "outbox", "ddl"))
	if err != nil {
		return err
	}
	if err := execute(ctx, url, ddl); err != nil {
		return err
	}
	pool, err := pgxpool.New(ctx, url+"&pool_max_conns=16")
	if err != nil {
		return err
	}
	defer pool.Close()
	_, err = pool.CopyFrom(ctx, pgx.Identifier{"relayd_outbox"}, []string{"type", "data"}, pgx.CopyFromSlice(len(facts), func(i int) ([]any, error) {
		eventType, data := facts[i].event()
		return []any{eventType, data}, nil
	}))
	if err != nil {
		return err
	}
	return b.drain(ctx, fmt.Sprintf("{kind: outbox, url: %q}", url), len(facts), col, func(r *relayd) {
		col.measure(rowP99, func() (float64, error) {
			took, err := b.outboxDelays(ctx, pool, r, col)
			if err != nil {
				return 0, err
			}
			col.measure("The same, median, ms", func() (float64, error) { return quantile(took, 0.5), nil })
			return quantile(took, 0.99), nil
		})
	})
}

// outboxDelays commits grants at the steady rate, and for every fifth asks until the answer changes.
func (b *bench) outboxDelays(ctx context.Context, pool *pgxpool.Pool, r *relayd, col *column) (took []time.Duration, err error) {
	var mu sync.Mutex
	rate, err := steadily(ctx, func(n int) error {
		eventType, data := fact{typ: "group", id: "members0", relation: "member", subjectID: name("newcomer", n)}.event()
		if _, err := pool.Exec(ctx, `INSERT INTO relayd_outbox (type, data) VALUES ($1, $2)`, eventType, data); err != nil || n%5 != 0 {
			return err
		}
		committed := time.Now()
		err := r.await(ctx, func() error {
			return verified(ctx, r.check, probe{question{name("newcomer", n), "read", "session", "session0"}, true})
		})
		mu.Lock()
		defer mu.Unlock()
		took = append(took, time.Since(committed))
		return err
	}, func() { pause(ctx, 3*b.duration) })
	col.measure("Commits a second meanwhile", func() (float64, error) { return rate, err })
	return took, err
}

func (b *bench) nats(ctx context.Context, events [][]byte, col *column) error {
	server, err := natsserver.NewServer(&natsserver.Options{Host: "127.0.0.1", Port: natsserver.RANDOM_PORT, JetStream: true, StoreDir: b.dir, NoLog: true, NoSigs: true})
	if err != nil {
		return err
	}
	server.Start()
	defer server.Shutdown()
	if !server.ReadyForConnections(time.Minute) {
		return errors.New("NATS did not come up")
	}
	conn, err := nats.Connect(server.ClientURL())
	if err != nil {
		return err
	}
	defer conn.Close()
	streams, err := jetstream.New(conn)
	if err == nil {
		_, err = streams.CreateStream(ctx, jetstream.StreamConfig{Name: "EVENTS", Subjects: []string{"events"}})
	}
	for i := 0; err == nil && i < len(events); i++ {
		_, err = streams.Publish(ctx, "events", events[i])
	}
	if err != nil {
		return err
	}
	return b.drain(ctx, fmt.Sprintf("{kind: nats, url: %q, stream: EVENTS}", server.ClientURL()), len(events), col, func(*relayd) {})
}

func (b *bench) kafka(ctx context.Context, events [][]byte, col *column) error {
	cluster, err := kfake.NewCluster(kfake.NumBrokers(1), kfake.SeedTopics(4, "events"))
	if err != nil {
		return err
	}
	defer cluster.Close()
	producer, err := kgo.NewClient(kgo.SeedBrokers(cluster.ListenAddrs()...), kgo.DefaultProduceTopic("events"))
	if err != nil {
		return err
	}
	defer producer.Close()
	records := make([]*kgo.Record, len(events))
	for i, e := range events {
		records[i] = kgo.SliceRecord(e)
	}
	if err := producer.ProduceSync(ctx, records...).FirstErr(); err != nil {
		return err
	}
	return b.drain(ctx, fmt.Sprintf("{kind: kafka, brokers: [%q], topics: [events]}", cluster.ListenAddrs()[0]), len(events), col, func(*relayd) {})
}

// webhook sends one event a request, as webhooks come, from as many senders as the steady writes have.
func (b *bench) webhook(ctx context.Context, events [][]byte, col *column) error {
	r, err := b.withSource(ctx, "{kind: webhook, key: "+key+"}")
	if err != nil {
		return err
	}
	defer r.stop()
	col.measure(rowDrain, func() (float64, error) {
		_, rate, err := load(ctx, slices.Values(events), 1, maxWriters, func(ctx context.Context, one [][]byte) error {
			_, err := r.call(ctx, http.MethodPost, "/v1/webhooks/bench", one[0])
			return err
		})
		if applied, metricErr := r.metric(ctx, `relayd_events_total{outcome="applied"}`); err == nil && int(applied) != len(events) {
			err = errors.Join(metricErr, fmt.Errorf("%v of %d events are applied", applied, len(events)))
		}
		return rate, err
	})
	return col.err
}
