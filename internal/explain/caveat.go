package explain

import (
	"cmp"
	"encoding/json"
	"maps"
	"slices"
	"strings"

	"github.com/authzed/spicedb/pkg/caveats"
	caveattypes "github.com/authzed/spicedb/pkg/caveats/types"

	"github.com/relayd/relayd/internal/tuples"
)

// condition evaluates a tuple's caveat, and says in words how that went.
func (w *walker) condition(g tuples.Grant) (tuples.Decision, string) {
	if g.Caveat == "" {
		return tuples.Decision{Allowed: true}, ""
	}
	decision, err := w.evaluate(g.Condition)
	note := "caveat " + g.Caveat
	switch {
	case err != nil:
		return tuples.Decision{}, note + " cannot be evaluated: " + err.Error()
	case decision.Allowed:
		return decision, note + " holds"
	case len(decision.MissingContext) > 0:
		return decision, note + " needs " + strings.Join(decision.MissingContext, ", ")
	}
	return decision, note + " does not hold"
}

func (w *walker) evaluate(c tuples.Condition) (tuples.Decision, error) {
	// What the tuple stores wins over what the question gives.
	values := w.question.Context.AsMap()
	var stored map[string]any
	if err := json.Unmarshal([]byte(cmp.Or(c.Context, "{}")), &stored); err != nil {
		return tuples.Decision{}, err
	}
	maps.Copy(values, stored)

	types, definition := caveattypes.Default.TypeSet, w.view.Model.Caveat(c.Caveat)
	parameterTypes, err := caveattypes.DecodeParameterTypes(types, definition.GetParameterTypes())
	if err != nil {
		return tuples.Decision{}, err
	}
	compiled, err := caveats.DeserializeCaveatWithTypeSet(types, definition.GetSerializedExpression(), parameterTypes)
	if err != nil {
		return tuples.Decision{}, err
	}
	parameters, err := caveats.ConvertContextToParameters(types, values, definition.GetParameterTypes(), caveats.SkipUnknownParameters)
	if err != nil {
		return tuples.Decision{}, err
	}
	result, err := caveats.EvaluateCaveat(compiled, parameters)
	if err != nil {
		return tuples.Decision{}, err
	}
	if !result.IsPartial() {
		return tuples.Decision{Allowed: result.Value()}, nil
	}
	missing, err := result.MissingVarNames()
	return tuples.Decision{MissingContext: slices.Compact(slices.Sorted(slices.Values(missing)))}, err
}
