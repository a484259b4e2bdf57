package mapping

import (
	"errors"
	"fmt"
	"time"

	"github.com/relayd/relayd/internal/fault"
	"github.com/relayd/relayd/internal/sync/event"
	"github.com/relayd/relayd/internal/tuples"
)

// A step is one item of a rule. What does not use the loop's variable runs once, outside the loop, so a
// set with an empty list still removes.
type step struct {
	place string // file and line

	variable string
	list     *Expression
	guard    *Expression
	removes  []patternTemplate
	adds     []patternTemplate

	guardLoops, removesLoop bool

	until   *Expression
	caveat  string
	context *Expression
}

func (s *step) run(r *Rules, variables map[string]any, effect *tuples.Effect) error {
	if holds, err := s.holds(variables, false); err != nil || !holds {
		return err
	}
	if !s.removesLoop {
		if err := s.remove(r, variables, effect); err != nil {
			return err
		}
	}
	if s.list == nil {
		return s.add(r, variables, effect)
	}
	value, err := s.list.Evaluate(variables)
	if err != nil {
		return err
	}
	items, ok := value.([]any)
	if !ok {
		return fault.Fieldf(s.list.source, "want a list, got %s", event.KindOf(value))
	}
	for i, item := range items {
		variables[s.variable] = item
		if err := s.runItem(r, variables, effect); err != nil {
			return fmt.Errorf("%s[%d]: %w", s.list, i, err)
		}
		if len(effect.Adds)+len(effect.Removes) > MaxTuples {
			return fault.Fieldf(s.list.source, "the event is over the limit of %d tuples", MaxTuples)
		}
	}
	return nil
}

func (s *step) runItem(r *Rules, variables map[string]any, effect *tuples.Effect) error {
	if holds, err := s.holds(variables, true); err != nil || !holds {
		return err
	}
	if s.removesLoop {
		if err := s.remove(r, variables, effect); err != nil {
			return err
		}
	}
	return s.add(r, variables, effect)
}

func (s *step) holds(variables map[string]any, inLoop bool) (bool, error) {
	if s.guard == nil || s.guardLoops != inLoop {
		return true, nil
	}
	value, err := s.guard.Evaluate(variables)
	holds, ok := value.(bool)
	if err == nil && !ok {
		err = fault.Fieldf(s.guard.source, "want true or false, got %s", event.KindOf(value))
	}
	return holds, err
}

func (s *step) remove(r *Rules, variables map[string]any, effect *tuples.Effect) error {
	for _, t := range s.removes {
		p, err := t.fill(variables)
		if err != nil {
			return err
		}
		if err := r.CheckRemove(p); err != nil {
			return blame(t, err)
		}
		effect.Removes = append(effect.Removes, p)
	}
	return nil
}

func (s *step) add(r *Rules, variables map[string]any, effect *tuples.Effect) error {
	condition, err := s.condition(variables)
	if err != nil {
		return err
	}
	for _, t := range s.adds {
		p, err := t.fill(variables)
		if err != nil {
			return err
		}
		grant := tuples.Grant{Tuple: tuples.Tuple(p), Condition: condition}
		if err := r.CheckAdd(grant); err != nil {
			return blame(t, err)
		}
		effect.Adds = append(effect.Adds, grant)
	}
	return nil
}

func (s *step) condition(variables map[string]any) (tuples.Condition, error) {
	c := tuples.Condition{Caveat: s.caveat}
	if s.until != nil {
		value, err := s.until.Evaluate(variables)
		if err != nil {
			return c, err
		}
		if c.Expires, err = expiry(value); err != nil {
			return c, fault.In(s.until.source, err)
		}
	}
	if s.context == nil {
		return c, nil
	}
	value, err := s.context.Evaluate(variables)
	if err != nil {
		return c, err
	}
	values, ok := value.(map[string]any)
	if !ok {
		return c, fault.Fieldf(s.context.source, "want an object, got %s", event.KindOf(value))
	}
	c.Context, err = tuples.ContextJSON(values)
	return c, err
}

// expiry reads the value of until. Null is never, which the schema must then allow.
func expiry(value any) (int64, error) {
	if value == nil {
		return 0, nil
	}
	at, ok := value.(time.Time)
	if !ok {
		var err error
		if at, err = event.ParseTime(fmt.Sprint(value)); err != nil {
			return 0, err
		}
	}
	if at.UTC().Year() > 9999 {
		return 0, errors.New("an expiry must be before the year 10000")
	}
	return tuples.ExpiryAt(at), nil
}

// blame moves an error about a tuple to the values that chose its names, if any did.
func blame(t patternTemplate, err error) error {
	if inner, ok := errors.AsType[*fault.Error](err); ok && t.names().field() != "" {
		return fault.In(t.names().field(), inner.Err)
	}
	return err
}
