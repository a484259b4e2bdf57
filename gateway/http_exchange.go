package gateway

import (
	"cmp"
	"errors"
	"io"
	"net/http"
	"os"
	"strings"
	"sync/atomic"
	"time"

	"google.golang.org/grpc/codes"

	"github.com/relayd/relayd/internal/fault"
)

// writeChunk is how much of an answer a client must take within each client timeout.
const writeChunk = 256 << 10

var errAborted = errors.New("the answer was broken off")

// An exchange is an HTTP call as its route sees it. It sets a deadline for each read and write.
type exchange struct {
	http.ResponseWriter
	call   call
	body   requestBody
	status int // 0 until the answer has begun
	// undecoded is why the body could not be read, and failure why a generated route failed.
	undecoded, failure error
	wasCut             atomic.Bool
}

func (s *Server) serveRoute(route route) http.Handler {
	e := &endpoint{protocol: "http", name: route.pattern, scope: route.scope, open: route.open, long: route.stream}
	if route.open && !route.probe {
		e.slots = &s.keyless
	} else if !route.probe {
		e.slots = &s.keyed
	}
	if route.fail == nil {
		route.fail = s.writeError
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		x := &exchange{ResponseWriter: w, call: call{Context: r.Context(), server: s, endpoint: e, began: time.Now()}}
		if s.leaving.Load() {
			w.Header().Set("Connection", "close")
		}
		err := x.run(route, r)
		if err == nil {
			x.allowWrite() // for what net/http has yet to flush
			x.call.finish(codeOfStatus(x.status), nil)
			return
		}
		f := describe(err)
		defer x.call.finish(f.grpc, err)
		if x.status != 0 || x.wasCut.Load() || errors.Is(err, errAborted) {
			s.report(e.name, err)
			panic(http.ErrAbortHandler)
		}
		switch f.http {
		case http.StatusUnauthorized:
			w.Header().Set("WWW-Authenticate", "Bearer")
		case http.StatusTooManyRequests:
			w.Header().Set("Retry-After", "1")
		case http.StatusRequestTimeout:
			if r.ProtoMajor == 1 { // on HTTP/2 the other streams are unharmed
				w.Header().Set("Connection", "close")
			}
		}
		route.fail(x, r, err)
	})
}

func (x *exchange) run(route route, r *http.Request) (err error) {
	c := &x.call
	defer func() {
		if value := recover(); value == http.ErrAbortHandler { //nolint:errorlint // net/http compares it so too.
			err = errAborted
		} else if value != nil {
			err = c.panicked(value)
		}
	}()
	if c.isTraced() {
		c.startSpan(r.Header.Values)
	}
	if err := c.admit(r.Header["Authorization"]); err != nil {
		return err
	}
	if coding := r.Header.Get("Content-Encoding"); coding != "" && !route.open && !route.stream && !strings.EqualFold(coding, "identity") {
		return fault.New(fault.Unsupported, "the content encoding %.40q is not read; send the body as it is", coding)
	}
	x.body = requestBody{ReadCloser: r.Body, exchange: x, declared: r.ContentLength, ended: r.Body == http.NoBody}
	r = r.WithContext(c)
	r.Body = &x.body
	if route.stream {
		return c.supervise(func() error { return route.serve(x, r) }, x.cut)
	}
	return route.serve(x, r)
}

// codeOfStatus sorts the answers that routes write themselves. A 422 is an answer about each event.
func codeOfStatus(status int) codes.Code {
	switch {
	case status < http.StatusBadRequest || status == http.StatusUnprocessableEntity:
		return codes.OK
	case status == http.StatusNotFound:
		return codes.NotFound
	case status < http.StatusInternalServerError:
		return codes.InvalidArgument
	}
	return codes.Unavailable
}

func (x *exchange) patience() time.Duration {
	if x.call.endpoint.long {
		return streamPatience * x.call.server.limits.ClientTimeout
	}
	return x.call.server.limits.ClientTimeout
}

// setDeadline never undoes a cut. Its errors mean a connection that is closed, or a writer with none.
func (x *exchange) setDeadline(set func(*http.ResponseController, time.Time) error, deadline time.Time) {
	controller := http.NewResponseController(x.ResponseWriter)
	if _ = set(controller, deadline); x.wasCut.Load() {
		_ = set(controller, time.Unix(1, 0))
	}
}

func (x *exchange) cut(error) {
	x.wasCut.Store(true)
	x.setDeadline((*http.ResponseController).SetReadDeadline, time.Time{})
	x.setDeadline((*http.ResponseController).SetWriteDeadline, time.Time{})
}

func (x *exchange) allowWrite() {
	x.setDeadline((*http.ResponseController).SetWriteDeadline, time.Now().Add(x.patience()))
}

// endWrite keeps a stream's own pauses from counting against its client, as they would on HTTP/2.
func (x *exchange) endWrite() {
	if x.call.endpoint.long {
		x.setDeadline((*http.ResponseController).SetWriteDeadline, time.Time{})
	}
}

func (x *exchange) WriteHeader(status int) {
	x.status = cmp.Or(x.status, status)
	x.ResponseWriter.WriteHeader(status)
}

func (x *exchange) Write(p []byte) (written int, err error) {
	x.status = cmp.Or(x.status, http.StatusOK)
	defer x.endWrite()
	for n := 0; written < len(p) && err == nil; written += n {
		x.allowWrite()
		n, err = x.ResponseWriter.Write(p[written:min(len(p), written+writeChunk)])
	}
	if errors.Is(err, os.ErrDeadlineExceeded) {
		err = errTooSlow(x.patience())
	}
	return written, err
}

// FlushError serves [http.ResponseController].
func (x *exchange) FlushError() error {
	x.status = cmp.Or(x.status, http.StatusOK)
	x.allowWrite()
	defer x.endWrite()
	return http.NewResponseController(x.ResponseWriter).Flush()
}

// Unwrap serves [http.ResponseController].
func (x *exchange) Unwrap() http.ResponseWriter { return x.ResponseWriter }

// A requestBody counts against the bodies in flight, and times out a client that stalls or trickles.
type requestBody struct {
	io.ReadCloser
	exchange       *exchange
	declared, size int64
	// ended is set at the end, after which a deadline would cancel the request.
	ended bool
}

func (b *requestBody) Read(p []byte) (int, error) {
	if b.ended {
		return 0, io.EOF
	}
	x := b.exchange
	isStream, deadline := x.call.endpoint.long, time.Now().Add(x.patience())
	if earned := x.call.began.Add(x.patience() + time.Duration(b.size)*time.Second/minRate); !isStream && earned.Before(deadline) {
		deadline = earned
	}
	x.setDeadline((*http.ResponseController).SetReadDeadline, deadline)
	n, err := b.ReadCloser.Read(p)
	if errors.Is(err, os.ErrDeadlineExceeded) {
		return n, errTooSlow(x.patience())
	}
	b.size, b.ended = b.size+int64(n), errors.Is(err, io.EOF)
	if isStream {
		x.setDeadline((*http.ResponseController).SetReadDeadline, time.Time{})
	} else if full := x.call.holdBody(b.size); full != nil {
		return n, full
	}
	return n, err
}
