package envelope

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"strconv"
	"time"

	"github.com/relayd/relayd/internal/config"
	"github.com/relayd/relayd/internal/fault"
	"github.com/relayd/relayd/internal/sync/event"
	"github.com/relayd/relayd/internal/sync/mapping"
)

// settable are the members that an expression may give. The type is first, so that an event which fails
// later can be flagged as a removal.
var settable = []string{"type", "id", "source", "subject", "time", "sequence", "data"}

var timeUnits = map[string]time.Duration{"s": time.Second, "ms": time.Millisecond, "us": time.Microsecond, "ns": time.Nanosecond}

// expressions say where the parts of an event are.
type expressions struct {
	each, guard *mapping.Expression
	attributes  map[string]*mapping.Expression
	timeUnit    string
}

func readExpressions(v config.Value, readPreset config.Reader) (*expressions, error) {
	given := map[string]bool{}
	if err := v.Each(func(key string, _ config.Value) error { given[key] = true; return nil }); err != nil {
		return nil, err
	}
	variables, required := []string{"body", "headers", "key", "topic"}, []string{"type"}
	listVariables := variables
	switch {
	case given["preset"] && given["each"]:
		return nil, v.Errorf("a preset splits the message itself, so each cannot stand beside it")
	case given["preset"]:
		variables, required = append(variables, "event", "data"), nil
	case given["each"]:
		variables = append(variables, "item")
	}
	compile := func(to **mapping.Expression, variables []string) config.Reader {
		return config.Parsed(to, func(source string) (*mapping.Expression, error) {
			return mapping.CompileExpression(source, variables...)
		})
	}
	x := &expressions{attributes: map[string]*mapping.Expression{}}
	fields := config.Fields{
		"preset": readPreset, "each": compile(&x.each, listVariables), "if": compile(&x.guard, variables),
		"time-unit": config.OneOf(&x.timeUnit, "s", "ms", "us", "ns"),
	}
	for _, name := range settable {
		fields[name] = func(v config.Value) error {
			var expression *mapping.Expression
			err := compile(&expression, variables)(v)
			x.attributes[name] = expression
			return err
		}
	}
	return x, fields.Read(v, required...)
}

func variablesOf(m Message, body any) map[string]any {
	headers := make(map[string]any, len(m.Headers))
	for name, value := range m.Headers {
		headers[name] = value
	}
	return map[string]any{"body": body, "headers": headers, "key": keyOf(m), "topic": m.Topic}
}

// keyOf reads a message's key: null if there is none, JSON if it is an object, a list or in quotes,
// and otherwise text.
func keyOf(m Message) any {
	if len(m.Key) == 0 {
		return nil
	}
	if m.Key[0] == '{' || m.Key[0] == '[' || m.Key[0] == '"' {
		if value, err := event.DecodeJSON(m.Key); err == nil {
			return value
		}
	}
	return string(m.Key)
}

// draft makes events with no preset.
func (x *expressions) draft(m Message, body any) []draft {
	variables := variablesOf(m, body)
	if x.each == nil {
		return x.apply(nil, draft{members: members{"data": body}}, variables)
	}
	value, err := x.each.Evaluate(variables)
	if err != nil {
		return unreadable(fmt.Errorf("the envelope's each: %w", err))
	}
	items, isList := value.([]any)
	if !isList {
		return unreadable(fmt.Errorf("the envelope's each: want a list, got %s", event.KindOf(value)))
	}
	var drafts []draft
	for i, item := range items {
		d := draft{members: members{"data": item}}
		if m.ID != "" {
			d.members["id"] = m.ID + "/" + strconv.Itoa(i)
		}
		variables["item"] = item
		drafts = x.apply(drafts, d, variables)
	}
	return drafts
}

// amend changes what a preset drafted.
func (x *expressions) amend(m Message, body any, drafted []draft) []draft {
	variables := variablesOf(m, body)
	var drafts []draft
	for _, d := range drafted {
		if d.err != nil {
			drafts = append(drafts, d)
			continue
		}
		variables["event"], variables["data"] = maps.Clone(d.members), d.members["data"]
		drafts = x.apply(drafts, d, variables)
	}
	return drafts
}

// apply fills in a draft and appends it, unless the guard turns it away.
func (x *expressions) apply(drafts []draft, d draft, variables map[string]any) []draft {
	wanted, err := x.wanted(variables)
	if err == nil && !wanted {
		return drafts
	}
	if err != nil {
		err = fmt.Errorf("the envelope's if: %w", err)
	}
	for _, name := range settable {
		if err == nil && x.attributes[name] != nil {
			if d.members[name], err = x.evaluate(name, variables); err != nil {
				err = fmt.Errorf("the envelope's %s: %w", name, err)
			}
		}
	}
	if err != nil {
		// Half an event must not pass for a whole one when it is replayed.
		return append(drafts, draft{err: err, typeHint: text(d.members["type"])})
	}
	return append(drafts, d)
}

func (x *expressions) wanted(variables map[string]any) (bool, error) {
	if x.guard == nil {
		return true, nil
	}
	value, err := x.guard.Evaluate(variables)
	wanted, isBool := value.(bool)
	if err == nil && !isBool {
		err = fault.Fieldf(x.guard.String(), "want true or false, got %s", event.KindOf(value))
	}
	return wanted, err
}

func (x *expressions) evaluate(name string, variables map[string]any) (any, error) {
	value, err := x.attributes[name].Evaluate(variables)
	if err != nil || name == "data" {
		return value, err
	}
	switch v := value.(type) {
	case time.Time:
		return formatTime(v), nil
	case int64:
		if name == "time" {
			return x.sinceEpoch(v, 0)
		}
		if name != "sequence" {
			return strconv.FormatInt(v, 10), nil
		}
	case float64:
		if whole, fraction := math.Modf(v); name == "time" && math.Abs(whole) < 1<<53 {
			return x.sinceEpoch(int64(whole), fraction)
		}
	}
	return value, nil
}

func (x *expressions) sinceEpoch(whole int64, fraction float64) (string, error) {
	unit, known := timeUnits[x.timeUnit]
	if !known {
		return "", errors.New("it is a number, so the envelope needs time-unit: s, ms, us or ns")
	}
	perSecond := int64(time.Second / unit)
	return formatTime(time.Unix(whole/perSecond, whole%perSecond*int64(unit)+int64(fraction*float64(unit)))), nil
}
