// Package client is relayd for Go applications: checks, lookups, sending events, and net/http middleware.
//
// It is a thin layer on the generated gRPC client, which [Client.API] returns for every other call. Objects
// are written type:id, such as "user:ana". Errors from the server are gRPC statuses, and an error never
// comes with an allow.
package client

import (
	"context"
	"crypto/tls"
	"fmt"
	"math"
	"net"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/encoding"
	"google.golang.org/protobuf/types/known/structpb"

	"github.com/relayd/relayd/gateway/relaydv1"
)

// A Client talks to relayd's gRPC port. It is safe for concurrent use; make one and keep it.
type Client struct {
	conn *grpc.ClientConn
	api  relaydv1.RelaydClient
}

// New returns a client of the server at an address such as "127.0.0.1:50051". It connects on first use.
//
// So that the key does not cross a network in the clear, every address but loopback is reached over TLS.
// [TLS] or [Plaintext] chooses otherwise.
func New(address, key string, options ...grpc.DialOption) (*Client, error) {
	transport := TLS(&tls.Config{MinVersion: tls.VersionTLS12})
	if host, _, err := net.SplitHostPort(address); err == nil && (host == "localhost" || net.ParseIP(host).IsLoopback()) {
		transport = Plaintext()
	}
	conn, err := grpc.NewClient(address, append([]grpc.DialOption{
		transport, grpc.WithPerRPCCredentials(bearer(key)),
		grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(math.MaxInt32), grpc.ForceCodecV2(pageCodec{encoding.GetCodecV2("proto")})),
	}, options...)...)
	if err != nil {
		return nil, fmt.Errorf("relayd: %w", err)
	}
	return &Client{conn: conn, api: relaydv1.NewRelaydClient(conn)}, nil
}

// TLS sets how the server is verified, and the client's certificate if the server asks for one.
func TLS(config *tls.Config) grpc.DialOption {
	return grpc.WithTransportCredentials(credentials.NewTLS(config))
}

// Plaintext turns TLS off, for a network that is trusted or encrypts by itself.
func Plaintext() grpc.DialOption { return grpc.WithTransportCredentials(insecure.NewCredentials()) }

// Close ends the connection.
func (c *Client) Close() error { return c.conn.Close() }

// API returns the generated client. Its calls carry the key.
func (c *Client) API() relaydv1.RelaydClient { return c.api }

type bearer string

func (b bearer) GetRequestMetadata(context.Context, ...string) (map[string]string, error) {
	return map[string]string{"authorization": "Bearer " + string(b)}, nil
}

func (bearer) RequireTransportSecurity() bool { return false }

// An Option refines a check or a lookup.
type Option func(*settings)

type settings struct {
	token, subjectRelation string
	fullyConsistent        bool
	context                *structpb.Struct
	err                    error
}

func settingsOf(options []Option) settings {
	var s settings
	for _, option := range options {
		option(&s)
	}
	return s
}

// AtLeast asks for an answer that reflects the write that gave a token, whichever replica answers.
func AtLeast(token string) Option { return func(s *settings) { s.token = token } }

// FullyConsistent has SpiceDB answer at its head.
func FullyConsistent() Option { return func(s *settings) { s.fullyConsistent = true } }

// SubjectRelation asks about a subject's holders of a relation as a whole, such as a group's members.
func SubjectRelation(name string) Option { return func(s *settings) { s.subjectRelation = name } }

// CaveatContext gives values for the parameters of caveats, of the types that [structpb.NewValue] takes.
func CaveatContext(values map[string]any) Option {
	converted, err := structpb.NewStruct(values)
	if err != nil {
		err = fmt.Errorf("relayd: caveat context: %w", err)
	}
	return func(s *settings) { s.context, s.err = converted, err }
}

// Check reports whether a subject has a permission on a resource. An answer that depends on missing
// context is false.
func (c *Client) Check(ctx context.Context, subject, permission, resource string, options ...Option) (bool, error) {
	s := settingsOf(options)
	if s.err != nil {
		return false, s.err
	}
	answer, err := c.api.Check(ctx, &relaydv1.CheckRequest{
		Subject: subject, Permission: permission, Resource: resource,
		SubjectRelation: s.subjectRelation, Context: s.context, Token: s.token, FullyConsistent: s.fullyConsistent,
	})
	return err == nil && answer.GetAllowed(), err
}
