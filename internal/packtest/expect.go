package packtest

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/relayd/relayd/internal/paging"
	"github.com/relayd/relayd/internal/query"
	"github.com/relayd/relayd/internal/tuples"
	"github.com/relayd/relayd/internal/yamlfile"
)

// verdict spells a decision as the verb that expects it.
func verdict(d tuples.Decision) string {
	switch {
	case d.Allowed:
		return "allow"
	case len(d.MissingContext) > 0:
		return "conditional"
	}
	return "deny"
}

var participles = map[string]string{"allow": "allowed", "deny": "denied", "conditional": "conditional"}

func (r reader) decisionStep(verb string, fields map[string]*yaml.Node) (step, error) {
	values, valuesErr := r.context(fields["context"])
	missing, missingErr := r.Scalars(fields["missing"])
	slices.Sort(missing)
	var questions []query.Question
	var places []string
	for _, node := range yamlfile.Items(fields[verb]) {
		checks, err := r.checks(words(node.Value))
		if err != nil {
			return nil, r.Errorf(node, "%w", err)
		}
		for _, check := range checks {
			questions, places = append(questions, query.Question{Check: check, Context: values}), append(places, r.Place(node))
		}
	}
	return func(ctx context.Context, st *store, result *Result) error {
		for i, q := range questions {
			result.Expectations++
			switch decision, err := st.check(ctx, q); {
			case err != nil:
				return err
			case verdict(decision) != verb:
				result.fail(places[i], st.why(ctx, q), "%s is %s, want %s", spell(q.Check), participles[verdict(decision)], participles[verb])
			case missing != nil && !slices.Equal(missing, slices.Sorted(slices.Values(decision.MissingContext))):
				result.fail(places[i], "", "%s misses the context %v, want %v", spell(q.Check), decision.MissingContext, missing)
			}
		}
		return nil
	}, errors.Join(valuesErr, missingErr)
}

// compare expects a list, and explains the first difference: an item too many if there is one.
func (s *store) compare(ctx context.Context, result *Result, place, what string, got, want []string, about func(item string) query.Question) {
	without := func(list, others []string) []string {
		return slices.DeleteFunc(slices.Clone(list), func(item string) bool { return slices.Contains(others, item) })
	}
	result.Expectations++
	if wrong := slices.Concat(without(got, want), without(want, got)); len(wrong) > 0 {
		path := ""
		if wrong[0] != tuples.Everyone {
			path = s.why(ctx, about(wrong[0]))
		}
		result.fail(place, path, "%s is [%s], want [%s]", what, strings.Join(got, ", "), strings.Join(want, ", "))
	}
}

// lookup reads the three words of a check, of which the one at open is a type. Its ID is a stand-in.
func (r reader) lookup(node, context *yaml.Node, open int, example string) (query.Question, error) {
	parts := words(node.Value)
	if len(parts) != 3 || strings.Contains(parts[1], ",") {
		return query.Question{}, r.Errorf(node, "want one question, such as %s", example)
	}
	if strings.Contains(parts[open], ":") {
		return query.Question{}, r.Errorf(node, "want a type in place of %s, as in %s", parts[open], example)
	}
	typ, relation, hasRelation := strings.Cut(parts[open], "#")
	if parts[open] = typ + ":any"; hasRelation {
		parts[open] += "#" + relation
	}
	checks, err := r.checks(parts)
	if err != nil {
		return query.Question{}, r.Errorf(node, "%w", err)
	}
	if hasRelation && checks[0].Subject.Relation != relation {
		return query.Question{}, r.Errorf(node, "%s#%s is not a kind of subject", typ, relation)
	}
	values, err := r.context(context)
	return query.Question{Check: checks[0], Context: values}, err
}

func (r reader) listStep(verb string, fields map[string]*yaml.Node) (step, error) {
	node := fields[verb]
	q, err := r.lookup(node, fields["context"], 2, "user:ana read project")
	want, wantErr := r.Scalars(fields["is"])
	return func(ctx context.Context, st *store, result *Result) error {
		lookup := query.ResourceLookup{Subject: q.Subject, Permission: q.Permission, ResourceType: q.Resource.Type, Context: q.Context}
		got, err := allPages(func(page paging.Request) (query.Page, error) {
			return st.Query.LookupResources(ctx, lookup, page, fromSpiceDB)
		})
		if err != nil {
			return err
		}
		st.compare(ctx, result, r.Place(node), "list "+node.Value, got.IDs, want, func(id string) query.Question {
			about := q
			about.Resource.ID = id
			return about
		})
		return nil
	}, errors.Join(err, wantErr)
}

func (r reader) whoStep(verb string, fields map[string]*yaml.Node) (step, error) {
	node := fields[verb]
	q, err := r.lookup(node, fields["context"], 0, "user read project:rehab")
	want, wantErr := r.Scalars(fields["is"])
	except, exceptErr := r.Scalars(fields["except"])
	about := func(id string) query.Question {
		about := q
		about.Subject.ID = id
		return about
	}
	return func(ctx context.Context, st *store, result *Result) error {
		lookup := query.SubjectLookup{
			Resource: q.Resource, Permission: q.Permission, SubjectType: q.Subject.Type, SubjectRelation: q.Subject.Relation, Context: q.Context,
		}
		got, err := allPages(func(page paging.Request) (query.Page, error) {
			return st.Query.LookupSubjects(ctx, lookup, page, fromSpiceDB)
		})
		if err != nil {
			return err
		}
		if got.Everyone {
			got.IDs = append(got.IDs, tuples.Everyone)
		}
		st.compare(ctx, result, r.Place(node), "who "+node.Value, got.IDs, want, about)
		if slices.Contains(want, tuples.Everyone) || len(except) > 0 {
			st.compare(ctx, result, r.Place(node), "the exception to who "+node.Value, got.Except, except, about)
		}
		return nil
	}, errors.Join(err, wantErr, exceptErr)
}

func (r reader) permissionsStep(verb string, fields map[string]*yaml.Node) (step, error) {
	node, parts := fields[verb], words(fields[verb].Value)
	if len(parts) != 2 {
		return nil, r.Errorf(node, "want a subject and a resource, such as user:ana project:rehab")
	}
	subject, subjectErr := r.subject(parts[0])
	resource, resourceErr := tuples.ParseObject(parts[1])
	if err := cmp.Or(subjectErr, resourceErr); err != nil {
		return nil, r.Errorf(node, "%w", err)
	}
	values, valuesErr := r.context(fields["context"])
	want, wantErr := r.Scalars(fields["is"])
	return func(ctx context.Context, st *store, result *Result) error {
		got, _, err := st.Query.Permissions(ctx, subject, resource, values, fromSpiceDB)
		if err != nil {
			return err
		}
		st.compare(ctx, result, r.Place(node), "permissions "+node.Value, got.IDs, want, func(permission string) query.Question {
			return query.Question{Check: tuples.Check{Subject: subject, Permission: permission, Resource: resource}, Context: values}
		})
		return nil
	}, errors.Join(valuesErr, wantErr)
}
