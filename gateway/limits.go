package gateway

import (
	"cmp"
	"errors"
	"sync/atomic"
	"time"

	"github.com/spf13/pflag"

	"github.com/relayd/relayd/internal/fault"
)

const (
	// MaxBody bounds a request, in bytes.
	MaxBody = 32 << 20
	// MaxHeader bounds a request's headers, in bytes.
	MaxHeader = 64 << 10
	// MaxNesting bounds how deep a request's JSON goes, with room for an event inside it.
	MaxNesting = 100
	// MaxBodiesInFlight bounds the bytes of all large bodies in flight together.
	MaxBodiesInFlight = 8 * MaxBody
	// smallBody is the size up to which the limit on requests in flight is bound enough.
	smallBody = 64 << 10
	// minRate, in bytes a second, earns an HTTP client more time than the client timeout.
	minRate = 64 << 10
	// streamPatience multiplies the client timeout for streams, whose other end may be a slow program.
	streamPatience = 10

	defaultInFlight      = 2048
	defaultClientTimeout = 30 * time.Second
	defaultConnectionAge = time.Minute
)

// Limits are those that an operator may set. A zero is the default.
type Limits struct {
	// InFlight bounds the requests with a key, those without one, and the open watches, each apart.
	InFlight int
	// ClientTimeout is how long a client may keep the server waiting for its request, or to read the answer.
	ClientTimeout time.Duration
	// ConnectionAge is when a gRPC client is asked to connect anew, which is how it finds new replicas.
	ConnectionAge time.Duration
}

// Flags declares the limits as flags.
func (l *Limits) Flags(flags *pflag.FlagSet) {
	flags.IntVar(&l.InFlight, "max-in-flight", defaultInFlight, "`number` of requests served at once; more are refused")
	flags.DurationVar(&l.ClientTimeout, "client-timeout", defaultClientTimeout, "how long a client may stall while it sends a request or reads the answer")
	flags.DurationVar(&l.ConnectionAge, "grpc-max-connection-age", defaultConnectionAge, "age at which a gRPC client is asked to reconnect, so that load spreads to new replicas")
}

// Check refuses limits under which nothing could be served.
func (l Limits) Check() error {
	if l.InFlight <= 0 || l.ClientTimeout <= 0 || l.ConnectionAge <= 0 {
		return errors.New("--max-in-flight, --client-timeout and --grpc-max-connection-age must be above zero")
	}
	return nil
}

func (l Limits) orDefaults() Limits {
	return Limits{cmp.Or(l.InFlight, defaultInFlight), cmp.Or(l.ClientTimeout, defaultClientTimeout), cmp.Or(l.ConnectionAge, defaultConnectionAge)}
}

// slots count calls, and refuse rather than queue.
type slots struct {
	used  atomic.Int64
	limit int64
	full  error
}

func (s *slots) setLimit(limit int, of string) {
	s.limit, s.full = int64(limit), fault.New(fault.Overloaded, "the server is at its limit of %d %s; try again shortly", limit, of)
}

func (s *slots) take() error {
	if s.used.Add(1) > s.limit {
		s.free()
		return s.full
	}
	return nil
}

func (s *slots) free() { s.used.Add(-1) }

var (
	errBodyTooLarge = fault.New(fault.TooLarge, "the body is over the limit of %d MiB; send it in parts", MaxBody>>20)
	errBodiesFull   = fault.New(fault.Overloaded, "the server is at its limit of %d MiB of request bodies in flight; try again shortly", MaxBodiesInFlight>>20)
)

// holdBody counts the call's body, which has reached a size, against the bodies in flight.
func (c *call) holdBody(size int64) error {
	if size <= smallBody || size <= c.held {
		return nil
	}
	if more := size - c.held; c.server.bodyBytes.Add(more) > MaxBodiesInFlight {
		c.server.bodyBytes.Add(-size) // at once, so that the other uploads can finish
		c.held = 0
		return errBodiesFull
	}
	c.held = size
	return nil
}

func errTooSlow(limit time.Duration) error {
	return fault.New(fault.TooSlow, "the client kept the server waiting past the limit of %s (--client-timeout)", limit)
}
