package gateway

import (
	"cmp"
	"context"
	"strings"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/relayd/relayd/gateway/relaydv1"
)

const (
	recentEvents = 20
	// cursorPatience keeps a SpiceDB that hangs from holding up the report that would say so.
	cursorPatience = 3 * time.Second
)

// GetStatus implements the API.
func (s *Server) GetStatus(ctx context.Context, _ *relaydv1.GetStatusRequest) (*relaydv1.GetStatusResponse, error) {
	head, headErr := s.node.Ledger.Head(ctx)
	waiting, waitingErr := s.node.Ledger.Waiting(ctx)
	recent, recentErr := s.node.Ledger.Recent(ctx, recentEvents)
	if err := cmp.Or(headErr, waitingErr, recentErr); err != nil {
		return nil, err
	}
	index := s.node.Query.IndexStatus()
	status := &relaydv1.GetStatusResponse{
		Version: s.version, LedgerPosition: head, Rejected: int32(waiting.All), RejectedRemovals: int32(waiting.Removals),
		Index: &relaydv1.IndexStatus{State: string(index.State), Reason: index.Reason, Tuples: int64(index.Tuples), Bytes: index.Bytes, LagSeconds: index.Lag.Seconds()},
	}

	bounded, cancel := context.WithTimeout(ctx, cursorPatience)
	defer cancel()
	cursor, _, cursorErr := s.node.Engine.HeadCursor(bounded)
	if cursorErr == nil {
		status.UnappliedEntries = new(max(head-cursor.Position, 0))
	}
	if problem := cmp.Or(s.node.Ready(), cursorErr); problem != nil {
		status.Problem = describe(problem).body.GetMessage()
	}

	for _, source := range s.sources.Statuses() {
		described := &relaydv1.SourceStatus{
			Name: source.Name, Kind: source.Kind, Connected: source.Connected,
			Pending: source.Pending, LagSeconds: source.Lag.Seconds(), Error: strings.ToValidUTF8(source.Error, "\ufffd"),
		}
		if !source.LastEvent.IsZero() {
			described.LastEvent = timestamppb.New(source.LastEvent)
		}
		status.Sources = append(status.Sources, described)
	}
	for _, arrival := range recent {
		status.RecentEvents = append(status.RecentEvents, &relaydv1.RecentEvent{
			Event: originMessage(arrival.Origin), Received: timestamppb.New(arrival.Received), Outcome: string(arrival.Outcome),
		})
	}
	return status, nil
}
