package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/metadata"

	"github.com/relayd/relayd/client"
	"github.com/relayd/relayd/gateway/relaydv1"
)

const maxPage = 10_000

// relayd is the product, over gRPC. Events go over HTTP, as most senders' do.
type relayd struct {
	*process
	conn   *grpc.ClientConn
	client relaydv1.RelaydClient
	// lists is the Go client, for its way of decoding pages. SpiceDB's messages come with such a decoder too.
	lists *client.Client
	url   string
	http  *http.Client
	// ready is the time from the start of the process until it took calls.
	ready   time.Duration
	started time.Time

	answers, bySpiceDB atomic.Int64
}

// eventCount numbers the events of the whole run.
var eventCount atomic.Int64

func (b *bench) startRelayd(ctx context.Context, dataDir string, args ...string) (*relayd, error) {
	httpAddress, grpcAddress := freeAddress(), freeAddress()
	cmd := exec.Command(b.relayd, append([]string{"serve", "--data-dir", dataDir, "--http-addr", httpAddress, "--grpc-addr", grpcAddress}, args...)...)
	cmd.Env = []string{"RELAYD_ADMIN_KEY=" + key, "XDG_RUNTIME_DIR=" + b.dir, "XDG_CACHE_HOME=" + b.dir}
	r := &relayd{url: "http://" + httpAddress, http: &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: 256}}, started: time.Now()}
	var err error
	if r.process, err = b.spawn(cmd); err != nil {
		return nil, err
	}
	if err := r.await(ctx, func() error { _, err := r.call(ctx, http.MethodGet, "/readyz", nil); return err }); err != nil {
		return nil, err
	}
	r.ready = time.Since(r.started)
	if r.conn, err = r.dial(ctx, grpcAddress); err != nil {
		return nil, err
	}
	r.client = relaydv1.NewRelaydClient(r.conn)
	if r.lists, err = client.New(grpcAddress, key, windows...); err == nil {
		r.closeAtExit(r.lists)
	}
	return r, err
}

// awaitIndex returns the time from the start of the process until its index answered.
func (r *relayd) awaitIndex(ctx context.Context, q question) (time.Duration, error) {
	err := r.await(ctx, func() error {
		answer, err := r.client.Check(ctx, q.request())
		if err == nil && answer.GetAnsweredBy() != "index" {
			time.Sleep(50 * time.Millisecond) // leave the cores to the load
			err = errors.New("the index is not in use")
		}
		return err
	})
	return time.Since(r.started), err
}

func (r *relayd) call(ctx context.Context, method, path string, body []byte) ([]byte, error) {
	request, err := http.NewRequestWithContext(ctx, method, r.url+path, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	request.Header.Set("Authorization", "Bearer "+key)
	request.Header.Set("Content-Type", "application/json")
	response, err := r.http.Do(request)
	if err != nil {
		return nil, err
	}
	answer, err := io.ReadAll(response.Body)
	if err = errors.Join(err, response.Body.Close()); err == nil && response.StatusCode != http.StatusOK {
		err = fmt.Errorf("%s: %s: %.500s", path, response.Status, answer)
	}
	return answer, err
}

// metric adds up the samples of a Prometheus metric whose line starts with the prefix.
func (r *relayd) metric(ctx context.Context, prefix string) (float64, error) {
	text, err := r.call(ctx, http.MethodGet, "/metrics", nil)
	if err != nil {
		return 0, err
	}
	sum := 0.0
	for line := range strings.Lines(string(text)) {
		if fields := strings.Fields(line); strings.HasPrefix(line, prefix) {
			value, parseErr := strconv.ParseFloat(fields[len(fields)-1], 64)
			sum, err = sum+value, errors.Join(err, parseErr)
		}
	}
	return sum, err
}

func (q question) request() *relaydv1.CheckRequest {
	return &relaydv1.CheckRequest{Subject: "user:" + q.user, Permission: q.permission, Resource: q.resourceType + ":" + q.resourceID}
}

func (r *relayd) count(answeredBy string) {
	if r.answers.Add(1); answeredBy != "index" {
		r.bySpiceDB.Add(1)
	}
}

func (r *relayd) check(ctx context.Context, q question) (bool, error) {
	answer, err := r.client.Check(ctx, q.request())
	r.count(answer.GetAnsweredBy())
	return answer.GetAllowed(), err
}

func (r *relayd) list(ctx context.Context, q question, limit int) (ids []string, err error) {
	request := &relaydv1.LookupResourcesRequest{Subject: "user:" + q.user, Permission: q.permission, ResourceType: q.resourceType, PageSize: maxPage}
	if limit > 0 {
		request.PageSize = int32(limit)
	}
	ctx = metadata.NewOutgoingContext(ctx, nil) // this client adds the key itself
	for {
		page, err := r.lists.API().LookupResources(ctx, request)
		if err != nil {
			return nil, err
		}
		r.count(page.GetAnsweredBy())
		if ids == nil {
			ids = page.GetIds()
		} else {
			ids = append(slices.Grow(ids, int(page.GetTotal())-len(ids)), page.GetIds()...)
		}
		if request.PageToken = page.GetNextPageToken(); limit > 0 || request.GetPageToken() == "" {
			return ids, nil
		}
	}
}

// cloudEvent spells an event with a new ID and the present time.
func cloudEvent(eventType, data string) []byte {
	return fmt.Appendf(nil, `{"specversion":"1.0","source":"bench","id":"%d","type":"%s","time":"%s","data":%s}`,
		eventCount.Add(1), eventType, time.Now().UTC().Format(time.RFC3339Nano), data)
}

func (f fact) event() (eventType, data string) {
	if eventType = f.typ + "." + f.relation; f.removed {
		eventType += ".removed"
	}
	return eventType, `{"id":"` + f.id + `","to":"` + f.subjectID + `"}`
}

func (r *relayd) write(ctx context.Context, facts []fact) error {
	events := make([][]byte, len(facts))
	for i, f := range facts {
		events[i] = cloudEvent(f.event())
	}
	return r.send(ctx, events)
}

func (r *relayd) send(ctx context.Context, events [][]byte) error {
	_, err := r.call(ctx, http.MethodPost, "/v1/events", slices.Concat([]byte("["), bytes.Join(events, []byte(",")), []byte("]")))
	return err
}

// checkOverREST is check over HTTP/1.1, with a connection for each client.
func (r *relayd) checkOverREST(ctx context.Context, q question) (bool, error) {
	body, err := r.call(ctx, http.MethodPost, "/v1/check",
		fmt.Appendf(nil, `{"subject":"user:%s","permission":"%s","resource":"%s:%s"}`, q.user, q.permission, q.resourceType, q.resourceID))
	if err != nil {
		return false, err
	}
	var answer struct {
		Allowed bool `json:"allowed"`
	}
	err = json.Unmarshal(body, &answer)
	return answer.Allowed, err
}
