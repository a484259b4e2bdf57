package main

import (
	"context"
	"net"
	"os"
	"os/exec"

	"google.golang.org/grpc"

	"github.com/relayd/relayd/gateway/relaydv1"
)

// nothingServer answers every check with an empty message. It shows what gRPC itself costs here.
type nothingServer struct {
	relaydv1.UnimplementedRelaydServer
}

func (nothingServer) Check(context.Context, *relaydv1.CheckRequest) (*relaydv1.CheckResponse, error) {
	return &relaydv1.CheckResponse{}, nil
}

func serveNothing(address string) error {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return err
	}
	// It is tuned as relayd's server is, so that the ratio shows relayd's work and not its settings.
	server := grpc.NewServer(grpc.NumStreamWorkers(2*clients), grpc.StaticStreamWindowSize(window), grpc.StaticConnWindowSize(window))
	relaydv1.RegisterRelaydServer(server, nothingServer{})
	return server.Serve(listener)
}

// startNothing runs the server in a process of its own, as the others are.
func (b *bench) startNothing(ctx context.Context) (*relayd, error) {
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	address := freeAddress()
	p, err := b.spawn(exec.Command(self, "-serve-nothing", address))
	if err != nil {
		return nil, err
	}
	conn, err := p.dial(ctx, address)
	return &relayd{process: p, client: relaydv1.NewRelaydClient(conn)}, err
}
