package engine

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"math"
	"time"

	v1 "github.com/authzed/authzed-go/proto/authzed/api/v1"
	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/keepalive"
	"google.golang.org/grpc/status"
)

const dialTimeout = 20 * time.Second

// A Remote is a SpiceDB cluster that somebody else runs.
type Remote struct {
	Endpoint string
	Key      string
	// CAFile names the certificates to trust in place of the system's.
	CAFile string
	// Plaintext does without TLS.
	Plaintext bool
}

// Dial connects, and makes sure that the cluster takes the key.
func (r Remote) Dial(ctx context.Context) (*Engine, error) {
	transport, err := r.transport()
	if err != nil {
		return nil, err
	}
	reconnect := backoff.DefaultConfig
	reconnect.BaseDelay, reconnect.MaxDelay = 100*time.Millisecond, 2*time.Second
	conn, err := grpc.NewClient(r.Endpoint,
		grpc.WithTransportCredentials(transport),
		grpc.WithPerRPCCredentials(bearer(r.Key)),
		grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(math.MaxInt32)),
		grpc.WithDisableServiceConfig(),
		grpc.WithDefaultServiceConfig(`{"loadBalancingConfig":[{"round_robin":{}}]}`),
		grpc.WithConnectParams(grpc.ConnectParams{Backoff: reconnect, MinConnectTimeout: dialTimeout}),
		// Servers refuse more frequent pings. With keepalive on, gRPC also drops a connection whose
		// data goes unacknowledged for the timeout.
		grpc.WithKeepaliveParams(keepalive.ClientParameters{Time: 5 * time.Minute, Timeout: dialTimeout}),
	)
	if err != nil {
		return nil, fmt.Errorf("connect to SpiceDB at %s: %w", r.Endpoint, err)
	}
	e := New(conn, DefaultMaxUpdates, conn.Close)
	e.maxDeletes = sqlMaxDeletes
	ctx, cancel := context.WithTimeout(ctx, dialTimeout)
	defer cancel()
	switch _, err = e.Client.ReadSchema(ctx, &v1.ReadSchemaRequest{}); status.Code(err) {
	case codes.OK, codes.NotFound:
		return e, nil
	case codes.Unauthenticated, codes.PermissionDenied:
		err = fmt.Errorf("SpiceDB at %s refuses the key", r.Endpoint) // its own message may quote the key
	default:
		err = fmt.Errorf("connect to SpiceDB at %s: %s", r.Endpoint, status.Convert(err).Message())
	}
	return nil, errors.Join(err, conn.Close())
}

func (r Remote) transport() (credentials.TransportCredentials, error) {
	switch {
	case r.Plaintext:
		return insecure.NewCredentials(), nil
	case r.CAFile == "":
		return credentials.NewTLS(&tls.Config{MinVersion: tls.VersionTLS12}), nil
	}
	transport, err := credentials.NewClientTLSFromFile(r.CAFile, "")
	if err != nil {
		return nil, fmt.Errorf("read SpiceDB's CA from %s: %w", r.CAFile, err)
	}
	return transport, nil
}

type bearer string

func (b bearer) GetRequestMetadata(context.Context, ...string) (map[string]string, error) {
	return map[string]string{"authorization": "Bearer " + string(b)}, nil
}

// RequireTransportSecurity leaves that to [Remote.Plaintext].
func (bearer) RequireTransportSecurity() bool { return false }
