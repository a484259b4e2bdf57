package gateway

import (
	"context"
	"errors"
	"net/http"
	"strings"

	"github.com/grpc-ecosystem/grpc-gateway/v2/runtime"
	"google.golang.org/genproto/googleapis/rpc/code"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/relayd/relayd/gateway/relaydv1"
	"github.com/relayd/relayd/internal/fault"
)

var statuses = map[fault.Kind]struct {
	grpc codes.Code
	http int
}{
	fault.Unavailable:     {codes.Unavailable, http.StatusServiceUnavailable},
	fault.Invalid:         {codes.InvalidArgument, http.StatusBadRequest},
	fault.TooLarge:        {codes.ResourceExhausted, http.StatusRequestEntityTooLarge},
	fault.Overloaded:      {codes.ResourceExhausted, http.StatusTooManyRequests},
	fault.Unauthenticated: {codes.Unauthenticated, http.StatusUnauthorized},
	fault.Forbidden:       {codes.PermissionDenied, http.StatusForbidden},
	fault.NotFound:        {codes.NotFound, http.StatusNotFound},
	fault.Refused:         {codes.FailedPrecondition, http.StatusConflict},
	fault.Unsupported:     {codes.InvalidArgument, http.StatusUnsupportedMediaType},
	fault.Unimplemented:   {codes.Unimplemented, http.StatusMethodNotAllowed},
	fault.TooSlow:         {codes.DeadlineExceeded, http.StatusRequestTimeout},
	fault.Internal:        {codes.Internal, http.StatusInternalServerError},
}

// A failure is an error as callers see it.
type failure struct {
	body *relaydv1.Error
	grpc codes.Code
	http int
}

func describe(err error) failure {
	s := statuses[fault.KindOf(err)]
	f := failure{body: &relaydv1.Error{Message: err.Error()}, grpc: s.grpc, http: s.http}
	if known, ok := errors.AsType[*fault.Error](err); ok {
		f.body.Field = known.Field
	} else if direct, ok := err.(interface{ GRPCStatus() *status.Status }); ok { // a wrapped status is SpiceDB's, not ours
		f.grpc, f.body.Message = direct.GRPCStatus().Code(), direct.GRPCStatus().Message()
		f.http = runtime.HTTPStatusFromCode(f.grpc)
	} else if errors.Is(err, context.DeadlineExceeded) || status.Code(err) == codes.DeadlineExceeded {
		f.grpc = codes.DeadlineExceeded
	} else if errors.Is(err, context.Canceled) || status.Code(err) == codes.Canceled {
		f.grpc = codes.Canceled
	}
	f.body.Code = codeName(f.grpc)
	f.body.Message = strings.ToValidUTF8(f.body.Message, "\ufffd")
	return f
}

var codeNames = func() (names [codes.Unauthenticated + 1]string) {
	for i := range names {
		names[i] = strings.ToLower(code.Code(i).String())
	}
	return names
}()

func codeName(c codes.Code) string {
	if int(c) >= len(codeNames) {
		c = codes.Unknown
	}
	return codeNames[c]
}

func isServerFault(c codes.Code) bool {
	return c == codes.Unavailable || c == codes.Internal || c == codes.Unknown || c == codes.DataLoss
}

// status carries the body as a detail.
func (f failure) status() *status.Status {
	plain := status.New(f.grpc, f.body.GetMessage())
	if detailed, err := plain.WithDetails(f.body); err == nil {
		return detailed
	}
	return plain
}

// report describes an error, and logs it if it is the server's.
func (s *Server) report(call string, err error) failure {
	f := describe(err)
	if isServerFault(f.grpc) && !errors.Is(err, errLeaving) && !errors.Is(err, errPanicked) && s.logQuota.Allow() {
		s.log.Error("a call failed", "call", call, "error", err)
	}
	return f
}

// statusOf leaves SpiceDB's own statuses as they are on its API, since its clients read their details.
func (s *Server) statusOf(method string, err error) *status.Status {
	if direct, ok := err.(interface{ GRPCStatus() *status.Status }); ok && strings.HasPrefix(method, "/authzed.") {
		return direct.GRPCStatus()
	}
	return s.report(method, err).status()
}

func (s *Server) writeError(w http.ResponseWriter, r *http.Request, err error) {
	f := s.report(r.URL.Path, err)
	writeJSON(w, f.http, f.body)
}
