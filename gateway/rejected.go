package gateway

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/relayd/relayd/gateway/relaydv1"
	"github.com/relayd/relayd/internal/fault"
	"github.com/relayd/relayd/internal/paging"
	"github.com/relayd/relayd/internal/sync/intake"
	"github.com/relayd/relayd/internal/sync/ledger"
)

// listedBodyBytes is how much of a rejected event a list shows.
const listedBodyBytes = 4 << 10

// A selector is a request that chooses among the rejected events.
type selector interface {
	GetNumbers() []int64
	GetId() string
	GetType() string
}

func selectionOf(r selector) (ledger.Selection, error) {
	selection := ledger.Selection{Numbers: r.GetNumbers(), ID: r.GetId(), Type: r.GetType()}
	switch {
	case len(selection.Numbers) > paging.MaxSize:
		return selection, fault.Fieldf("numbers", "%d is over the limit of %d", len(selection.Numbers), paging.MaxSize)
	case strings.Contains(selection.ID, "\x00"):
		return selection, fault.Fieldf("id", "cannot hold a NUL")
	case strings.Contains(selection.Type, "\x00"):
		return selection, fault.Fieldf("type", "cannot hold a NUL")
	}
	return selection, nil
}

// chosen is the selection of a call that changes something. It must say what it means, and every number
// in it must wait.
func (s *Server) chosen(ctx context.Context, r selector, all bool) (ledger.Selection, error) {
	selection, err := selectionOf(r)
	switch narrowed := len(selection.Numbers) > 0 || selection.ID != "" || selection.Type != ""; {
	case err != nil:
		return selection, err
	case narrowed && all:
		return selection, fault.Fieldf("all", "cannot stand beside numbers, id or type")
	case !narrowed && !all:
		return selection, fault.Fieldf("numbers", "say which events: give numbers, id or type, or else all")
	case len(selection.Numbers) == 0:
		return selection, nil
	}
	found, _, err := s.node.Ledger.Rejected(ctx, ledger.Selection{Numbers: selection.Numbers}, 0, paging.MaxSize, 0)
	for i := 0; err == nil && i < len(selection.Numbers); i++ {
		if _, waits := slices.BinarySearchFunc(found, selection.Numbers[i], func(k ledger.Kept, n int64) int { return cmp.Compare(k.Number, n) }); !waits {
			err = fault.New(fault.NotFound, "no rejected event with the number %d waits; nothing was changed", selection.Numbers[i])
		}
	}
	return selection, err
}

// ListRejected implements the API.
func (s *Server) ListRejected(ctx context.Context, r *relaydv1.ListRejectedRequest) (*relaydv1.ListRejectedResponse, error) {
	selection, selectionErr := selectionOf(r)
	selection.Removes = r.GetRemoves()
	size, sizeErr := paging.Request{Size: int(r.GetPageSize())}.Limit()
	query := paging.QueryOf("rejected", fmt.Sprint(selection.Numbers, selection.Removes), selection.ID, selection.Type)
	mark, markErr := query.Mark(r.GetPageToken())
	if err := cmp.Or(selectionErr, sizeErr, markErr); err != nil {
		return nil, err
	}
	after, _ := strconv.ParseInt(mark.After, 10, 64) // the first page has no mark, and starts at 0
	bodyBytes := listedBodyBytes
	if len(selection.Numbers) > 0 {
		bodyBytes = math.MaxInt32
	}
	page, more, err := s.node.Ledger.Rejected(ctx, selection, after, size, bodyBytes)
	if err != nil {
		return nil, err
	}
	waiting, err := s.node.Ledger.Waiting(ctx)
	if err != nil {
		return nil, err
	}
	response := &relaydv1.ListRejectedResponse{Waiting: int32(waiting.All), WaitingRemovals: int32(waiting.Removals)}
	if more {
		response.NextPageToken = query.Token(paging.Mark{After: strconv.FormatInt(page[len(page)-1].Number, 10)})
	}
	for _, k := range page {
		response.Events = append(response.Events, &relaydv1.RejectedEvent{
			Number: k.Number, Id: k.ID, Source: k.Source, Type: k.Type, Reason: k.Reason, Removes: k.Removes,
			Time: timestampOf(k.Time), Received: timestamppb.New(k.Received), Actor: k.Actor, Attempts: int32(k.Attempts),
			Replayable: k.Replayable, Body: strings.ToValidUTF8(string(k.Body), "\ufffd"), BodySize: int32(k.Size),
		})
	}
	return response, nil
}

// ReplayRejected implements the API.
func (s *Server) ReplayRejected(ctx context.Context, r *relaydv1.ReplayRejectedRequest) (*relaydv1.ReplayRejectedResponse, error) {
	selection, err := s.chosen(ctx, r, r.GetAll())
	if err != nil {
		return nil, err
	}
	replayed, token, err := s.node.Intake.Replay(ctx, intake.Sender{Actor: actorOf(ctx)}, selection, r.GetRestamp())
	if err != nil {
		return nil, err
	}
	response := &relaydv1.ReplayRejectedResponse{Token: token}
	for _, result := range replayed {
		response.Results = append(response.Results, &relaydv1.ReplayResult{
			Number: result.Number, Id: result.ID, Outcome: string(result.Outcome), Reason: result.Reason,
		})
	}
	return response, nil
}

// DiscardRejected implements the API.
func (s *Server) DiscardRejected(ctx context.Context, r *relaydv1.DiscardRejectedRequest) (*relaydv1.DiscardRejectedResponse, error) {
	selection, err := s.chosen(ctx, r, r.GetAll())
	if err != nil {
		return nil, err
	}
	discarded, err := s.node.Ledger.Discard(ctx, selection)
	if discarded > 0 {
		s.log.Info("discarded rejected events", "count", discarded, "actor", actorOf(ctx))
	}
	if err != nil {
		return nil, err
	}
	return &relaydv1.DiscardRejectedResponse{Discarded: int32(discarded)}, nil
}
