// Package decisionlog writes questions and their answers as JSON lines.
//
// Recording never waits. When the writer falls behind, records are dropped and counted, and the log says
// how many once it moves again.
package decisionlog

import (
	"bufio"
	"encoding/json"
	"io"
	"sync/atomic"
	"time"

	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"
)

const (
	maxWaiting      = 8192
	maxWaitingBytes = 32 << 20
)

// A Record is one finished question. Its messages must not change any more.
type Record struct {
	Time             time.Time
	Took             time.Duration
	Method, Actor    string
	Code, TraceID    string
	Question, Answer proto.Message

	size int64
}

// A Log is safe for concurrent use.
type Log struct {
	queue         chan Record
	waitingBytes  atomic.Int64
	dropped       atomic.Int64
	stop, stopped chan struct{}
}

// Start writes records to out until [Log.Close].
func Start(out io.Writer) *Log {
	l := &Log{queue: make(chan Record, maxWaiting), stop: make(chan struct{}), stopped: make(chan struct{})}
	go l.run(out)
	return l
}

// Add queues a record, or drops it.
func (l *Log) Add(r Record) {
	r.size = int64(proto.Size(r.Question) + proto.Size(r.Answer))
	if l.waitingBytes.Add(r.size) <= maxWaitingBytes {
		select {
		case l.queue <- r:
			return
		default:
		}
	}
	l.waitingBytes.Add(-r.size)
	l.dropped.Add(1)
}

// Dropped counts the records that were not written.
func (l *Log) Dropped() int64 { return l.dropped.Load() }

// Close writes what is queued, and reports whether that ended in time. A writer that is stuck is left.
func (l *Log) Close(patience time.Duration) bool {
	close(l.stop)
	select {
	case <-l.stopped:
		return true
	case <-time.After(patience):
		return false
	}
}

func (l *Log) run(out io.Writer) {
	defer close(l.stopped)
	buffer := bufio.NewWriterSize(out, 64<<10)
	var reported int64
	for stopping := false; !stopping; {
		lines := json.NewEncoder(buffer) // an encoder keeps its first error
		lines.SetEscapeHTML(false)
		var written int64
		var err error
		write := func(r Record) {
			l.waitingBytes.Add(-r.size)
			if written++; err == nil {
				err = lines.Encode(lineOf(r))
			}
		}
		select {
		case r := <-l.queue:
			write(r)
		case <-l.stop:
			stopping = true
		}
		for range len(l.queue) {
			write(<-l.queue)
		}
		dropped := l.dropped.Load()
		if dropped > reported && err == nil {
			err = lines.Encode(gap{Time: time.Now().UTC(), Dropped: dropped - reported})
		}
		if err == nil && buffer.Flush() == nil {
			reported = dropped
			continue
		}
		// A full disk may pass. The newline ends whatever part of a line got out.
		l.dropped.Add(written)
		buffer.Reset(out)
		_ = buffer.WriteByte('\n') // the buffer is empty
	}
}

type gap struct {
	Time    time.Time `json:"time"`
	Dropped int64     `json:"dropped"`
}

type line struct {
	Time     time.Time       `json:"time"`
	Method   string          `json:"method"`
	Actor    string          `json:"actor"`
	Code     string          `json:"code"`
	TookMS   float64         `json:"took_ms"`
	TraceID  string          `json:"trace_id,omitempty"`
	Question json.RawMessage `json:"question,omitempty"`
	Answer   json.RawMessage `json:"answer,omitempty"`
}

func lineOf(r Record) line {
	l := line{Time: r.Time.UTC(), Method: r.Method, Actor: r.Actor, Code: r.Code, TookMS: float64(r.Took.Microseconds()) / 1000, TraceID: r.TraceID}
	// A message with no JSON form, such as one with NaN in its context, still gets its line.
	l.Question, _ = protojson.MarshalOptions{UseProtoNames: true}.Marshal(r.Question)
	if r.Answer != nil {
		l.Answer, _ = protojson.MarshalOptions{UseProtoNames: true, EmitDefaultValues: true}.Marshal(r.Answer)
	}
	return l
}
