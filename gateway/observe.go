package gateway

import (
	"context"
	"log/slog"
	"time"

	"go.opentelemetry.io/otel/attribute"
	otelcodes "go.opentelemetry.io/otel/codes"
	"go.opentelemetry.io/otel/propagation"
	"go.opentelemetry.io/otel/trace"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
	"google.golang.org/protobuf/proto"

	"github.com/relayd/relayd/gateway/relaydv1"
	"github.com/relayd/relayd/internal/auth"
)

// A Call is a finished request. It holds no secret.
type Call struct {
	// Protocol is "grpc" or "http".
	Protocol string
	// Method is a full gRPC method name, or a route such as "POST /v1/check".
	Method string
	Caller auth.Caller
	// Request and Response are nil where the call did not get so far, or has no such message. They do
	// not change any more. A stream has no Response.
	Request, Response proto.Message
	Err               error
	// Code is "ok", or the code of the error as the caller saw it.
	Code    string
	Began   time.Time
	Took    time.Duration
	TraceID string
}

// note tells observers what an HTTP route asked and answered.
func note(ctx context.Context, request, response proto.Message) {
	if c, ok := ctx.Value(callKey{}).(*call); ok {
		c.request, c.response = request, response
	}
}

// startSpan continues the caller's trace, given its W3C headers. Calls that need no key are not traced.
func (c *call) startSpan(header func(name string) []string) {
	carrier := propagation.MapCarrier{}
	for _, name := range (propagation.TraceContext{}).Fields() {
		if values := header(name); len(values) > 0 {
			carrier[name] = values[0]
		}
	}
	parent := propagation.TraceContext{}.Extract(c.Context, carrier)
	c.Context, c.span = c.server.tracer.Start(parent, c.endpoint.name, trace.WithSpanKind(trace.SpanKindServer))
	if c.span.IsRecording() { // so that SpiceDB's work joins the trace
		propagation.TraceContext{}.Inject(c.Context, carrier)
		c.Context = metadata.NewOutgoingContext(c.Context, metadata.New(carrier))
	}
}

func (c *call) isTraced() bool { return c.server.tracer != nil && !c.endpoint.open }

// finish releases the call, and tells the metrics, the trace, the log and the observer how it ended.
func (c *call) finish(code codes.Code, err error) {
	c.release()
	s, took := c.server, time.Since(c.began)
	c.endpoint.count(s.metrics, code, took)
	if c.span != nil {
		c.endSpan(code, err)
	}
	debug := c.endpoint.slots != nil && s.log.Enabled(c, slog.LevelDebug)
	if !debug && s.observe == nil {
		return
	}
	done := Call{
		Protocol: c.endpoint.protocol, Method: c.endpoint.name, Caller: c.caller, Request: c.request,
		Err: err, Code: codeName(code), Began: c.began, Took: took,
	}
	if err == nil {
		done.Response = c.response
	}
	if c.span != nil && c.span.SpanContext().IsSampled() {
		done.TraceID = c.span.SpanContext().TraceID().String()
	}
	if debug {
		s.log.Debug("call", "method", done.Method, "caller", done.Caller.Name, "code", done.Code, "took", took, "trace_id", done.TraceID)
	}
	if s.observe != nil {
		s.observe(withoutSecrets(done))
	}
}

func (c *call) endSpan(code codes.Code, err error) {
	if c.span.IsRecording() {
		c.span.SetAttributes(attribute.String("relayd.protocol", c.endpoint.protocol),
			attribute.String("relayd.caller", c.caller.Name), attribute.String("relayd.code", codeName(code)))
		if answer, ok := c.response.(interface{ GetAnsweredBy() string }); ok && err == nil {
			c.span.SetAttributes(attribute.String("relayd.answered_by", answer.GetAnsweredBy()))
		}
		if answer, ok := c.response.(*relaydv1.CheckResponse); ok && err == nil {
			c.span.SetAttributes(attribute.Bool("relayd.allowed", answer.GetAllowed()))
		}
		if err != nil && isServerFault(code) {
			c.span.SetStatus(otelcodes.Error, err.Error())
		}
	}
	c.span.End()
}

func withoutSecrets(done Call) Call {
	if made, ok := done.Response.(*relaydv1.CreateKeyResponse); ok {
		made = proto.CloneOf(made)
		made.Key, done.Response = "", made
	}
	if _, ok := done.Request.(*relaydv1.RevokeKeyRequest); ok {
		done.Request = &relaydv1.RevokeKeyRequest{} // it may name a key by its secret
	}
	return done
}
