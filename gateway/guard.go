package gateway

import (
	"context"
	"fmt"
	"runtime/debug"
	"strings"
	"time"

	"go.opentelemetry.io/otel/trace"
	"google.golang.org/protobuf/proto"

	"github.com/relayd/relayd/internal/auth"
	"github.com/relayd/relayd/internal/fault"
)

// recheckInterval is how often a long call proves its key again.
const recheckInterval = time.Second

// anyScope is the scope of an endpoint that only says what does not exist: any caller will do.
const anyScope auth.Scope = "any"

var (
	errNoKey    = fault.New(fault.Unauthenticated, `send a key in the header "Authorization: Bearer KEY"`)
	errLeaving  = fault.New(fault.Unavailable, "the server is shutting down")
	errPanicked = fault.New(fault.Internal, "the server hit a bug, which its log describes")
)

// An endpoint is a gRPC method or an HTTP route, with the terms on which it may be called.
type endpoint struct {
	protocol, name string
	// scope is what the caller needs, unless open says that there need be no caller. None means admin.
	scope auth.Scope
	open  bool
	// slots is nil for a probe, which is answered under any load.
	slots *slots
	// long is a call that may outlast its key, and endless one that only its caller or a shutdown ends.
	long, endless bool

	series series
}

// A call is one request on its way through. It is also that request's context.
type call struct {
	context.Context
	server   *Server
	endpoint *endpoint
	began    time.Time
	span     trace.Span

	credential        string
	caller            auth.Caller
	hasSlot           bool
	held              int64 // bytes counted against MaxBodiesInFlight
	request, response proto.Message
}

type callKey struct{}

func (c *call) Value(key any) any {
	if key == (callKey{}) {
		return c
	}
	return c.Context.Value(key)
}

// admit decides from the Authorization headers alone whether the call may go on. The slot comes first,
// since finding out that a credential is wrong may mean waiting.
func (c *call) admit(authorization []string) (err error) {
	e := c.endpoint
	if e.slots != nil {
		if err := e.slots.take(); err != nil {
			return err
		}
		c.hasSlot = true
	}
	if e.open {
		return nil
	}
	if len(authorization) != 1 {
		return errNoKey
	}
	scheme, credential, _ := strings.Cut(authorization[0], " ")
	if c.credential = strings.TrimSpace(credential); c.credential == "" || !strings.EqualFold(scheme, "Bearer") {
		return errNoKey
	}
	if c.caller, err = c.prove(c.Context); err == nil {
		c.Context = auth.WithCaller(c.Context, c.caller)
	}
	return err
}

func (c *call) prove(ctx context.Context) (auth.Caller, error) {
	caller, err := c.server.auth.Authenticate(ctx, c.credential)
	switch {
	case err != nil:
		return auth.Caller{}, err
	case c.endpoint.scope == anyScope:
		return caller, nil
	case c.endpoint.scope == "":
		return caller, caller.Require(auth.Admin)
	}
	return caller, caller.Require(c.endpoint.scope)
}

// supervise runs a long call, and cuts it off when its key stops working or, if it is endless, when the
// server stops. The call's context then ends, cut frees it from waiting on its client, and the reason is
// its error.
func (c *call) supervise(run func() error, cut func(reason error)) (err error) {
	ctx, cancel := context.WithCancel(c.Context)
	c.Context = ctx
	verdict := make(chan error, 1)
	go func() {
		reason := c.awaitReason(ctx)
		if reason != nil {
			cut(reason)
			cancel()
		}
		verdict <- reason
	}()
	defer func() {
		cancel()
		if reason := <-verdict; reason != nil {
			err = reason
		}
	}()
	return run()
}

// awaitReason returns why the call must end, or nil once it has.
func (c *call) awaitReason(ctx context.Context) error {
	var stopping <-chan struct{}
	if c.endpoint.endless {
		stopping = c.server.watching.Done()
	}
	for {
		select {
		case <-ctx.Done():
			return nil
		case <-stopping:
			return errLeaving
		case <-time.After(recheckInterval):
		}
		if !c.endpoint.open {
			if _, err := c.prove(ctx); err != nil && ctx.Err() == nil {
				return err
			}
		}
	}
}

// panicked logs what a handler's panic was, and returns what the caller may know of it.
func (c *call) panicked(value any) error {
	c.server.log.Error("a call panicked", "call", c.endpoint.name, "panic", fmt.Sprint(value), "stack", string(debug.Stack()))
	return errPanicked
}

// release gives back what the call held.
func (c *call) release() {
	if c.hasSlot {
		c.endpoint.slots.free()
	}
	if c.held > 0 {
		c.server.bodyBytes.Add(-c.held)
	}
}
