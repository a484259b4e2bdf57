package authzen

import (
	"cmp"
	"context"
	"slices"
	"strconv"

	"github.com/go-json-experiment/json"

	"github.com/relayd/relayd/internal/fault"
	"github.com/relayd/relayd/internal/freshness"
	"github.com/relayd/relayd/internal/paging"
	"github.com/relayd/relayd/internal/query"
	"github.com/relayd/relayd/internal/tuples"
)

// A Search is a request with one part left open.
type Search struct {
	Request
	Page struct {
		Token string `json:"token"`
		// Limit is the largest page size if it is zero or above that.
		Limit int `json:"limit"`
	} `json:"page"`
}

// Found is one page of a search. Each of its results evaluates to true.
type Found[T Entity | Action] struct {
	Page struct {
		NextToken string `json:"next_token"`
		Count     int    `json:"count"`
		Total     int    `json:"total"`
	} `json:"page"`
	Context SearchContext `json:"context,omitzero"`
	Results []T           `json:"results"`
}

// A SearchContext says what a list of results cannot.
type SearchContext struct {
	// Everyone says that every subject of the type is allowed, but for those in Except.
	Everyone bool     `json:"everyone,omitzero"`
	Except   []string `json:"except,omitempty"`
	// Reason names the unknown type or action that made the search empty.
	Reason string `json:"reason,omitempty"`
}

// SearchSubjects lists the subjects of a type that may do an action on a resource.
func (s Service) SearchSubjects(ctx context.Context, r Search) (Found[Entity], error) {
	if err := cmp.Or(r.Subject.needType("subject"), r.Action.needName(), r.Resource.needID("resource")); err != nil {
		return Found[Entity]{}, err
	}
	r.Subject = &Entity{Type: r.Subject.Type, Properties: r.Subject.Properties}
	return s.searchEntities(r, r.Subject.Type, func(q query.Question, page paging.Request) (query.Page, error) {
		lookup := query.SubjectLookup{Resource: q.Resource, Permission: q.Permission, SubjectType: q.Subject.Type, Context: q.Context}
		return s.Query.LookupSubjects(ctx, lookup, page, freshness.Need{})
	})
}

// SearchResources lists the resources of a type on which a subject may do an action.
func (s Service) SearchResources(ctx context.Context, r Search) (Found[Entity], error) {
	if err := cmp.Or(r.Subject.needID("subject"), r.Action.needName(), r.Resource.needType("resource")); err != nil {
		return Found[Entity]{}, err
	}
	r.Resource = &Entity{Type: r.Resource.Type, Properties: r.Resource.Properties}
	return s.searchEntities(r, r.Resource.Type, func(q query.Question, page paging.Request) (query.Page, error) {
		lookup := query.ResourceLookup{Subject: q.Subject, Permission: q.Permission, ResourceType: q.Resource.Type, Context: q.Context}
		return s.Query.LookupResources(ctx, lookup, page, freshness.Need{})
	})
}

func (s Service) searchEntities(r Search, sought string, lookUp func(query.Question, paging.Request) (query.Page, error)) (Found[Entity], error) {
	at, err := r.cursor()
	if err != nil {
		return Found[Entity]{}, err
	}
	permission, unknown := s.permission(r.Request)
	if unknown != nil {
		return nothing[Entity](unknown), nil
	}
	values, err := s.caveatValues(r.Request)
	if err != nil {
		return Found[Entity]{}, err
	}
	page, err := lookUp(r.question(permission, values), paging.Request{Size: at.size, Token: at.position})
	if err != nil {
		return Found[Entity]{}, err
	}
	found := Found[Entity]{Context: SearchContext{Everyone: page.Everyone, Except: page.Except}}
	for _, id := range page.IDs {
		found.Results = append(found.Results, Entity{Type: sought, ID: id})
	}
	found.Page.NextToken, found.Page.Count, found.Page.Total = at.token(page.NextPageToken), len(page.IDs), page.Total
	return found, nil
}

// SearchActions lists the actions, permissions and aliases alike, that a subject may do on a resource.
func (s Service) SearchActions(ctx context.Context, r Search) (Found[Action], error) {
	if err := cmp.Or(r.Subject.needID("subject"), r.Resource.needID("resource")); err != nil {
		return Found[Action]{}, err
	}
	r.Action = nil
	at, err := r.cursor()
	if err != nil {
		return Found[Action]{}, err
	}
	_, subjectErr := s.Model.Type(r.Subject.Type)
	_, resourceErr := s.Model.Type(r.Resource.Type)
	if unknown := cmp.Or(subjectErr, resourceErr); unknown != nil {
		return nothing[Action](unknown), nil
	}
	values, err := s.caveatValues(r.Request)
	if err != nil {
		return Found[Action]{}, err
	}
	held, _, err := s.Query.Permissions(ctx, tuples.Subject{Object: r.Subject.object()}, r.Resource.object(), values, freshness.Need{})
	if err != nil {
		return Found[Action]{}, err
	}
	var found Found[Action]
	for _, name := range s.Actions.Names(r.Resource.Type) {
		if permission, err := s.Actions.Permission(r.Resource.Type, name); err != nil || !slices.Contains(held.IDs, permission) {
			continue
		}
		if found.Page.Total++; name > at.position {
			found.Results = append(found.Results, Action{Name: name})
		}
	}
	if len(found.Results) > at.size {
		found.Results = found.Results[:at.size]
		found.Page.NextToken = at.token(found.Results[at.size-1].Name)
	}
	found.Page.Count = len(found.Results)
	return found, nil
}

func nothing[T Entity | Action](reason error) Found[T] {
	return Found[T]{Context: SearchContext{Reason: reason.Error()}}
}

// A cursor is where a page starts. Its token carries the size, which callers may leave out after the
// first page, and fits no other request.
type cursor struct {
	search   paging.Query
	size     int
	position string
}

func (r Search) cursor() (cursor, error) {
	if r.Page.Limit < 0 {
		return cursor{}, fault.Fieldf("page.limit", "cannot be negative")
	}
	canonical, err := json.Marshal(r.Request, json.Deterministic(true))
	if err != nil {
		return cursor{}, fault.In("body", err)
	}
	c := cursor{search: paging.QueryOf("authzen", string(canonical)), size: min(cmp.Or(r.Page.Limit, paging.MaxSize), paging.MaxSize)}
	if r.Page.Token == "" {
		return c, nil
	}
	mark, markErr := c.search.Mark(r.Page.Token)
	size, sizeErr := strconv.Atoi(mark.Basis)
	if markErr != nil || sizeErr != nil || size < 1 || r.Page.Limit != 0 && size != c.size {
		return cursor{}, fault.Fieldf("page.token", "it is damaged or from another search; pass next_token unchanged, with the same request and limit")
	}
	c.size, c.position = size, mark.After
	return c, nil
}

// token returns the token of the page at a position, or none for none.
func (c cursor) token(position string) string {
	if position == "" {
		return ""
	}
	return c.search.Token(paging.Mark{After: position, Basis: strconv.Itoa(c.size)})
}
