package gateway

import (
	"context"
	"net/http"
	"time"

	"google.golang.org/grpc"
	healthv1 "google.golang.org/grpc/health/grpc_health_v1"

	"github.com/relayd/relayd/gateway/relaydv1"
)

const healthWatchInterval = 250 * time.Millisecond

func serveHealth(w http.ResponseWriter, _ *http.Request) error {
	writeRawJSON(w, http.StatusOK, []byte(`{"status":"alive"}`+"\n"))
	return nil
}

// ready returns nil if the server should be sent traffic, and otherwise why not.
func (s *Server) ready() error {
	if s.leaving.Load() {
		return errLeaving
	}
	if err := s.node.Ready(); err != nil || s.keys == nil {
		return err
	}
	// The keys are in the ledger's database, so this also notices its loss while SpiceDB is elsewhere.
	return s.keys.Ready()
}

func (s *Server) probeRoutes() []route {
	return []route{
		{pattern: "GET /healthz", open: true, probe: true, serve: serveHealth},
		{pattern: "GET /readyz", open: true, probe: true, serve: s.serveReadiness},
	}
}

func (s *Server) serveReadiness(w http.ResponseWriter, _ *http.Request) error {
	if err := s.ready(); err != nil {
		writeJSON(w, http.StatusServiceUnavailable, &relaydv1.Error{Code: "unavailable", Message: err.Error()})
		return nil //nolint:nilerr // It is the answer, and a probe should not fill the log.
	}
	writeRawJSON(w, http.StatusOK, []byte(`{"status":"ready"}`+"\n"))
	return nil
}

// healthServer reports readiness, for every service name.
type healthServer struct {
	healthv1.UnimplementedHealthServer
	ready func() error
}

func (h healthServer) status() *healthv1.HealthCheckResponse {
	if h.ready() != nil {
		return &healthv1.HealthCheckResponse{Status: healthv1.HealthCheckResponse_NOT_SERVING}
	}
	return &healthv1.HealthCheckResponse{Status: healthv1.HealthCheckResponse_SERVING}
}

func (h healthServer) Check(context.Context, *healthv1.HealthCheckRequest) (*healthv1.HealthCheckResponse, error) {
	return h.status(), nil
}

func (h healthServer) Watch(_ *healthv1.HealthCheckRequest, stream grpc.ServerStreamingServer[healthv1.HealthCheckResponse]) error {
	for sent := healthv1.HealthCheckResponse_UNKNOWN; ; {
		if now := h.status(); now.GetStatus() != sent {
			if err := stream.Send(now); err != nil {
				return err
			}
			sent = now.GetStatus()
		}
		select {
		case <-stream.Context().Done():
			return stream.Context().Err()
		case <-time.After(healthWatchInterval):
		}
	}
}
