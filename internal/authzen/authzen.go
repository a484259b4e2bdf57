// Package authzen answers the requests of the OpenID AuthZEN Authorization API 1.0 with relayd's checks
// and lookups. It knows the standard's JSON, and leaves HTTP to the gateway.
//
// A decision is true only where a check allows. A type or action that the packs do not have is a denial
// or an empty search, and never a failure.
package authzen

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	"google.golang.org/protobuf/types/known/structpb"

	"github.com/relayd/relayd/internal/actions"
	"github.com/relayd/relayd/internal/fault"
	"github.com/relayd/relayd/internal/freshness"
	"github.com/relayd/relayd/internal/model"
	"github.com/relayd/relayd/internal/paging"
	"github.com/relayd/relayd/internal/query"
	"github.com/relayd/relayd/internal/tuples"
)

// The caveat parameters that receive the properties of a request's entities.
const (
	SubjectProperties  = "subject_properties"
	ResourceProperties = "resource_properties"
	ActionProperties   = "action_properties"
)

// Questions is what AuthZEN needs of a [query.Service]. Each request makes one call at most.
type Questions interface {
	Check(context.Context, query.Question, freshness.Need) (tuples.Decision, query.Basis, error)
	CheckBatch(context.Context, []query.Question, freshness.Need) ([]query.Result, query.Basis, error)
	Permissions(context.Context, tuples.Subject, tuples.Object, *structpb.Struct, freshness.Need) (tuples.Listing, query.Basis, error)
	LookupResources(context.Context, query.ResourceLookup, paging.Request, freshness.Need) (query.Page, error)
	LookupSubjects(context.Context, query.SubjectLookup, paging.Request, freshness.Need) (query.Page, error)
}

// A Service answers requests under one set of packs.
type Service struct {
	Query   Questions
	Model   *model.Model
	Actions *actions.Table
}

// Values are the members of a JSON object whose meaning is up to the caller.
type Values map[string]any

// An Entity is a subject or a resource.
type Entity struct {
	Type       string `json:"type"`
	ID         string `json:"id"`
	Properties Values `json:"properties,omitempty"`
}

// An Action is what the subject wants to do.
type Action struct {
	Name       string `json:"name"`
	Properties Values `json:"properties,omitempty"`
}

// A Request is one evaluation, or what a search holds fixed. A nil member is absent.
type Request struct {
	Subject  *Entity `json:"subject"`
	Action   *Action `json:"action"`
	Resource *Entity `json:"resource"`
	Context  Values  `json:"context"`
}

// Decode reads a request. Unknown members are passed over, as the standard asks; repeated ones are refused,
// since two readers could disagree on which counts.
func Decode[T any](body []byte) (request T, err error) {
	if !bytes.HasPrefix(bytes.TrimSpace(body), []byte("{")) {
		return request, fault.New(fault.Invalid, "the body must be a JSON object")
	}
	err = json.Unmarshal(body, &request)
	if mismatch, ok := errors.AsType[*json.SemanticError](err); ok {
		return request, fault.Fieldf(fieldOf(mismatch.JSONPointer), "the value has the wrong type, or is out of range")
	}
	if syntax, ok := errors.AsType[*jsontext.SyntacticError](err); ok {
		return request, fault.New(fault.Invalid, "the body is not valid JSON at byte %d: %w", syntax.ByteOffset, syntax.Err)
	}
	return request, fault.In("body", err)
}

func fieldOf(pointer jsontext.Pointer) string {
	return strings.ReplaceAll(strings.TrimPrefix(string(pointer), "/"), "/", ".")
}

// needType refuses an entity that is absent or has no type.
func (e *Entity) needType(field string) error {
	switch {
	case e == nil:
		return fault.Fieldf(field, "is required")
	case e.Type == "":
		return fault.Fieldf(field+".type", "is required")
	}
	return nil
}

// needID refuses an entity that does not name one object.
func (e *Entity) needID(field string) error {
	if err := e.needType(field); err != nil {
		return err
	}
	if e.ID == "" {
		return fault.Fieldf(field+".id", "is required")
	}
	return fault.In(field+".id", tuples.CheckID(e.ID))
}

func (e *Entity) object() tuples.Object { return tuples.Object{Type: e.Type, ID: e.ID} }

func (a *Action) needName() error {
	switch {
	case a == nil:
		return fault.Fieldf("action", "is required")
	case a.Name == "":
		return fault.Fieldf("action.name", "is required")
	}
	return nil
}

// permission finds the permission behind a request's action. Its only errors are of the kind NotFound.
func (s Service) permission(r Request) (string, error) {
	_, subjectErr := s.Model.Type(r.Subject.Type)
	permission, actionErr := s.Actions.Permission(r.Resource.Type, r.Action.Name)
	if err := cmp.Or(subjectErr, actionErr); err != nil {
		return "", fault.New(fault.NotFound, "%w", err)
	}
	return permission, nil
}

// caveatValues picks from a request the values that some caveat has a parameter for, so that the rest
// cannot run into SpiceDB's limit on context. Properties are always given, empty if need be, so a member of
// the context cannot pose as them.
func (s Service) caveatValues(r Request) (*structpb.Struct, error) {
	properties := map[string]Values{SubjectProperties: r.Subject.Properties, ResourceProperties: r.Resource.Properties, ActionProperties: nil}
	if r.Action != nil {
		properties[ActionProperties] = r.Action.Properties
	}
	values := Values{}
	for _, caveat := range s.Model.Compiled.CaveatDefinitions {
		for name := range caveat.GetParameterTypes() {
			if given, ok := properties[name]; ok {
				values[name] = map[string]any(given)
			} else if value := r.Context[name]; value != nil {
				values[name] = value
			}
		}
	}
	if len(values) == 0 {
		return nil, nil
	}
	converted, err := structpb.NewStruct(values)
	return converted, fault.In("context", err)
}
