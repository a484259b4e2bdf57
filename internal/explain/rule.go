package explain

import (
	"slices"
	"strings"

	core "github.com/authzed/spicedb/pkg/proto/core/v1"

	"github.com/relayd/relayd/internal/tuples"
)

// An operator joins the parts of a rule, spelled as a schema does.
type operator string

const (
	union        operator = "+"
	intersection operator = "&"
	exclusion    operator = "-"
)

func partsOf(rule *core.UsersetRewrite) (operator, []*core.SetOperation_Child) {
	switch {
	case rule.GetIntersection() != nil:
		return intersection, rule.GetIntersection().GetChild()
	case rule.GetExclusion() != nil:
		return exclusion, rule.GetExclusion().GetChild()
	}
	return union, rule.GetUnion().GetChild()
}

// An arrow asks for target on the subjects of a relation: any of them, or all.
type arrow struct {
	relation, target string
	all              bool
}

func arrowOf(part *core.SetOperation_Child) (arrow, bool) {
	if a := part.GetFunctionedTupleToUserset(); a != nil {
		return arrow{a.GetTupleset().GetRelation(), a.GetComputedUserset().GetRelation(), a.GetFunction() == core.FunctionedTupleToUserset_FUNCTION_ALL}, true
	}
	a := part.GetTupleToUserset()
	return arrow{relation: a.GetTupleset().GetRelation(), target: a.GetComputedUserset().GetRelation()}, a != nil
}

func ruleText(rule *core.UsersetRewrite) string {
	op, parts := partsOf(rule)
	texts := make([]string, len(parts))
	for i, part := range parts {
		if texts[i] = partText(part); part.GetUsersetRewrite() != nil {
			texts[i] = "(" + texts[i] + ")"
		}
	}
	return strings.Join(texts, " "+string(op)+" ")
}

func partText(part *core.SetOperation_Child) string {
	switch a, isArrow := arrowOf(part); {
	case isArrow && a.all:
		return a.relation + ".all(" + a.target + ")"
	case isArrow:
		return a.relation + "->" + a.target
	case part.GetComputedUserset() != nil:
		return part.GetComputedUserset().GetRelation()
	case part.GetUsersetRewrite() != nil:
		return ruleText(part.GetUsersetRewrite())
	case part.GetXSelf() != nil:
		return "self"
	}
	return "nil"
}

// combine works out an operator over steps, in the logic of yes, no and "depends on missing context".
func combine(op operator, steps []*Step) tuples.Decision {
	var missing []string
	for _, step := range steps {
		yes, no := step.Allowed, step.denied()
		if step.Excludes {
			yes, no = no, yes
		}
		if op == union && yes || op != union && no {
			return tuples.Decision{Allowed: op == union}
		}
		missing = append(missing, step.MissingContext...)
	}
	slices.Sort(missing)
	return tuples.Decision{Allowed: op != union && len(steps) > 0 && len(missing) == 0, MissingContext: slices.Compact(missing)}
}
