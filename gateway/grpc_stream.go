package gateway

import (
	"cmp"
	"context"
	"sync/atomic"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/encoding"
	"google.golang.org/grpc/mem"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/relayd/relayd/internal/fault"
)

// A guardedStream is a gRPC call as its handler sees it.
type guardedStream struct {
	grpc.ServerStream
	call     call
	incoming incoming
	timedOut atomic.Bool
}

func (s *Server) serveStream(e *endpoint, service any, stream grpc.ServerStream, handler grpc.StreamHandler) error {
	g := &guardedStream{ServerStream: stream, call: call{Context: stream.Context(), server: s, endpoint: e, began: time.Now()}}
	err := g.run(service, handler)
	if err == nil {
		g.call.finish(codes.OK, nil)
		return nil
	}
	if g.timedOut.Load() {
		err = errTooSlow(g.patience())
	}
	result := s.statusOf(e.name, err)
	g.call.finish(result.Code(), err)
	return result.Err()
}

func (g *guardedStream) run(service any, handler grpc.StreamHandler) (err error) {
	c := &g.call
	defer func() {
		if value := recover(); value != nil {
			err = c.panicked(value)
		}
	}()
	if c.isTraced() {
		c.startSpan(g.header)
	}
	if err := c.admit(g.header("authorization")); err != nil {
		return err
	}
	if c.endpoint.long {
		return c.supervise(func() error { return handler(service, g) }, g.cut)
	}
	return handler(service, g)
}

func (g *guardedStream) header(name string) []string {
	return metadata.ValueFromIncomingContext(g.ServerStream.Context(), name)
}

func (g *guardedStream) Context() context.Context { return &g.call }

func (g *guardedStream) RecvMsg(message any) error {
	g.incoming = incoming{message: message}
	timer := time.AfterFunc(g.patience(), g.timeOut)
	err := g.ServerStream.RecvMsg(&g.incoming)
	timer.Stop()
	if err = cmp.Or(err, g.incoming.err); err != nil {
		return err
	}
	g.call.request, _ = message.(proto.Message)
	return g.call.holdBody(int64(g.incoming.size))
}

func (g *guardedStream) SendMsg(message any) error {
	if !g.call.endpoint.long { // gRPC takes a stream's first message without waiting
		g.call.response, _ = message.(proto.Message)
		return g.ServerStream.SendMsg(message)
	}
	defer time.AfterFunc(g.patience(), g.timeOut).Stop()
	return g.ServerStream.SendMsg(message)
}

func (g *guardedStream) patience() time.Duration {
	if g.call.endpoint.long {
		return streamPatience * g.call.server.limits.ClientTimeout
	}
	return g.call.server.limits.ClientTimeout
}

func (g *guardedStream) timeOut() {
	g.timedOut.Store(true)
	g.cut(errTooSlow(g.patience()))
}

// cut ends the stream from outside its handler, which may be waiting on the client. gRPC has no public
// way to do that; the tests of slow clients and of shutdown fail if this one goes away.
func (g *guardedStream) cut(reason error) {
	if stream, ok := grpc.ServerTransportStreamFromContext(g.ServerStream.Context()).(interface{ WriteStatus(*status.Status) error }); ok {
		_ = stream.WriteStatus(describe(reason).status()) // It fails only if the stream has ended.
	}
}

// incoming is a message to decode, with how that went.
type incoming struct {
	message any
	size    int
	err     error
}

// A requestCodec keeps a decoding error from gRPC, which would call it the server's fault.
type requestCodec struct{ encoding.CodecV2 }

func (c requestCodec) Unmarshal(data mem.BufferSlice, value any) error {
	in, ok := value.(*incoming)
	if !ok {
		return c.CodecV2.Unmarshal(data, value)
	}
	in.size = data.Len()
	if err := c.CodecV2.Unmarshal(data, in.message); err != nil {
		in.err = fault.New(fault.Invalid, "the request is not a message of this method's type: %w", err)
	}
	return nil
}
