package gateway

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"strings"

	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/relayd/relayd/gateway/relaydv1"
	"github.com/relayd/relayd/internal/fault"
	"github.com/relayd/relayd/internal/paging"
	"github.com/relayd/relayd/internal/sync/event"
	"github.com/relayd/relayd/internal/sync/intake"
	"github.com/relayd/relayd/internal/sync/ledger"
	"github.com/relayd/relayd/internal/sync/verify"
)

// maxSnapshotFailures is how many bad events of a snapshot are named before the rest goes unread.
const maxSnapshotFailures = 10

func limitOf(limit int32) (int, error) {
	size, err := paging.Request{Size: int(limit)}.Limit()
	if err != nil {
		return 0, fault.Fieldf("limit", "want 1 to %d, or 0 for %d; got %d", paging.MaxSize, paging.DefaultSize, limit)
	}
	return size, nil
}

// Reconcile implements the API.
func (s *Server) Reconcile(ctx context.Context, r *relaydv1.ReconcileRequest) (*relaydv1.ReconcileResponse, error) {
	return s.reconcile(ctx, r, func(reconciler *intake.Reconciler) error {
		for i, e := range r.GetEvents() {
			if err := reconciler.Add(deliveryOf(e)); err != nil {
				return fault.In(fmt.Sprintf("events[%d]", i), err)
			}
		}
		return nil
	})
}

// serveSnapshot is Reconcile for a snapshot of any size, which is the body.
func (s *Server) serveSnapshot(w http.ResponseWriter, r *http.Request) error {
	var request relaydv1.ReconcileRequest
	listInto := func(to *[]string) func(string) error {
		return func(text string) error {
			*to = append(*to, text)
			return nil
		}
	}
	err := readQuery(r, map[string]func(string) error{
		"pack": listInto(&request.Packs), "type": listInto(&request.Types),
		"apply": boolInto(&request.Apply), "allow_mass_deletion": boolInto(&request.AllowMassDeletion),
		"as_of": func(text string) error {
			at, err := event.ParseTime(text)
			request.AsOf = timestamppb.New(at)
			return err
		},
		"limit": func(text string) error {
			limit, err := strconv.ParseInt(text, 10, 32)
			if request.Limit = int32(limit); err != nil {
				return fmt.Errorf("want a number, got %q", text)
			}
			return nil
		},
	})
	if err != nil {
		return err
	}
	response, err := s.reconcile(r.Context(), &request, func(reconciler *intake.Reconciler) error {
		return fault.In("snapshot", readSnapshot(r.Body, reconciler))
	})
	if err == nil {
		writeJSON(w, http.StatusOK, response)
	}
	return err
}

// readSnapshot fails on any bad event: what it would have added would count as extra, and be deleted.
func readSnapshot(body io.Reader, reconciler *intake.Reconciler) error {
	var failures []string
	for record, err := range event.Records(body) {
		if err != nil {
			failures = append(failures, err.Error())
		} else if err := reconciler.Add(event.Parse(record.Raw)); err != nil {
			failures = append(failures, fmt.Sprintf("line %d: %v", record.Line, err))
		}
		if len(failures) == maxSnapshotFailures {
			failures = append(failures, "and perhaps more")
			break
		}
	}
	if len(failures) > 0 {
		return errors.New("all of it must be readable, so nothing was compared or changed:\n  " + strings.Join(failures, "\n  "))
	}
	return nil
}

func (s *Server) reconcile(ctx context.Context, r *relaydv1.ReconcileRequest, fill func(*intake.Reconciler) error) (*relaydv1.ReconcileResponse, error) {
	limit, err := limitOf(r.GetLimit())
	if err != nil {
		return nil, err
	}
	options := intake.ReconcileOptions{Packs: r.GetPacks(), Types: r.GetTypes(), Apply: r.GetApply(), AllowMassDeletion: r.GetAllowMassDeletion(), Limit: limit}
	if r.GetAsOf() != nil {
		if err := r.GetAsOf().CheckValid(); err != nil {
			return nil, fault.In("as_of", err)
		}
		options.AsOf = r.GetAsOf().AsTime()
	}
	reconciler, err := s.node.Intake.NewReconciler(ctx, intake.Sender{Actor: actorOf(ctx)}, options)
	if err == nil {
		err = fill(reconciler)
	}
	if err != nil {
		return nil, err
	}
	report, err := reconciler.Finish(ctx)
	if err != nil {
		return nil, err
	}
	differences, err := differenceMessages(report.Listed)
	return &relaydv1.ReconcileResponse{
		Events: int32(reconciler.Events()), SnapshotTuples: int32(report.SnapshotTuples), OutOfScope: int32(report.OutOfScope),
		LedgerTuples: int32(report.LedgerTuples), Missing: int32(report.Missing), Extra: int32(report.Extra),
		Changed: int32(report.Changed), Spared: int32(report.Spared), Differences: differences,
		MassDeletion: report.MassDeletion, Applied: r.GetApply(), Token: s.node.Tracker.Token(report.Position),
	}, err
}

// Verify implements the API.
func (s *Server) Verify(ctx context.Context, r *relaydv1.VerifyRequest) (*relaydv1.VerifyResponse, error) {
	limit, err := limitOf(r.GetLimit())
	if err != nil {
		return nil, err
	}
	report, err := s.node.Verify(ctx, verify.Options{Repair: r.GetRepair(), Adopt: r.GetAdopt(), Actor: actorOf(ctx), Limit: limit})
	if err != nil {
		return nil, err
	}
	differences, err := differenceMessages(report.Listed)
	return &relaydv1.VerifyResponse{
		Matches: report.Matches(), CursorProblem: report.CursorProblem, Definitions: report.Definitions,
		LedgerTuples: int32(report.LedgerTuples), SpicedbTuples: int32(report.SpiceDBTuples), ForeignTuples: int32(report.ForeignTuples),
		Missing: int32(report.Missing), Extra: int32(report.Extra), Changed: int32(report.Changed), Differences: differences,
		Repaired: report.Repaired, Adopted: int32(report.Adopted), Token: s.node.Tracker.Token(report.Position),
	}, err
}

func differenceMessages(differences []ledger.Difference) ([]*relaydv1.Difference, error) {
	messages := make([]*relaydv1.Difference, len(differences))
	for i, d := range differences {
		t, err := tupleMessage(d.Grant)
		if err != nil {
			return nil, err
		}
		messages[i] = &relaydv1.Difference{Kind: string(d.Kind), Tuple: t, Spared: d.Spared}
	}
	return messages, nil
}
