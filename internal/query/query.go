// Package query answers checks and lookups, at the freshness that the caller asks for.
//
// Every question is held against the schema first, and its errors name the field of the API. Each answer
// comes from one settled state: the index's if it is fresh enough and can decide, and otherwise SpiceDB's.
// A failure is an error and never an allow.
package query

import (
	"context"
	"errors"
	"log/slog"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/relayd/relayd/internal/engine"
	"github.com/relayd/relayd/internal/fault"
	"github.com/relayd/relayd/internal/freshness"
	"github.com/relayd/relayd/internal/index"
	"github.com/relayd/relayd/internal/model"
	"github.com/relayd/relayd/internal/tuples"
)

// An Answerer is who worked out an answer.
type Answerer string

// The answerers, spelled as the API does.
const (
	BySpiceDB Answerer = "spicedb"
	ByIndex   Answerer = "index"
)

// A Basis says which state an answer is from, and who gave it.
type Basis struct {
	Token      string
	AnsweredBy Answerer
}

// Options configure a service.
type Options struct {
	Engine  *engine.Engine
	Tracker *freshness.Tracker
	// Index answers what it can. With nil, SpiceDB answers everything.
	Index *index.Index
	// SampleRate is the share of the index's answers that is offered for comparison with SpiceDB's.
	SampleRate float64
	Log        *slog.Logger
	Metrics    prometheus.Registerer
}

// A Service is safe for concurrent use.
type Service struct {
	engine   *engine.Engine
	tracker  *freshness.Tracker
	index    *index.Index
	listings *listingCache
	sampler  *sampler
	metrics  *metrics
}

// New returns a service. It compares no answers until it is run.
func New(o Options) *Service {
	s := &Service{engine: o.Engine, tracker: o.Tracker, index: o.Index, listings: newListingCache()}
	s.metrics = newMetrics(o.Metrics, s.IndexStatus)
	s.sampler = newSampler(o, s.metrics)
	return s
}

// Run compares samples of the index's answers with SpiceDB's until ctx ends.
func (s *Service) Run(ctx context.Context) { s.sampler.run(ctx) }

// Answered counts the questions answered so far.
func (s *Service) Answered() int64 { return s.metrics.total.Load() }

// IndexStatus says whether the index is in use, and how large and how fresh it is.
func (s *Service) IndexStatus() index.Status {
	if s.index == nil {
		return index.Status{State: index.Off}
	}
	return s.index.Status()
}

// AwaitIndex waits until the index holds all that SpiceDB does now. It fails if the index is off, or has
// stood down for more than a load.
func (s *Service) AwaitIndex(ctx context.Context) error {
	if s.index == nil {
		return errors.New("the index is switched off")
	}
	view, _, err := s.tracker.Require(ctx, freshness.Need{FullyConsistent: true})
	if err != nil {
		return err
	}
	return s.index.Await(ctx, view.Cursor.Position)
}

// A source is what may answer one question: SpiceDB at a view and, unless it is nil, a state of the index.
type source struct {
	view  *freshness.View
	state *index.State
}

func (s *Service) source(ctx context.Context, need freshness.Need) (source, error) {
	view, lowest, err := s.tracker.Require(ctx, need)
	if err != nil || s.index == nil || need.FullyConsistent {
		return source{view: view}, err
	}
	// The question is held against the view's schema, so the index must have that one and no newer.
	state := s.index.State()
	if state == nil || state.Cursor.Position < lowest || state.Cursor.Schema != view.Cursor.Schema || state.Contradicts(view.Cursor) {
		state = nil
	}
	return source{view, state}, nil
}

func (s source) fromSpiceDB() Basis { return Basis{Token: s.view.Token, AnsweredBy: BySpiceDB} }
func (s source) fromIndex() Basis   { return Basis{Token: s.state.Token, AnsweredBy: ByIndex} }

// Validate holds a check against a schema.
func Validate(m *model.Model, c tuples.Check) error {
	if err := validatePermission(m, "resource", c.Resource.Type, c.Permission); err != nil {
		return err
	}
	return validateSubject(m, "subject", c.Subject)
}

func validatePermission(m *model.Model, typeField, typ, permission string) error {
	t, err := m.Type(typ)
	if err != nil {
		return fault.In(typeField, err)
	}
	return fault.In("permission", t.CheckName(permission))
}

func validateSubject(m *model.Model, typeField string, subject tuples.Subject) error {
	t, err := m.Type(subject.Type)
	if err != nil || subject.Relation == "" {
		return fault.In(typeField, err)
	}
	return fault.In("subject_relation", t.CheckName(subject.Relation))
}
