package engine

import (
	"context"
	"errors"
	"fmt"

	v1 "github.com/authzed/authzed-go/proto/authzed/api/v1"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/relayd/relayd/internal/model"
)

// ErrWatchOff says that SpiceDB or its database is not set up for Watch. The rest of the error, which is
// SpiceDB's, names the setting.
var ErrWatchOff = errors.New("SpiceDB's Watch is switched off")

// HeadModel reads the schema at SpiceDB's head, and says which snapshot that was. Where there is no
// schema, the snapshot is empty.
func (e *Engine) HeadModel(ctx context.Context) (*model.Model, Snapshot, error) {
	return e.readModel(ctx)
}

// Watch passes fn what changes after a snapshot, a revision at a time and in order: tuples, notice of a
// new schema, and checkpoints. It ends only with an error.
func (e *Engine) Watch(ctx context.Context, after Snapshot, fn func(*v1.WatchResponse) error) error {
	err := receive(ctx, func(ctx context.Context) (grpc.ServerStreamingClient[v1.WatchResponse], error) {
		return e.Client.Watch(ctx, &v1.WatchRequest{
			OptionalStartCursor: &v1.ZedToken{Token: string(after)},
			OptionalUpdateKinds: []v1.WatchKind{
				v1.WatchKind_WATCH_KIND_INCLUDE_RELATIONSHIP_UPDATES,
				v1.WatchKind_WATCH_KIND_INCLUDE_SCHEMA_UPDATES,
				v1.WatchKind_WATCH_KIND_INCLUDE_CHECKPOINTS,
			},
		})
	}, fn)
	switch status.Code(err) {
	case codes.OK:
		return errors.New("SpiceDB ended the watch")
	case codes.FailedPrecondition, codes.Unimplemented, codes.PermissionDenied:
		return fmt.Errorf("%w: %s", ErrWatchOff, status.Convert(err).Message())
	default:
		return fmt.Errorf("watch SpiceDB: %w", err)
	}
}
