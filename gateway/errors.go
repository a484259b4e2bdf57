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
	} else if direct, ok := err.(interface{ GRPCStatus() *status.Status }); ok { //nolint:errorlint // A wrapped status is SpiceDB's, not ours.
		f.grpc, f.body.Message = direct.GRPCStatus().Code(), direct.GRPCStatus().Message()
		f.http = runtime.HTTPStatusFromCode(f.grpc)
	} else if errors.Is(err, context.DeadlineExceeded) || status.Code(err) == codes.DeadlineExceeded {
		f.grpc = codes.DeadlineExceeded
	} else if errors.Is(err, context.Canceled) || status.Code(err) == codes.Canceled {
		f.grpc = codes.Canceled
	}
	f.body.Code = strings.ToLower(code.Code(f.grpc).String())
	f.body.Message = strings.ToValidUTF8(f.body.Message, "\ufffd")
	return f
}

// report describes an error, and logs it if it is the server's.
func (s *Server) report(call string, err error) failure {
	f := describe(err)
	if f.grpc == codes.Unavailable || f.grpc == codes.Internal {
		s.log.Error("a call failed", "call", call, "error", err)
	}
	return f
}

func (s *Server) statusOf(method string, err error) error {
	if _, direct := err.(interface{ GRPCStatus() *status.Status }); direct || err == nil { //nolint:errorlint // As in describe.
		return err
	}
	f := s.report(method, err)
	detailed, detailErr := status.New(f.grpc, f.body.GetMessage()).WithDetails(f.body)
	if detailErr != nil {
		return status.Error(f.grpc, f.body.GetMessage())
	}
	return detailed.Err()
}

func (s *Server) writeError(w http.ResponseWriter, r *http.Request, err error) {
	f := s.report(r.URL.Path, err)
	if f.http == http.StatusUnauthorized {
		w.Header().Set("WWW-Authenticate", "Bearer")
	}
	writeJSON(w, f.http, f.body)
}
