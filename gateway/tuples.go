package gateway

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"google.golang.org/protobuf/types/known/structpb"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/relayd/relayd/gateway/relaydv1"
	"github.com/relayd/relayd/internal/fault"
	"github.com/relayd/relayd/internal/model"
	"github.com/relayd/relayd/internal/paging"
	"github.com/relayd/relayd/internal/sync/intake"
	"github.com/relayd/relayd/internal/sync/ledger"
	"github.com/relayd/relayd/internal/sync/mapping"
	"github.com/relayd/relayd/internal/tuples"
)

// WriteTuples implements the API.
func (s *Server) WriteTuples(ctx context.Context, r *relaydv1.WriteTuplesRequest) (*relaydv1.WriteTuplesResponse, error) {
	if count := len(r.GetAdd()) + len(r.GetRemove()); count > mapping.MaxTuples {
		return nil, fault.New(fault.TooLarge, "%d tuples is over the limit of %d in one write", count, mapping.MaxTuples)
	}
	var effect tuples.Effect
	for i, t := range r.GetAdd() {
		grant, err := grantOf(t)
		if err != nil {
			return nil, fault.In(fmt.Sprintf("add[%d]", i), err)
		}
		effect.Adds = append(effect.Adds, grant)
	}
	for i, t := range r.GetRemove() {
		grant, err := grantOf(t)
		if err != nil {
			return nil, fault.In(fmt.Sprintf("remove[%d]", i), err)
		}
		effect.Removes = append(effect.Removes, tuples.Exactly(grant.Tuple))
	}
	token, err := s.node.Intake.Write(ctx, intake.Sender{Actor: actorOf(ctx)}, effect)
	if err != nil {
		return nil, err
	}
	return &relaydv1.WriteTuplesResponse{Token: token}, nil
}

func grantOf(t *relaydv1.Tuple) (tuples.Grant, error) {
	resource, resourceErr := objectOf("resource", t.GetResource())
	subject, subjectErr := tuples.ParseObjectOrEveryone(t.GetSubject())
	context, contextErr := tuples.ContextJSON(t.GetCaveat().GetContext().AsMap())
	g := tuples.Grant{
		Tuple:     tuples.Tuple{Resource: resource, Relation: t.GetRelation(), Subject: tuples.Subject{Object: subject, Relation: t.GetSubjectRelation()}},
		Condition: tuples.Condition{Caveat: t.GetCaveat().GetName(), Context: context},
	}
	switch {
	case resourceErr != nil || subjectErr != nil || contextErr != nil:
		return g, cmp.Or(resourceErr, fault.In("subject", subjectErr), fault.In("caveat.context", contextErr))
	case g.Relation == "":
		return g, fault.Fieldf("relation", "is required")
	case t.GetCaveat() != nil && g.Caveat == "":
		return g, fault.Fieldf("caveat.name", "is required")
	case t.GetExpiresAt() != nil:
		g.Expires = tuples.ExpiryAt(t.GetExpiresAt().AsTime())
		return g, fault.In("expires_at", t.GetExpiresAt().CheckValid())
	}
	return g, nil
}

func tupleMessage(g tuples.Grant) (*relaydv1.Tuple, error) {
	t := &relaydv1.Tuple{Resource: g.Resource.String(), Relation: g.Relation, Subject: g.Subject.Object.String(), SubjectRelation: g.Subject.Relation}
	if at, ok := g.ExpiresAt(); ok {
		t.ExpiresAt = timestamppb.New(at)
	}
	if g.Caveat == "" {
		return t, nil
	}
	t.Caveat = &relaydv1.Caveat{Name: g.Caveat, Context: &structpb.Struct{}}
	return t, t.GetCaveat().GetContext().UnmarshalJSON([]byte(cmp.Or(g.Context, "{}")))
}

func originMessage(o ledger.Origin) *relaydv1.EventReference {
	return &relaydv1.EventReference{Id: o.ID, Source: o.Source, Type: o.Type, Time: timestampOf(o.Time), Actor: o.Actor}
}

// timestampOf leaves out a time that protobuf cannot hold, so that one event cannot spoil a whole list.
func timestampOf(t time.Time) *timestamppb.Timestamp {
	if stamp := timestamppb.New(t); stamp.IsValid() {
		return stamp
	}
	return nil
}

// ReadTuples implements the API.
func (s *Server) ReadTuples(ctx context.Context, r *relaydv1.ReadTuplesRequest) (*relaydv1.ReadTuplesResponse, error) {
	catalog, err := s.node.Intake.Reload(ctx)
	if err != nil {
		return nil, err
	}
	filter, filterErr := filterOf(catalog.Model, r)
	size, sizeErr := pageOf(r).Limit()
	query := paging.QueryOf("tuples", filter.Resource.Key(), filter.Relation, filter.Subject.Key())
	mark, markErr := query.Mark(r.GetPageToken())
	if err = cmp.Or(filterErr, sizeErr, markErr); err == nil && r.GetToken() != "" {
		_, err = s.node.Tracker.PositionOf(ctx, r.GetToken())
	}
	if err != nil {
		return nil, err
	}
	records, position, err := s.node.Ledger.Read(ctx, filter, mark.After, size+1)
	if err != nil {
		return nil, err
	}
	response := &relaydv1.ReadTuplesResponse{Token: s.node.Tracker.Token(position)}
	if len(records) > size {
		records, response.NextPageToken = records[:size], query.Token(paging.Mark{After: records[size-1].Key()})
	}
	for _, record := range records {
		t, err := tupleMessage(record.Grant)
		if err != nil {
			return nil, err
		}
		t.Event = originMessage(record.Origin)
		response.Tuples = append(response.Tuples, t)
	}
	return response, nil
}

func filterOf(m *model.Model, r *relaydv1.ReadTuplesRequest) (ledger.Filter, error) {
	resource, resourceErr := objectFilterOf(m, "resource", r.GetResource(), r.GetResourceType())
	subject, subjectErr := objectFilterOf(m, "subject", r.GetSubject(), r.GetSubjectType())
	if resource.ID == tuples.Any {
		resource.ID = ""
	}
	filter := ledger.Filter{Resource: resource, Relation: r.GetRelation(), Subject: tuples.Subject{Object: subject, Relation: r.GetSubjectRelation()}}
	if err := cmp.Or(resourceErr, subjectErr); err != nil || filter.Relation == "" {
		return filter, err
	}
	if resource.Type != "" {
		_, err := m.Forms(resource.Type, filter.Relation)
		return filter, fault.In("relation", err)
	}
	if !slices.ContainsFunc(m.TypeNames(), func(typ string) bool { _, err := m.Forms(typ, filter.Relation); return err == nil }) {
		return filter, fault.Fieldf("relation", "no type has a relation %q", filter.Relation)
	}
	return filter, nil
}

// objectFilterOf reads "type:id", "type" or nothing, with a type that may be given apart.
func objectFilterOf(m *model.Model, field, text, typ string) (object tuples.Object, err error) {
	if object.Type = cmp.Or(text, typ); strings.Contains(text, ":") {
		object, err = tuples.ParseObjectOrEveryone(text)
	}
	if err == nil && object.Type != "" {
		_, err = m.Type(object.Type)
	}
	if err == nil && typ != "" && typ != object.Type {
		err = fmt.Errorf("its type is not the %s of %s_type", typ, field)
	}
	return object, fault.In(field, err)
}
