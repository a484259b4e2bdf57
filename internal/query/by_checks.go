package query

import (
	"context"
	"crypto/rand"
	"maps"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/relayd/relayd/internal/freshness"
	"github.com/relayd/relayd/internal/tuples"
)

// parallelReads is how many reads one search for candidates has under way.
const parallelReads = 4

// listByChecks checks every resource that could be allowed: those that have a tuple, and the subject itself.
func (l ResourceLookup) listByChecks(ctx context.Context, s *Service, view *freshness.View) (tuples.Listing, error) {
	ids, err := s.engine.Resources(ctx, view.Snapshot, l.ResourceType)
	if err != nil {
		return tuples.Listing{}, err
	}
	if at, found := slices.BinarySearch(ids, l.Subject.ID); !found && l.Subject.Type == l.ResourceType {
		ids = slices.Insert(ids, at, l.Subject.ID)
	}
	return s.sift(ctx, view, ids, l.Context, l.checkOf)
}

// listByChecks checks every subject that the permission's tuples lead to, and a stranger, who stands for
// all others.
func (l SubjectLookup) listByChecks(ctx context.Context, s *Service, view *freshness.View) (tuples.Listing, error) {
	search := subjectSearch{service: s, view: view, wanted: l.subject(""), found: map[string]bool{}}
	if err := search.run(ctx, tuples.Subject{Object: l.Resource, Relation: l.Permission}); err != nil {
		return tuples.Listing{}, err
	}
	candidates := slices.Sorted(maps.Keys(search.found))
	found, err := s.sift(ctx, view, candidates, l.Context, l.checkOf)
	if err != nil || !search.wildcard {
		return found, err
	}
	others, err := s.engine.Check(ctx, view.Snapshot, l.checkOf(rand.Text()), l.Context)
	if err != nil || !others.Allowed && len(others.MissingContext) == 0 {
		return found, err
	}
	found.Everyone = others.Allowed
	found.Except = slices.DeleteFunc(candidates, func(id string) bool {
		_, allowed := slices.BinarySearch(found.IDs, id)
		return allowed
	})
	if !found.Everyone {
		found.Conditional = slices.Sorted(slices.Values(append(found.Conditional, tuples.Everyone)))
	}
	return found, nil
}

// A subjectSearch follows a permission's tuples as if all of its operators were unions.
type subjectSearch struct {
	service *Service
	view    *freshness.View
	wanted  tuples.Subject // but for its ID

	found    map[string]bool
	wildcard bool
	seen     map[tuples.Subject]bool
	// next holds, for each relation of an object that is yet to be read, the names to visit on its
	// subjects. The empty name stands for each subject's own relation.
	next map[tuples.Subject][]string
}

func (s *subjectSearch) run(ctx context.Context, start tuples.Subject) error {
	s.seen, s.next = map[tuples.Subject]bool{}, map[tuples.Subject][]string{}
	s.visit(start)
	for len(s.next) > 0 {
		level := s.next
		s.next = map[tuples.Subject][]string{}
		var mu sync.Mutex
		reads, ctx := errgroup.WithContext(ctx)
		reads.SetLimit(parallelReads)
		for at, names := range level {
			reads.Go(func() error {
				grants, err := s.service.engine.Related(ctx, s.view.Snapshot, at.Object, at.Relation, tuples.Subject{})
				mu.Lock()
				defer mu.Unlock()
				for _, grant := range grants {
					s.follow(grant.Subject, names)
				}
				return err
			})
		}
		if err := reads.Wait(); err != nil {
			return err
		}
	}
	return nil
}

func (s *subjectSearch) follow(subject tuples.Subject, names []string) {
	for _, name := range names {
		switch {
		case name != "":
			s.visit(tuples.Subject{Object: subject.Object, Relation: name})
		case subject.ID == tuples.Everyone:
			s.wildcard = s.wildcard || subject.Type == s.wanted.Type
		case subject.Relation == "":
			s.note(subject)
		default:
			s.visit(subject)
		}
	}
}

func (s *subjectSearch) note(subject tuples.Subject) {
	if subject.Type == s.wanted.Type && subject.Relation == s.wanted.Relation {
		s.found[subject.ID] = true
	}
}

// visit takes up a relation or permission of an object.
func (s *subjectSearch) visit(at tuples.Subject) {
	if s.seen[at] {
		return
	}
	s.seen[at] = true
	s.note(at)
	operands, isPermission := s.view.Model.Operands(at.Type, at.Relation)
	if !isPermission {
		if _, err := s.view.Model.Forms(at.Type, at.Relation); err == nil {
			s.next[at] = append(s.next[at], "")
		}
	}
	for _, o := range operands {
		switch via := (tuples.Subject{Object: at.Object, Relation: o.Via}); {
		case o.Self:
			s.note(tuples.Subject{Object: at.Object})
		case o.Via == "":
			s.visit(tuples.Subject{Object: at.Object, Relation: o.Name})
		default:
			s.next[via] = append(s.next[via], o.Name)
		}
	}
}
