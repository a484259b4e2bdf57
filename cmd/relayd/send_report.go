package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"

	"google.golang.org/protobuf/encoding/protojson"

	"github.com/relayd/relayd/gateway/relaydv1"
)

// A sendReport prints each result as it comes, so that it needs no memory for a long file. As JSON it is
// one object: the results that were rejected or would change tuples, and then the totals.
type sendReport struct {
	file          *eventFile
	out, failures io.Writer
	json          bool

	listed, requests int
	added, removed   int
	totals           struct {
		Events    int    `json:"events"`
		Applied   int    `json:"applied"`
		Duplicate int    `json:"duplicate"`
		Stale     int    `json:"stale"`
		Ignored   int    `json:"ignored"`
		Rejected  int    `json:"rejected"`
		DryRun    bool   `json:"dry_run"`
		Complete  bool   `json:"complete"`
		Token     string `json:"token"`
	}
}

func (r *sendReport) add(line int, result *relaydv1.EventResult) error {
	t, changes := &r.totals, result.GetChanges()
	t.Events++
	switch result.GetOutcome() {
	case "applied":
		t.Applied++
	case "duplicate":
		t.Duplicate++
	case "stale":
		t.Stale++
	case "ignored":
		t.Ignored++
	default:
		t.Rejected++
		return r.list(line, result)
	}
	r.added, r.removed = r.added+int(changes.GetAddedCount()), r.removed+int(changes.GetRemovedCount())
	if changes.GetAddedCount()+changes.GetRemovedCount() == 0 {
		return nil
	}
	return r.list(line, result)
}

func (r *sendReport) list(line int, result *relaydv1.EventResult) error {
	r.file.clearBar()
	if r.listed++; r.json {
		return r.listJSON(line, result)
	}
	if result.GetOutcome() == "rejected" {
		_, err := fmt.Fprintf(r.failures, "%s:%d: %s\n", r.file.name, line, plain(result.GetReason()))
		return err
	}
	changes := result.GetChanges()
	_, err := fmt.Fprintf(r.out, "line %d (%s)\n", line, plain(result.GetId()))
	show := func(sign string, listed []*relaydv1.Tuple, count int32) {
		for _, t := range listed {
			fmt.Fprintln(r.out, " ", sign, tupleText(t))
		}
		if more := int(count) - len(listed); more > 0 {
			fmt.Fprintf(r.out, "  %s and %d more\n", sign, more)
		}
	}
	show("-", changes.GetRemoved(), changes.GetRemovedCount())
	show("+", changes.GetAdded(), changes.GetAddedCount())
	return err
}

const resultsStart = `{"results":[`

func (r *sendReport) listJSON(line int, result *relaydv1.EventResult) error {
	spaced, err := protojson.MarshalOptions{UseProtoNames: true, EmitDefaultValues: true}.Marshal(result)
	if err != nil {
		return err
	}
	members, err := json.Marshal(json.RawMessage(spaced))
	if err != nil {
		return err
	}
	before := ","
	if r.listed == 1 {
		before = resultsStart
	}
	_, err = fmt.Fprintf(r.out, "%s\n{\"line\":%d,%s", before, line, members[1:])
	return err
}

// finish prints the totals, also of a file that stopped part way, and returns the command's error.
func (r *sendReport) finish(failure error) error {
	r.file.clearBar()
	t := &r.totals
	t.Complete = failure == nil
	switch {
	case r.json:
		if r.listed == 0 {
			fmt.Fprint(r.out, resultsStart)
		}
		members, err := json.Marshal(t)
		if err != nil {
			return err
		}
		fmt.Fprintf(r.out, "\n],%s\n", members[1:])
	case t.Events > 0 || t.Complete:
		fmt.Fprintf(r.out, "%s: %d applied, %d duplicate, %d stale, %d ignored, %d rejected\n",
			counted(t.Events, "event"), t.Applied, t.Duplicate, t.Stale, t.Ignored, t.Rejected)
		if t.DryRun {
			fmt.Fprintf(r.out, "Dry run: %s would be added and %d removed. Nothing was changed.\n", counted(r.added, "tuple"), r.removed)
		}
	}
	if t.DryRun && r.requests > 1 {
		fmt.Fprintf(r.failures, "The file was tried in %d parts, and none saw the changes of those before it.\n", r.requests)
	}
	if t.Rejected > 0 {
		return cmp.Or(failure, errNo)
	}
	return failure
}
