// Package engine is SpiceDB as relayd uses it, behind the authzed-go client. It encodes IDs on the way
// in and decodes them on the way out, and it reads only at a [Snapshot] that the caller names.
package engine

import (
	"context"
	"errors"
	"fmt"
	"io"
	"sync/atomic"

	v1 "github.com/authzed/authzed-go/proto/authzed/api/v1"
	"github.com/authzed/authzed-go/v1"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/relayd/relayd/internal/fault"
)

// DefaultMaxUpdates is how many updates one write holds on a SpiceDB with default settings.
const DefaultMaxUpdates = 1000

// An Engine is a connection to SpiceDB, safe for concurrent use.
type Engine struct {
	// Client and Conn are for what this package does not wrap. They carry encoded IDs.
	Client authzed.Client
	Conn   grpc.ClientConnInterface

	// Unwatchable says, if it is not nil, which setting of the database keeps Watch from working.
	Unwatchable error

	maxUpdates, maxBytes atomic.Int64 // of one write; they fall when SpiceDB refuses one for its size
	maxDeletes           int
	page                 atomic.Int64 // where the cursor was last seen
	close                func() error
}

// New wraps a connection to a SpiceDB that takes maxUpdates in one write. Close calls release.
func New(conn grpc.ClientConnInterface, maxUpdates int, release func() error) *Engine {
	e := &Engine{
		Client: authzed.Client{
			SchemaServiceClient:      v1.NewSchemaServiceClient(conn),
			PermissionsServiceClient: v1.NewPermissionsServiceClient(conn),
			WatchServiceClient:       v1.NewWatchServiceClient(conn),
		},
		Conn: conn, maxDeletes: maxUpdates, close: release,
	}
	e.maxUpdates.Store(int64(maxUpdates))
	e.maxBytes.Store(maxWriteBytes)
	return e
}

// Close ends the connection and, if SpiceDB is embedded, stops it.
func (e *Engine) Close() error { return e.close() }

// A Snapshot is one revision of SpiceDB, as a ZedToken.
type Snapshot string

// Consistency asks for exactly this snapshot.
func (s Snapshot) Consistency() *v1.Consistency {
	return &v1.Consistency{Requirement: &v1.Consistency_AtExactSnapshot{AtExactSnapshot: &v1.ZedToken{Token: string(s)}}}
}

func atHead() *v1.Consistency {
	return &v1.Consistency{Requirement: &v1.Consistency_FullyConsistent{FullyConsistent: true}}
}

// receive passes each message of a stream to fn. It returns nil only if the stream ended whole.
func receive[T any](ctx context.Context, open func(context.Context) (grpc.ServerStreamingClient[T], error), fn func(*T) error) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	stream, err := open(ctx)
	for err == nil {
		var message *T
		if message, err = stream.Recv(); errors.Is(err, io.EOF) {
			return nil
		}
		if err == nil {
			err = fn(message)
		}
	}
	return err
}

// classify gives an error of SpiceDB the kind that says whether asking again can help.
func classify(operation string, err error) error {
	if err == nil {
		return nil
	}
	s := status.Convert(err)
	switch reasonOf(s) {
	case v1.ErrorReason_ERROR_REASON_CAVEAT_PARAMETER_TYPE_ERROR, v1.ErrorReason_ERROR_REASON_CAVEAT_EVALUATION_ERROR:
		return fault.Fieldf("context", "%s", s.Message())
	case v1.ErrorReason_ERROR_REASON_MAXIMUM_DEPTH_EXCEEDED:
		return fault.New(fault.Refused, "%s: the tuples form a cycle, or nest more than 50 deep", operation)
	default:
	}
	if s.Code() == codes.InvalidArgument {
		return fault.New(fault.Invalid, "%s: %s", operation, s.Message())
	}
	return fmt.Errorf("%s: %w", operation, err)
}

func reasonOf(s *status.Status) v1.ErrorReason {
	for _, detail := range s.Details() {
		if info, ok := detail.(interface{ GetReason() string }); ok {
			return v1.ErrorReason(v1.ErrorReason_value[info.GetReason()])
		}
	}
	return v1.ErrorReason_ERROR_REASON_UNSPECIFIED
}
