package model

import (
	"slices"

	core "github.com/authzed/spicedb/pkg/proto/core/v1"
)

// An Operand is a leaf of a permission's expression.
type Operand struct {
	Self bool
	// Name is a relation or permission of the same object or, if Via is set, of the subjects of that relation.
	Name, Via string
	All       bool
	// Excluded says that it stands on the right of an exclusion.
	Excluded bool
}

// Operands lists the leaves of a permission. It reports false for a relation or an unknown name.
func (m *Model) Operands(typ, name string) ([]Operand, bool) {
	for _, definition := range m.Compiled.ObjectDefinitions {
		if definition.GetName() != typ {
			continue
		}
		for _, relation := range definition.GetRelation() {
			if relation.GetName() == name && relation.GetUsersetRewrite() != nil {
				return appendOperands(nil, relation.GetUsersetRewrite()), true
			}
		}
	}
	return nil, false
}

func appendOperands(operands []Operand, rewrite *core.UsersetRewrite) []Operand {
	for i, child := range slices.Concat(rewrite.GetUnion().GetChild(), rewrite.GetIntersection().GetChild(), rewrite.GetExclusion().GetChild()) {
		first := len(operands)
		switch c := child.GetChildType().(type) {
		case *core.SetOperation_Child_UsersetRewrite:
			operands = appendOperands(operands, c.UsersetRewrite)
		case *core.SetOperation_Child_XSelf:
			operands = append(operands, Operand{Self: true})
		case *core.SetOperation_Child_ComputedUserset:
			operands = append(operands, Operand{Name: c.ComputedUserset.GetRelation()})
		case *core.SetOperation_Child_TupleToUserset:
			arrow := c.TupleToUserset
			operands = append(operands, Operand{Via: arrow.GetTupleset().GetRelation(), Name: arrow.GetComputedUserset().GetRelation()})
		case *core.SetOperation_Child_FunctionedTupleToUserset:
			arrow := c.FunctionedTupleToUserset
			operands = append(operands, Operand{
				Via: arrow.GetTupleset().GetRelation(), Name: arrow.GetComputedUserset().GetRelation(),
				All: arrow.GetFunction() == core.FunctionedTupleToUserset_FUNCTION_ALL,
			})
		}
		for j := first; j < len(operands) && i > 0 && rewrite.GetExclusion() != nil; j++ {
			operands[j].Excluded = true
		}
	}
	return operands
}
