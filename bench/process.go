package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/prometheus/procfs"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/metadata"
)

const (
	key = "bench-key-0123456789abcdef"
	// startPatience bounds the wait for a server, which may be loading ten million tuples.
	startPatience = 10 * time.Minute
)

// A process is a server that the benchmark started.
type process struct {
	cmd    *exec.Cmd
	log    string
	exited chan struct{}
}

// spawn starts a server whose output goes to a file in the work folder.
func (b *bench) spawn(cmd *exec.Cmd) (*process, error) {
	log, err := os.CreateTemp(b.dir, filepath.Base(cmd.Path)+"-*.log")
	if err != nil {
		return nil, err
	}
	cmd.Stdout, cmd.Stderr = log, log
	// The developer's own settings must not point a server at a real store.
	cmd.Env = append(slices.DeleteFunc(os.Environ(), serverSetting.MatchString), cmd.Env...)
	if err := errors.Join(cmd.Start(), log.Close()); err != nil {
		return nil, err
	}
	p := &process{cmd: cmd, log: log.Name(), exited: make(chan struct{})}
	go func() {
		_ = cmd.Wait() // await reports an exit that comes too early
		close(p.exited)
	}()
	b.processes = append(b.processes, p)
	return p, nil
}

var serverSetting = regexp.MustCompile(`^(RELAYD|SPICEDB|OPENFGA|OTEL)_`)

func (p *process) stop() {
	_ = p.cmd.Process.Signal(syscall.SIGINT) // it may have exited
	select {
	case <-p.exited:
	case <-time.After(30 * time.Second):
		_ = p.cmd.Process.Kill()
		<-p.exited
	}
}

// await tries until it works.
func (p *process) await(ctx context.Context, try func() error) error {
	for deadline := time.Now().Add(startPatience); ; {
		err := try()
		if err == nil {
			return nil
		}
		select {
		case <-p.exited:
		case <-ctx.Done():
		case <-time.After(5 * time.Millisecond):
			if time.Now().Before(deadline) {
				continue
			}
		}
		log, _ := os.ReadFile(p.log) // it adds to an error that stands without it
		return fmt.Errorf("%s did not come up: %w\n%s", p.cmd.Path, err, log[max(0, len(log)-2000):])
	}
}

// settle waits, for two minutes at most, until the process has used next to no CPU for two seconds.
func (p *process) settle() error {
	proc, err := procfs.NewProc(p.cmd.Process.Pid)
	for last, tries := -1.0, 0; err == nil && tries < 60; tries++ {
		var stat procfs.ProcStat
		if stat, err = proc.Stat(); stat.CPUTime()-last < 0.1 {
			break
		}
		last = stat.CPUTime()
		time.Sleep(2 * time.Second)
	}
	return err
}

// peakMegabytes is the most resident memory that the process has had.
func (p *process) peakMegabytes() (float64, error) {
	proc, err := procfs.NewProc(p.cmd.Process.Pid)
	if err != nil {
		return 0, err
	}
	status, err := proc.NewStatus()
	return float64(status.VmHWM) / 1e6, err
}

func freeAddress() string {
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		panic(err)
	}
	defer listener.Close() //nolint:errcheck // Only its port is wanted.
	return listener.Addr().String()
}

func portOf(address string) int {
	port, _ := strconv.Atoi(address[strings.LastIndex(address, ":")+1:]) // freeAddress made it
	return port
}

// window is a flow-control window large enough that gRPC sends no pings to tune it.
const window = 4 << 20

var windows = []grpc.DialOption{grpc.WithStaticStreamWindowSize(window), grpc.WithStaticConnWindowSize(window)}

// dial gives every system the same client: one connection, and the key on each call.
func (p *process) dial(ctx context.Context, address string) (*grpc.ClientConn, error) {
	err := p.await(ctx, func() error {
		conn, err := net.Dial("tcp", address)
		if err != nil {
			return err
		}
		return conn.Close()
	})
	if err != nil {
		return nil, err
	}
	conn, err := grpc.NewClient(address, append(slices.Clone(windows), grpc.WithTransportCredentials(insecure.NewCredentials()),
		grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(64<<20)))...)
	if err == nil {
		p.closeAtExit(conn)
	}
	return conn, err
}

func (p *process) closeAtExit(conn io.Closer) {
	go func() {
		<-p.exited
		_ = conn.Close() // its server has gone
	}()
}

func withKey(ctx context.Context) context.Context {
	return metadata.NewOutgoingContext(ctx, metadata.Pairs("authorization", "Bearer "+key))
}

// output runs a command to its end.
func output(cmd *exec.Cmd) (string, error) {
	var problems strings.Builder
	cmd.Stderr = &problems
	out, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("%s: %w\n%s", cmd, err, problems.String())
	}
	return strings.TrimSpace(string(out)), nil
}
