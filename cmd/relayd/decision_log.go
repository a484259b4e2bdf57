package main

import (
	"fmt"
	"os"
	"time"

	v1 "github.com/authzed/authzed-go/proto/authzed/api/v1"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/spf13/pflag"
	"google.golang.org/protobuf/proto"

	"github.com/relayd/relayd/gateway"
	"github.com/relayd/relayd/gateway/relaydv1"
	"github.com/relayd/relayd/internal/decisionlog"
	"github.com/relayd/relayd/internal/node"
)

const decisionLogPatience = 2 * time.Second

// A decisionLog writes the server's answers as JSON lines.
type decisionLog struct {
	path string
	file *os.File
	log  *decisionlog.Log
}

func (d *decisionLog) flags(flags *pflag.FlagSet) {
	flags.StringVar(&d.path, "decision-log", "", "`file` to append every question and answer to, as JSON lines; - is standard output")
}

// open returns the gateway's observer, or nil if the log is off.
func (d *decisionLog) open(n *node.Node) (observe func(gateway.Call), err error) {
	switch d.path {
	case "":
		return nil, nil
	case "-":
		d.log = decisionlog.Start(os.Stdout)
	default:
		if d.file, err = os.OpenFile(d.path, os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o600); err != nil {
			return nil, fmt.Errorf("--decision-log: %w", err)
		}
		d.log = decisionlog.Start(d.file)
	}
	return d.observe, n.Options.Metrics.Register(prometheus.NewCounterFunc(prometheus.CounterOpts{
		Name: "relayd_decision_log_dropped_total", Help: "Decisions that the decision log could not keep up with.",
	}, func() float64 { return float64(d.log.Dropped()) }))
}

func (d *decisionLog) observe(c gateway.Call) {
	switch c.Request.(type) {
	case *relaydv1.CheckRequest, *relaydv1.CheckBatchRequest, *relaydv1.PermissionsRequest, *relaydv1.ExplainRequest,
		*relaydv1.LookupResourcesRequest, *relaydv1.LookupSubjectsRequest,
		*v1.CheckPermissionRequest, *v1.CheckBulkPermissionsRequest, *v1.BulkCheckPermissionRequest,
		*v1.LookupResourcesRequest, *v1.LookupSubjectsRequest:
	default:
		return
	}
	r := decisionlog.Record{Time: c.Began, Took: c.Took, Method: c.Method, Actor: c.Caller.Name, Code: c.Code, TraceID: c.TraceID, Question: c.Request}
	if c.Err == nil {
		r.Answer = gist(c.Response)
	}
	d.log.Add(r)
}

// gist leaves out an explanation's tree, which is long and can be asked for again.
func gist(answer proto.Message) proto.Message {
	if e, ok := answer.(*relaydv1.ExplainResponse); ok {
		return &relaydv1.CheckResponse{Allowed: e.GetAllowed(), MissingContext: e.GetMissingContext(), Token: e.GetToken(), AnsweredBy: e.GetAnsweredBy()}
	}
	return answer
}

// close runs after the calls have drained and before the node closes.
func (d *decisionLog) close() error {
	if d.log == nil || !d.log.Close(decisionLogPatience) || d.file == nil {
		return nil
	}
	return d.file.Close()
}
