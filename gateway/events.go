package gateway

import (
	"cmp"
	"context"
	"math"
	"net/http"
	"slices"
	"time"

	"github.com/relayd/relayd/gateway/relaydv1"
	"github.com/relayd/relayd/internal/auth"
	"github.com/relayd/relayd/internal/fault"
	"github.com/relayd/relayd/internal/sync/event"
	"github.com/relayd/relayd/internal/sync/intake"
	"github.com/relayd/relayd/internal/sync/ledger"
)

// MaxBatchEvents bounds the events of one request.
const MaxBatchEvents = 100_000

// maxListedChanges bounds the added and the removed tuples that are listed for one event.
const maxListedChanges = 1000

func (s *Server) eventRoutes() []route {
	return []route{
		{pattern: "POST /v1/events", scope: auth.Write, serve: s.serveEvents},
		{pattern: "POST /v1/reconcile/snapshot", scope: auth.Admin, stream: true, serve: s.serveSnapshot},
	}
}

// serveEvents stands in for the generated route, since a CloudEvent's body and headers are not protobuf.
func (s *Server) serveEvents(w http.ResponseWriter, r *http.Request) error {
	var options relaydv1.SendEventsRequest
	if err := readQuery(r, map[string]func(string) error{"dry_run": boolInto(&options.DryRun), "changes": boolInto(&options.Changes)}); err != nil {
		return err
	}
	body, err := readBody(w, r.Body)
	if err != nil {
		return err
	}
	deliveries, err := event.FromHTTP(r.Header, body)
	if err != nil {
		return err
	}
	response, err := s.submit(r.Context(), deliveries, &options)
	if err != nil {
		return err
	}
	status := http.StatusOK
	if slices.ContainsFunc(response.GetResults(), func(r *relaydv1.EventResult) bool { return r.GetOutcome() == string(ledger.Rejected) }) {
		status = http.StatusUnprocessableEntity
	}
	writeJSON(w, status, response)
	return nil
}

// SendEvents implements the API.
func (s *Server) SendEvents(ctx context.Context, r *relaydv1.SendEventsRequest) (*relaydv1.SendEventsResponse, error) {
	deliveries := make([]event.Delivery, len(r.GetEvents()))
	for i, e := range r.GetEvents() {
		deliveries[i] = deliveryOf(e)
	}
	return s.submit(ctx, deliveries, r)
}

func (s *Server) submit(ctx context.Context, deliveries []event.Delivery, options *relaydv1.SendEventsRequest) (*relaydv1.SendEventsResponse, error) {
	if len(deliveries) > MaxBatchEvents {
		return nil, fault.New(fault.TooLarge, "%d events is over the limit of %d in one request", len(deliveries), MaxBatchEvents)
	}
	send := s.node.Intake.Submit
	if options.GetDryRun() {
		send = s.node.Intake.DryRun
	}
	receipt, err := send(ctx, intake.Sender{Actor: actorOf(ctx)}, deliveries)
	if err != nil {
		return nil, err
	}
	response := &relaydv1.SendEventsResponse{Token: receipt.Token, Results: make([]*relaydv1.EventResult, len(receipt.Results))}
	for i, result := range receipt.Results {
		response.Results[i] = &relaydv1.EventResult{Id: result.ID, Outcome: string(result.Outcome), Reason: result.Reason}
		if options.GetDryRun() || options.GetChanges() {
			if response.Results[i].Changes, err = changesMessage(result.Changes); err != nil {
				return nil, err
			}
		}
	}
	return response, nil
}

func changesMessage(changes []ledger.Change) (*relaydv1.TupleChanges, error) {
	message := &relaydv1.TupleChanges{}
	for _, change := range changes {
		list, count := &message.Added, &message.AddedCount
		if change.Deleted {
			list, count = &message.Removed, &message.RemovedCount
		}
		if *count++; *count > maxListedChanges {
			continue
		}
		t, err := tupleMessage(change.Grant)
		if err != nil {
			return nil, err
		}
		*list = append(*list, t)
	}
	return message, nil
}

func deliveryOf(e *relaydv1.Event) event.Delivery {
	members := map[string]any{}
	for name, value := range e.GetExtensions() {
		members[name] = value
	}
	for name, value := range map[string]string{
		"specversion": cmp.Or(e.GetSpecversion(), "1.0"), "id": e.GetId(), "source": e.GetSource(),
		"type": e.GetType(), "sequence": e.GetSequence(), "subject": e.GetSubject(),
	} {
		if value != "" {
			members[name] = value
		}
	}
	var timeErr, dataErr error
	if e.GetTime() != nil {
		members["time"], timeErr = e.GetTime().AsTime().Format(time.RFC3339Nano), e.GetTime().CheckValid()
	}
	switch payload := e.GetPayload().(type) {
	case *relaydv1.Event_Data:
		members["data"] = withIntegers(payload.Data.AsInterface())
	case *relaydv1.Event_DataJson:
		if members["data"], dataErr = event.DecodeJSON([]byte(payload.DataJson)); dataErr != nil {
			members["data"] = payload.DataJson
		}
	}
	delivery := event.New(members)
	delivery.Err = cmp.Or(delivery.Err, fault.In("time", timeErr), fault.In("data_json", dataErr))
	return delivery
}

// withIntegers turns the doubles that are surely exact integers into integers. A larger one may have been
// rounded into somebody else's ID, so it stays a double, which no template accepts.
func withIntegers(value any) any {
	switch v := value.(type) {
	case float64:
		if v == math.Trunc(v) && math.Abs(v) < 1<<53 {
			return int64(v)
		}
	case []any:
		for i := range v {
			v[i] = withIntegers(v[i])
		}
	case map[string]any:
		for name := range v {
			v[name] = withIntegers(v[name])
		}
	}
	return value
}
