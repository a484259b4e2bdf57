package query

import (
	"context"
	"fmt"
	"slices"
	"strconv"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/structpb"

	"github.com/relayd/relayd/internal/fault"
	"github.com/relayd/relayd/internal/freshness"
	"github.com/relayd/relayd/internal/index/graph"
	"github.com/relayd/relayd/internal/model"
	"github.com/relayd/relayd/internal/paging"
	"github.com/relayd/relayd/internal/tuples"
)

// A ResourceLookup asks on which resources of a type a subject has a permission.
type ResourceLookup struct {
	Subject      tuples.Subject
	Permission   string
	ResourceType string
	// Among, unless it is nil, holds the only IDs to consider.
	Among   []string
	Within  Within
	Context *structpb.Struct
}

// Within narrows a lookup to the resources that have a tuple of Relation to Object. The zero Within
// narrows nothing.
type Within struct {
	Relation string
	Object   tuples.Object
}

// A SubjectLookup asks which subjects of a type have a permission on a resource.
type SubjectLookup struct {
	Resource        tuples.Object
	Permission      string
	SubjectType     string
	SubjectRelation string
	Context         *structpb.Struct
}

// A Page is a stretch of a lookup's answer. Conditional covers the same stretch as IDs; Everyone and
// Except are whole on every page.
type Page struct {
	tuples.Listing
	// Total counts the IDs of all pages.
	Total         int
	NextPageToken string
	Basis
}

// A lookup is what paging needs to know of either kind.
type lookup interface {
	// identity lists everything but the context that decides the answer.
	identity() []string
	validate(*model.Model) error
	kind() question
	// checkOf is the check that decides whether an ID is in the answer.
	checkOf(id string) tuples.Check
	// read asks the index for the whole answer.
	read(context.Context, *graph.Reader) (graph.List, error)
	// list asks SpiceDB for the whole answer.
	list(context.Context, *Service, *freshness.View) (tuples.Listing, error)
	// recheck returns the part of the answer that is among the IDs.
	recheck(ctx context.Context, s *Service, view *freshness.View, ids []string) (tuples.Listing, error)
}

// LookupResources returns one page of resources, sorted by ID.
func (s *Service) LookupResources(ctx context.Context, l ResourceLookup, page paging.Request, need freshness.Need) (Page, error) {
	for i, id := range l.Among {
		if err := tuples.CheckID(id); err != nil {
			return Page{}, fault.In(fmt.Sprintf("among[%d]", i), err)
		}
	}
	if len(l.Among) > 0 {
		l.Among = slices.Compact(slices.Sorted(slices.Values(l.Among)))
	}
	return s.page(ctx, l, l.Context, page, need)
}

// LookupSubjects returns one page of subjects, sorted by ID.
func (s *Service) LookupSubjects(ctx context.Context, l SubjectLookup, page paging.Request, need freshness.Need) (Page, error) {
	return s.page(ctx, l, l.Context, page, need)
}

func queryOf(l lookup, values *structpb.Struct) (paging.Query, error) {
	var context []byte
	var err error
	if len(values.GetFields()) > 0 {
		context, err = proto.MarshalOptions{Deterministic: true}.Marshal(values)
	}
	return paging.QueryOf(append(l.identity(), string(context))...), fault.In("context", err)
}

func (l ResourceLookup) identity() []string {
	return append([]string{
		"resources", l.Subject.Key(), l.Permission, l.ResourceType,
		l.Within.Relation, l.Within.Object.Key(), strconv.FormatBool(l.Among == nil),
	}, l.Among...)
}

func (l ResourceLookup) validate(m *model.Model) error {
	if err := validatePermission(m, "resource_type", l.ResourceType, l.Permission); err != nil {
		return err
	}
	if err := validateSubject(m, "subject", l.Subject); err != nil || l.Within == (Within{}) {
		return err
	}
	forms, err := m.Forms(l.ResourceType, l.Within.Relation)
	if err != nil {
		return fault.In("within.relation", err)
	}
	if !slices.ContainsFunc(forms, func(f model.Form) bool { return f.Type == l.Within.Object.Type }) {
		return fault.Fieldf("within.object", "%s#%s takes %v, not %s", l.ResourceType, l.Within.Relation, forms, l.Within.Object.Type)
	}
	return nil
}

func (ResourceLookup) kind() question { return askResources }

func (l ResourceLookup) read(ctx context.Context, r *graph.Reader) (graph.List, error) {
	return r.Resources(ctx, graph.ResourceQuery{
		Subject: l.Subject, Permission: l.Permission, ResourceType: l.ResourceType,
		Among: l.Among, ParentRelation: l.Within.Relation, Parent: l.Within.Object,
	})
}

func (l ResourceLookup) list(ctx context.Context, s *Service, view *freshness.View) (tuples.Listing, error) {
	if l.Among != nil {
		return l.recheck(ctx, s, view, l.Among)
	}
	if l.Within == (Within{}) && !shapeOf(view.Model, l.ResourceType, l.Permission).misleadsResourceLookup(l.Subject) {
		return s.engine.LookupResources(ctx, view.Snapshot, l.Subject, l.Permission, l.ResourceType, l.Context)
	}
	if l.Within == (Within{}) {
		return l.listByChecks(ctx, s, view)
	}
	children, err := s.engine.Children(ctx, view.Snapshot, l.ResourceType, l.Within.Relation, l.Within.Object)
	if err != nil {
		return tuples.Listing{}, err
	}
	return s.sift(ctx, view, children, l.Context, l.checkOf)
}

func (l ResourceLookup) recheck(ctx context.Context, s *Service, view *freshness.View, ids []string) (tuples.Listing, error) {
	if l.Within != (Within{}) {
		children, err := s.engine.Children(ctx, view.Snapshot, l.ResourceType, l.Within.Relation, l.Within.Object)
		if err != nil {
			return tuples.Listing{}, err
		}
		ids = slices.DeleteFunc(slices.Clone(ids), func(id string) bool {
			_, inside := slices.BinarySearch(children, id)
			return !inside
		})
	}
	return s.sift(ctx, view, ids, l.Context, l.checkOf)
}

func (l ResourceLookup) checkOf(id string) tuples.Check {
	return tuples.Check{Subject: l.Subject, Permission: l.Permission, Resource: tuples.Object{Type: l.ResourceType, ID: id}}
}

func (l SubjectLookup) identity() []string {
	return []string{"subjects", l.Resource.Key(), l.Permission, l.SubjectType, l.SubjectRelation}
}

func (l SubjectLookup) subject(id string) tuples.Subject {
	return tuples.Subject{Object: tuples.Object{Type: l.SubjectType, ID: id}, Relation: l.SubjectRelation}
}

func (l SubjectLookup) validate(m *model.Model) error {
	if err := validatePermission(m, "resource", l.Resource.Type, l.Permission); err != nil {
		return err
	}
	return validateSubject(m, "subject_type", l.subject(""))
}

func (SubjectLookup) kind() question { return askSubjects }

func (l SubjectLookup) read(ctx context.Context, r *graph.Reader) (graph.List, error) {
	return r.Subjects(ctx, graph.SubjectQuery{
		Resource: l.Resource, Permission: l.Permission, SubjectType: l.SubjectType, SubjectRelation: l.SubjectRelation,
	})
}

func (l SubjectLookup) list(ctx context.Context, s *Service, view *freshness.View) (tuples.Listing, error) {
	if shapeOf(view.Model, l.Resource.Type, l.Permission).misleadsSubjectLookup(l.subject("")) {
		return l.listByChecks(ctx, s, view)
	}
	return s.engine.LookupSubjects(ctx, view.Snapshot, l.Resource, l.Permission, l.SubjectType, l.SubjectRelation, l.Context)
}

func (l SubjectLookup) recheck(ctx context.Context, s *Service, view *freshness.View, ids []string) (tuples.Listing, error) {
	return s.sift(ctx, view, ids, l.Context, l.checkOf)
}

func (l SubjectLookup) checkOf(id string) tuples.Check {
	return tuples.Check{Subject: l.subject(id), Permission: l.Permission, Resource: l.Resource}
}
