package client

import (
	"context"
	"encoding/json"
	"fmt"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/relayd/relayd/gateway/relaydv1"
)

// An Event says what happened in the application. It is a CloudEvent.
type Event struct {
	// Source and ID identify the event, and are required. Keep them when sending it again.
	Source, ID string
	// Type selects the packs' rules, such as "project.saved".
	Type string
	// Time is when it happened; the newest event about a tuple wins. Zero is when it first arrives.
	Time time.Time
	// Sequence orders events that have the same time.
	Sequence string
	// Data is sent as [json.Marshal] spells it, so integers of any size stay exact.
	Data any
}

// An Outcome is what became of an event.
type Outcome string

// The outcomes.
const (
	Applied   Outcome = "applied"
	Duplicate Outcome = "duplicate"
	// Stale means that newer events had settled all of it.
	Stale    Outcome = "stale"
	Ignored  Outcome = "ignored"
	Rejected Outcome = "rejected"
)

// A Result is the outcome of one event.
type Result struct {
	ID      string
	Outcome Outcome
	Reason  string
}

// A Receipt says that events are durable and visible.
type Receipt struct {
	// Results are in the order of the events.
	Results []Result
	// Token is for [AtLeast].
	Token string
}

// A RejectedError lists the events that the server refused. The others of their batch were applied.
type RejectedError struct{ Rejected []Result }

func (e *RejectedError) Error() string {
	text := fmt.Sprintf("relayd: event %q was rejected: %s", e.Rejected[0].ID, e.Rejected[0].Reason)
	if more := len(e.Rejected) - 1; more > 0 {
		text += fmt.Sprintf(" (and %d more)", more)
	}
	return text
}

// Send delivers events, and returns once checks reflect them. After any error it is safe to send them again.
//
// A rejected event may be a revocation that did not happen, so it is an error too: a [RejectedError],
// which comes with the whole receipt.
func (c *Client) Send(ctx context.Context, events ...Event) (Receipt, error) {
	request := &relaydv1.SendEventsRequest{}
	for _, e := range events {
		data, err := json.Marshal(e.Data)
		if err != nil {
			return Receipt{}, fmt.Errorf("relayd: data of event %q: %w", e.ID, err)
		}
		message := &relaydv1.Event{Source: e.Source, Id: e.ID, Type: e.Type, Sequence: e.Sequence, Payload: &relaydv1.Event_DataJson{DataJson: string(data)}}
		if !e.Time.IsZero() {
			message.Time = timestamppb.New(e.Time)
		}
		request.Events = append(request.Events, message)
	}
	answer, err := c.api.SendEvents(ctx, request)
	if err != nil {
		return Receipt{}, err
	}
	receipt := Receipt{Token: answer.GetToken()}
	var rejected []Result
	for _, r := range answer.GetResults() {
		result := Result{ID: r.GetId(), Outcome: Outcome(r.GetOutcome()), Reason: r.GetReason()}
		if receipt.Results = append(receipt.Results, result); result.Outcome == Rejected {
			rejected = append(rejected, result)
		}
	}
	if len(rejected) > 0 {
		return receipt, &RejectedError{Rejected: rejected}
	}
	return receipt, nil
}
