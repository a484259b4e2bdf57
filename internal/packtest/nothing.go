package packtest

import (
	"context"
	"errors"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
	"google.golang.org/protobuf/types/known/structpb"

	"github.com/relayd/relayd/internal/freshness"
	"github.com/relayd/relayd/internal/query"
	"github.com/relayd/relayd/internal/tuples"
	"github.com/relayd/relayd/internal/yamlfile"
)

// A sweep expects subjects to have no permission, even a conditional one, on any object in its reach.
type sweep struct {
	place    string
	subjects []tuples.Subject
	// With neither objects nor types, the sweep takes every object that a tuple names.
	objects []tuples.Object
	types   []string
	except  []string
	context *structpb.Struct
}

func (r reader) nothingStep(verb string, fields map[string]*yaml.Node) (step, error) {
	s := sweep{place: r.Place(fields[verb])}
	for _, node := range yamlfile.Items(fields[verb]) {
		subject, err := r.subject(node.Value)
		if err != nil {
			return nil, r.Errorf(node, "%w", err)
		}
		s.subjects = append(s.subjects, subject)
	}
	for _, node := range yamlfile.Items(fields["on"]) {
		typ, id, isObject := strings.Cut(node.Value, ":")
		if _, err := r.model.Type(typ); err != nil {
			return nil, r.Errorf(node, "%w", err)
		}
		if isObject {
			s.objects = append(s.objects, tuples.Object{Type: typ, ID: id})
		} else {
			s.types = append(s.types, typ)
		}
	}
	var exceptErr, contextErr error
	s.except, exceptErr = r.Scalars(fields["except"])
	s.context, contextErr = r.context(fields["context"])
	return s.run, errors.Join(exceptErr, contextErr)
}

func (s sweep) run(ctx context.Context, st *store, result *Result) error {
	objects, err := st.objects(ctx)
	if err != nil {
		return err
	}
	if len(s.objects)+len(s.types) > 0 {
		objects = append(slices.DeleteFunc(objects, func(o tuples.Object) bool { return !slices.Contains(s.types, o.Type) }), s.objects...)
	}
	for _, subject := range s.subjects {
		var held []string
		path := ""
		for _, object := range objects {
			// A sweep is hundreds of checks, so the index may answer.
			got, _, err := st.Query.Permissions(ctx, subject, object, s.context, freshness.Need{})
			if err != nil {
				return err
			}
			permissions := slices.DeleteFunc(slices.Concat(got.IDs, got.Conditional), func(name string) bool {
				return slices.Contains(s.except, name) || slices.Contains(s.except, object.Type+"#"+name)
			})
			if len(permissions) == 0 {
				continue
			}
			if held = append(held, strings.Join(permissions, ",")+" "+object.String()); path == "" {
				path = st.why(ctx, query.Question{Check: tuples.Check{Subject: subject, Permission: permissions[0], Resource: object}, Context: s.context})
			}
		}
		if result.Expectations++; len(held) > 0 {
			result.fail(s.place, path, "%s has %s; want nothing", subject, strings.Join(held, "; "))
		}
	}
	return nil
}
