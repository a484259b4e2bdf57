package client

import (
	"context"
	"fmt"
	"iter"

	"github.com/relayd/relayd/gateway/relaydv1"
)

// iteratorPageSize is how many IDs an iterator fetches at once, unless its lookup says.
const iteratorPageSize = 1000

// A ResourceLookup asks on which resources of a type a subject has a permission.
type ResourceLookup struct {
	Subject, Permission, ResourceType string
	// Among, unless it is nil, holds the only IDs to consider. If it is empty, nothing is found.
	Among []string
	// Within, unless it is zero, keeps the resources that have a relation to an object.
	Within Within
	// PageSize is at most 10,000. Zero is 100 for a page, and 1,000 for an iterator.
	PageSize int32
}

// Within names a relation of the resource type and its object, such as "site" and "site:north".
type Within struct{ Relation, Object string }

// A SubjectLookup asks which subjects of a type have a permission on a resource.
type SubjectLookup struct {
	Resource, Permission, SubjectType string
	// PageSize is how many IDs are fetched at once: at most 10,000, and 1,000 if it is zero.
	PageSize int32
}

// A Page is a stretch of a lookup's IDs, which are sorted.
type Page struct {
	IDs []string
	// Total counts the IDs of all pages.
	Total int
	// Next is the page token of the page that follows. It is empty on the last.
	Next string
}

// ResourcePage returns one page of a lookup: the first for an empty page token.
func (c *Client) ResourcePage(ctx context.Context, l ResourceLookup, pageToken string, options ...Option) (Page, error) {
	s := settingsOf(options)
	if s.err != nil {
		return Page{}, s.err
	}
	request := &relaydv1.LookupResourcesRequest{
		Subject: l.Subject, Permission: l.Permission, ResourceType: l.ResourceType,
		Among: l.Among, AmongOnly: l.Among != nil, PageSize: l.PageSize, PageToken: pageToken,
		SubjectRelation: s.subjectRelation, Context: s.context, Token: s.token, FullyConsistent: s.fullyConsistent,
	}
	if l.Within != (Within{}) {
		request.Within = &relaydv1.Within{Relation: l.Within.Relation, Object: l.Within.Object}
	}
	answer, err := c.api.LookupResources(ctx, request)
	return Page{IDs: answer.GetIds(), Total: int(answer.GetTotal()), Next: answer.GetNextPageToken()}, err
}

// Resources yields every ID of a lookup in order, fetching pages as they are needed. If one fails, the
// error is the last thing that it yields.
func (c *Client) Resources(ctx context.Context, l ResourceLookup, options ...Option) iter.Seq2[string, error] {
	if l.PageSize == 0 {
		l.PageSize = iteratorPageSize
	}
	return allPages(func(token string) (Page, error) { return c.ResourcePage(ctx, l, token, options...) })
}

// An EveryoneError says that every subject of the type has the permission, which no list of IDs can.
type EveryoneError struct {
	// Except holds the IDs of those who do not.
	Except []string
}

func (e *EveryoneError) Error() string {
	return fmt.Sprintf("relayd: everyone has the permission, with %d exceptions", len(e.Except))
}

// Subjects is [Client.Resources] for subjects. If everyone has the permission, it yields an [EveryoneError].
func (c *Client) Subjects(ctx context.Context, l SubjectLookup, options ...Option) iter.Seq2[string, error] {
	if l.PageSize == 0 {
		l.PageSize = iteratorPageSize
	}
	s := settingsOf(options)
	return allPages(func(token string) (Page, error) {
		if s.err != nil {
			return Page{}, s.err
		}
		answer, err := c.api.LookupSubjects(ctx, &relaydv1.LookupSubjectsRequest{
			Resource: l.Resource, Permission: l.Permission, SubjectType: l.SubjectType, PageSize: l.PageSize, PageToken: token,
			SubjectRelation: s.subjectRelation, Context: s.context, Token: s.token, FullyConsistent: s.fullyConsistent,
		})
		if answer.GetEveryone() {
			return Page{}, &EveryoneError{Except: answer.GetExcept()}
		}
		return Page{IDs: answer.GetIds(), Next: answer.GetNextPageToken()}, err
	})
}

func allPages(fetch func(token string) (Page, error)) iter.Seq2[string, error] {
	return func(yield func(string, error) bool) {
		for token := ""; ; {
			page, err := fetch(token)
			if err != nil {
				yield("", err)
				return
			}
			for _, id := range page.IDs {
				if !yield(id, nil) {
					return
				}
			}
			if token = page.Next; token == "" {
				return
			}
		}
	}
}
