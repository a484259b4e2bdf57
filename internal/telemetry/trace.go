package telemetry

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/url"
	"strings"
	"time"

	"github.com/spf13/pflag"
	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/exporters/otlp/otlptrace/otlptracegrpc"
	"go.opentelemetry.io/otel/exporters/otlp/otlptrace/otlptracehttp"
	"go.opentelemetry.io/otel/propagation"
	"go.opentelemetry.io/otel/sdk/resource"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/trace"
)

// flushTimeout keeps a collector that is down from holding up an exit.
const flushTimeout = 3 * time.Second

// TraceOptions configure OpenTelemetry traces, which are off without an endpoint.
type TraceOptions struct {
	Endpoint, Protocol string
	Sample             float64
}

// Flags declares the options as flags.
func (o *TraceOptions) Flags(flags *pflag.FlagSet) {
	flags.StringVar(&o.Endpoint, "otlp-endpoint", "", "`URL` of an OpenTelemetry collector to send traces to, such as http://localhost:4318")
	flags.StringVar(&o.Protocol, "otlp-protocol", "http/protobuf", "`protocol` of that collector: http/protobuf or grpc")
	flags.Float64Var(&o.Sample, "trace-sample", 0.01, "`share` of calls to trace, of those whose callers have not decided")
}

// Open returns the tracer for incoming calls, which is nil if tracing is off, and a function that sends
// the spans still waiting. It sets the process's global provider, which embedded SpiceDB uses.
func (o TraceOptions) Open(ctx context.Context, version string, log *slog.Logger) (tracer trace.Tracer, flush func(), err error) {
	if o.Endpoint == "" {
		return nil, func() {}, nil
	}
	if !(o.Sample >= 0 && o.Sample <= 1) {
		return nil, nil, fmt.Errorf("--trace-sample is %v; want 0 to 1", o.Sample)
	}
	self, err := resource.New(ctx, resource.WithHost(), resource.WithTelemetrySDK(),
		resource.WithAttributes(attribute.String("service.name", "relayd"), attribute.String("service.version", version)),
		resource.WithFromEnv())
	if err != nil {
		return nil, nil, fmt.Errorf("describe this process for traces: %w", err)
	}
	exporter, err := o.exporter(ctx)
	if err != nil {
		return nil, nil, err
	}
	batches := sdktrace.NewBatchSpanProcessor(exporter)
	provider := func(roots sdktrace.Sampler) *sdktrace.TracerProvider {
		return sdktrace.NewTracerProvider(sdktrace.WithSpanProcessor(batches), sdktrace.WithResource(self), sdktrace.WithSampler(sdktrace.ParentBased(roots)))
	}
	// Libraries add to the trace of a call and start none, or polling would drown the calls.
	otel.SetTracerProvider(provider(sdktrace.NeverSample()))
	otel.SetTextMapPropagator(propagation.TraceContext{})
	otel.SetErrorHandler(otel.ErrorHandlerFunc(func(err error) { log.Warn("cannot send traces", "error", err) }))
	return provider(sdktrace.TraceIDRatioBased(o.Sample)).Tracer("relayd"), func() {
		bounded, cancel := context.WithTimeout(context.WithoutCancel(ctx), flushTimeout)
		defer cancel()
		if err := batches.Shutdown(bounded); err != nil {
			log.Warn("the last traces were not sent", "error", err)
		}
	}, nil
}

func (o TraceOptions) exporter(ctx context.Context) (sdktrace.SpanExporter, error) {
	u, err := url.Parse(o.Endpoint)
	if err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https" {
		return nil, errors.New("--otlp-endpoint must be a URL that starts with http:// or https://")
	}
	switch o.Protocol {
	case "grpc":
		return otlptracegrpc.New(ctx, otlptracegrpc.WithEndpointURL(u.String()))
	case "http/protobuf":
		if !strings.HasSuffix(u.Path, "/v1/traces") {
			u.Path = strings.TrimSuffix(u.Path, "/") + "/v1/traces"
		}
		return otlptracehttp.New(ctx, otlptracehttp.WithEndpointURL(u.String()))
	}
	return nil, fmt.Errorf("--otlp-protocol is %q; want http/protobuf or grpc", o.Protocol)
}
