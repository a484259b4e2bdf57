package main

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/go-json-experiment/json/jsontext"
	"github.com/spf13/cobra"

	"github.com/relayd/relayd/gateway/relaydv1"
	"github.com/relayd/relayd/internal/sync/event"
)

// A batchLimit bounds one request. A single event may be larger.
type batchLimit struct{ events, bytes int }

var (
	sendLimit = batchLimit{events: 5000, bytes: 4 << 20}
	// The events of one dry run see each other's changes, so it takes as many as it can.
	dryRunLimit = batchLimit{events: 50_000, bytes: 24 << 20}
)

func newSendCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "send FILE|-",
		Short: "Send a file of events",
		Long: "Send CloudEvents from a file of any size, in order: one on each line, or a JSON array.\n" +
			"A bad event holds up no other, and sending a file again is safe. The exit status is 1 if any event was rejected.",
		Example: "  relayd send events.ndjson\n  my-export | relayd send - --dry-run",
		Args:    oneEventFile,
	}
	server := newRemote(cmd)
	dryRun := cmd.Flags().Bool("dry-run", false, "show the tuples that would change, and change nothing")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		file, err := openEventFile(cmd, args[0])
		if err != nil {
			return err
		}
		defer file.close()
		report := &sendReport{file: file, out: cmd.OutOrStdout(), failures: cmd.ErrOrStderr(), json: server.json}
		report.totals.DryRun = *dryRun
		return report.finish(sendFile(cmd.Context(), server, file, *dryRun, report))
	}
	return cmd
}

// A sendBatch is one request, and the lines that it is from.
type sendBatch struct {
	body    []byte
	entries []sendEntry
	sent    int // of the entries
	// failure is why the file cannot be read beyond this batch.
	failure error
}

// A sendEntry has a result already if it is no JSON object, and so is not sent.
type sendEntry struct {
	line   int
	result *relaydv1.EventResult
}

// sendFile reads the next batch while one is sent. It sends one at a time, since events with no time are
// ordered by their arrival.
func sendFile(ctx context.Context, server *remote, file *eventFile, dryRun bool, report *sendReport) error {
	path, limit := "/v1/events", sendLimit
	if dryRun {
		path, limit = path+"?dry_run=true", dryRunLimit
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	batches := make(chan sendBatch)
	// Nothing can end a read of standard input, so a failure does not wait for this goroutine.
	go readBatches(ctx, file, limit, batches)
	for {
		select {
		case <-ctx.Done():
			return errors.New("interrupted")
		case batch, more := <-batches:
			if !more {
				return ctx.Err()
			}
			if err := cmp.Or(batch.send(ctx, server, path, report), batch.failure); err != nil {
				return err
			}
		}
	}
}

func readBatches(ctx context.Context, file *eventFile, limit batchLimit, to chan<- sendBatch) {
	defer close(to)
	var batch sendBatch
	flush := func() bool {
		select {
		case to <- batch:
			batch = sendBatch{}
			return true
		case <-ctx.Done():
			return false
		}
	}
	for record, err := range event.Records(file) {
		if err != nil {
			batch.failure = fmt.Errorf("%s: %w", file.name, err)
			break
		}
		if len(batch.entries) == limit.events || batch.sent > 0 && len(batch.body)+len(record.Raw) > limit.bytes {
			if !flush() {
				return
			}
		}
		batch.add(record)
	}
	flush()
}

// add holds back what is not JSON, so that sending the wrong file does not fill the list of rejected events.
func (b *sendBatch) add(record event.Record) {
	entry := sendEntry{line: record.Line}
	if value := jsontext.Value(record.Raw); value.Kind() == '{' && value.IsValid() {
		b.body, b.sent = append(append(b.body, record.Raw...), '\n'), b.sent+1
	} else {
		d := event.Parse(record.Raw)
		entry.result = &relaydv1.EventResult{Id: d.Event.ID, Outcome: "rejected", Reason: fmt.Sprint(d.Err)}
	}
	b.entries = append(b.entries, entry)
}

func (b *sendBatch) send(ctx context.Context, server *remote, path string, report *sendReport) error {
	var response relaydv1.SendEventsResponse
	if b.sent > 0 {
		answer, err := server.post(ctx, path, "application/x-ndjson", bytes.NewReader(b.body))
		if err == nil {
			err = decodeAnswer(answer, &response)
		}
		if err == nil && len(response.GetResults()) != b.sent {
			err = fmt.Errorf("the server answered for %d events of %d", len(response.GetResults()), b.sent)
		}
		if err != nil {
			return fmt.Errorf("%w\nThe events from line %d on were not acknowledged; sending the whole file again is safe", err, b.entries[0].line)
		}
		report.totals.Token, report.requests = response.GetToken(), report.requests+1
	}
	results := response.GetResults()
	for _, entry := range b.entries {
		if entry.result == nil {
			entry.result, results = results[0], results[1:]
		}
		if err := report.add(entry.line, entry.result); err != nil {
			return err
		}
	}
	return nil
}
