package gateway

import (
	"context"
	"strings"

	v1 "github.com/authzed/authzed-go/proto/authzed/api/v1"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/relayd/relayd/internal/engine"
	"github.com/relayd/relayd/internal/fault"
	"github.com/relayd/relayd/internal/freshness"
)

// SpiceDB refuses a paging cursor under another consistency than the first page's. So each cursor that
// goes out starts with the snapshot that the call was pinned to, and this mark, which base64 lacks.
const cursorMark = "."

func markCursor(response proto.Message, snapshot engine.Snapshot) {
	if paged, ok := response.(interface{ GetAfterResultCursor() *v1.Cursor }); ok && paged.GetAfterResultCursor() != nil {
		cursor := paged.GetAfterResultCursor()
		cursor.Token = string(snapshot) + cursorMark + cursor.GetToken()
	}
}

// pinToSettled makes a request read a settled snapshot that is at least as fresh as it asks, or that of
// its first page, and returns the snapshot.
func (s *Server) pinToSettled(ctx context.Context, request proto.Message) (engine.Snapshot, error) {
	asked, ok := request.(interface{ GetConsistency() *v1.Consistency })
	if !ok {
		return "", nil
	}
	c := asked.GetConsistency()
	if paged, ok := request.(interface{ GetOptionalCursor() *v1.Cursor }); ok && paged.GetOptionalCursor() != nil {
		cursor := paged.GetOptionalCursor()
		first, token, marked := strings.Cut(cursor.GetToken(), cursorMark)
		if !marked {
			return "", fault.Fieldf("optional_cursor", "it is not from this server; pass after_result_cursor unchanged")
		}
		c, cursor.Token = engine.Snapshot(first).Consistency(), token
	}
	snapshot, err := s.settledFor(ctx, c)
	if err == nil {
		message := request.ProtoReflect()
		message.Set(message.Descriptor().Fields().ByName("consistency"), protoreflect.ValueOfMessage(snapshot.Consistency().ProtoReflect()))
	}
	return snapshot, err
}

func (s *Server) settledFor(ctx context.Context, c *v1.Consistency) (engine.Snapshot, error) {
	if c.GetAtExactSnapshot() == nil {
		view, _, err := s.node.Tracker.Require(ctx, freshness.Need{FullyConsistent: c.GetFullyConsistent() || c.GetAtLeastAsFresh() != nil})
		if err != nil {
			return "", err
		}
		return view.Snapshot, nil
	}
	snapshot := engine.Snapshot(c.GetAtExactSnapshot().GetToken())
	cursor, err := s.node.Engine.CursorAt(ctx, snapshot)
	if err != nil {
		return "", status.Convert(err).Err() // SpiceDB says what is wrong with the token
	}
	if !cursor.Settled() {
		return "", fault.New(fault.Refused, "that snapshot is from the middle of a change; ask at_least_as_fresh instead")
	}
	return snapshot, nil
}
