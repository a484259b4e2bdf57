package gateway

import (
	"cmp"
	"context"
	"fmt"

	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/relayd/relayd/gateway/relaydv1"
	"github.com/relayd/relayd/internal/fault"
	"github.com/relayd/relayd/internal/paging"
	"github.com/relayd/relayd/internal/sync/ledger"
	"github.com/relayd/relayd/internal/tuples"
)

// Audit implements the API.
func (s *Server) Audit(ctx context.Context, r *relaydv1.AuditRequest) (*relaydv1.AuditResponse, error) {
	q, pages, err := auditQueryOf(r)
	if err != nil {
		return nil, err
	}
	if oldest := s.node.AuditSince(); oldest.After(q.Since) {
		q.Since = oldest
	}
	size := q.Limit
	q.Limit++
	records, err := s.node.Ledger.Audit(ctx, q)
	if err != nil {
		return nil, err
	}
	response := &relaydv1.AuditResponse{}
	if len(records) > size {
		last := records[size-1]
		records, response.NextPageToken = records[:size], pages.Token(paging.Mark{After: fmt.Sprint(last.Position, last.Index)})
	}
	for _, record := range records {
		change := &relaydv1.AuditChange{Time: timestamppb.New(record.Committed), Change: "added", Event: originMessage(record.Origin)}
		if record.Deleted {
			change.Change = "removed"
		}
		if change.Tuple, err = tupleMessage(record.Grant); err != nil {
			return nil, err
		}
		response.Changes = append(response.Changes, change)
	}
	return response, nil
}

func auditQueryOf(r *relaydv1.AuditRequest) (q ledger.AuditQuery, pages paging.Query, err error) {
	object := func(field, text string) (o tuples.Object) {
		if text != "" && err == nil {
			o, err = tuples.ParseObjectOrEveryone(text)
			err = fault.In(field, err)
		}
		return o
	}
	q.Subject, q.Resource, q.Object = object("subject", r.GetSubject()), object("resource", r.GetResource()), object("object", r.GetObject())
	if r.GetSince() != nil {
		q.Since = r.GetSince().AsTime()
	}
	if r.GetUntil() != nil {
		q.Until = r.GetUntil().AsTime()
	}
	pages = paging.QueryOf("audit", r.GetSubject(), r.GetResource(), r.GetObject(), q.Since.String(), q.Until.String())
	mark, markErr := pages.Mark(r.GetPageToken())
	if mark.After != "" {
		_, markErr = fmt.Sscan(mark.After, &q.Before.Position, &q.Before.Index)
		markErr = fault.In("page_token", markErr)
	}
	limit, limitErr := pageOf(r).Limit()
	q.Limit = limit
	return q, pages, cmp.Or(err, markErr, limitErr)
}
