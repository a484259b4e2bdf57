package graph

import (
	"encoding/binary"
	"fmt"
	"slices"
	"strings"

	core "github.com/authzed/spicedb/pkg/proto/core/v1"
	"github.com/authzed/spicedb/pkg/tuple"

	"github.com/relayd/relayd/internal/model"
)

// A plan is a schema with every name resolved. It never changes.
type plan struct {
	types  map[string]*objectType
	nodes  []*node
	kinds  []*kind
	kindOf map[kindKey]*kind

	negatedLoops bool
}

type objectType struct {
	number int
	nodes  map[string]*node
	// reserved types are relayd's own, and no question may name one.
	reserved bool
}

// A node is a relation or a permission of one type.
type node struct {
	number int
	typ    *objectType
	expr   *expr
	kinds  []*kind // of a relation
	loop   *loop   // nil unless the node depends on itself
}

// A kind is the tuples of one relation to one form of subject.
type kind struct {
	number            int
	resource, subject *objectType
	set               *node // the subject's relation, if it has one
	everyone          bool  // the subject is the wildcard, stored as ordinal 0
	step              path
}

type kindKey struct {
	resourceType, relation, subjectType, subjectRelation string
	everyone                                             bool
}

type operator uint8

const (
	opUnion        operator = iota // of children; with none it is the schema's nil
	opIntersection                 // of children
	opExclusion                    // the first child but none of the others
	opSelf                         // the resource itself
	opDirect                       // the subjects of kind
	opEveryone                     // the wildcard of kind
	opNode                         // node, on the same object
	opFollow                       // node, on any subject of kind: an arrow or a subject set
	opAll                          // every tuple of the children, which are opFollow, and at least one
)

type expr struct {
	op       operator
	kind     *kind
	node     *node // nil under opAll where the subject's type lacks the name
	children []*expr
}

func compile(m *model.Model) (*plan, error) {
	p := &plan{types: map[string]*objectType{}, kindOf: map[kindKey]*kind{}}
	type source struct {
		typeName string
		relation *core.Relation
	}
	var sources []source
	for _, definition := range m.Compiled.ObjectDefinitions {
		t := &objectType{number: len(p.types), nodes: map[string]*node{}, reserved: strings.HasPrefix(definition.GetName(), model.ReservedPrefix)}
		p.types[definition.GetName()] = t
		for _, relation := range definition.GetRelation() {
			n := &node{number: len(p.nodes), typ: t}
			t.nodes[relation.GetName()], p.nodes = n, append(p.nodes, n)
			sources = append(sources, source{definition.GetName(), relation})
		}
	}
	for i, s := range sources {
		if s.relation.GetUsersetRewrite() == nil {
			p.compileRelation(p.nodes[i], s.typeName, s.relation)
		}
	}
	for i, s := range sources {
		if rewrite := s.relation.GetUsersetRewrite(); rewrite != nil {
			var err error
			if p.nodes[i].expr, err = compileRewrite(p.nodes[i].typ, rewrite); err != nil {
				return nil, fmt.Errorf("%s#%s: %w", s.typeName, s.relation.GetName(), err)
			}
		}
	}
	findLoops(p.nodes)
	p.negatedLoops = slices.ContainsFunc(p.nodes, func(n *node) bool { return n.loop != nil && n.loop.negated })
	return p, nil
}

func (p *plan) compileRelation(n *node, typeName string, relation *core.Relation) {
	var direct, sets []*expr
	for _, allowed := range relation.GetTypeInformation().GetAllowedDirectRelations() {
		key := kindKey{
			resourceType: typeName, relation: relation.GetName(), subjectType: allowed.GetNamespace(),
			subjectRelation: strings.TrimPrefix(allowed.GetRelation(), tuple.Ellipsis), everyone: allowed.GetPublicWildcard() != nil,
		}
		if p.kindOf[key] != nil { // the same form under another condition
			continue
		}
		k := &kind{number: len(p.kinds), resource: n.typ, subject: p.types[key.subjectType], everyone: key.everyone}
		k.set = k.subject.nodes[key.subjectRelation]
		k.step = path(binary.LittleEndian.AppendUint32(nil, uint32(k.number)))
		p.kindOf[key], p.kinds, n.kinds = k, append(p.kinds, k), append(n.kinds, k)
		switch {
		case k.everyone:
			direct = append(direct, &expr{op: opEveryone, kind: k})
		case k.set == nil:
			direct = append(direct, &expr{op: opDirect, kind: k})
		default:
			sets = append(sets, &expr{op: opFollow, kind: k, node: k.set})
		}
	}
	n.expr = combine(opUnion, append(direct, sets...))
}

func combine(op operator, children []*expr) *expr {
	if len(children) == 1 {
		return children[0]
	}
	return &expr{op: op, children: children}
}

func compileRewrite(t *objectType, rewrite *core.UsersetRewrite) (*expr, error) {
	op, operands := opUnion, rewrite.GetUnion()
	if rewrite.GetIntersection() != nil {
		op, operands = opIntersection, rewrite.GetIntersection()
	} else if rewrite.GetExclusion() != nil {
		op, operands = opExclusion, rewrite.GetExclusion()
	}
	if len(operands.GetChild()) == 0 {
		return nil, fmt.Errorf("the index does not know the operation %T", rewrite.GetRewriteOperation())
	}
	children := make([]*expr, len(operands.GetChild()))
	for i, operand := range operands.GetChild() {
		var err error
		if children[i], err = compileOperand(t, operand); err != nil {
			return nil, err
		}
	}
	return combine(op, children), nil
}

func compileOperand(t *objectType, operand *core.SetOperation_Child) (*expr, error) {
	switch o := operand.GetChildType().(type) {
	case *core.SetOperation_Child_XNil:
		return &expr{op: opUnion}, nil
	case *core.SetOperation_Child_XSelf:
		return &expr{op: opSelf}, nil
	case *core.SetOperation_Child_ComputedUserset:
		return &expr{op: opNode, node: t.nodes[o.ComputedUserset.GetRelation()]}, nil
	case *core.SetOperation_Child_UsersetRewrite:
		return compileRewrite(t, o.UsersetRewrite)
	case *core.SetOperation_Child_TupleToUserset:
		arrow := o.TupleToUserset
		return compileArrow(t.nodes[arrow.GetTupleset().GetRelation()], arrow.GetComputedUserset().GetRelation(), false)
	case *core.SetOperation_Child_FunctionedTupleToUserset:
		arrow := o.FunctionedTupleToUserset
		all := arrow.GetFunction() == core.FunctionedTupleToUserset_FUNCTION_ALL
		if all || arrow.GetFunction() == core.FunctionedTupleToUserset_FUNCTION_ANY {
			return compileArrow(t.nodes[arrow.GetTupleset().GetRelation()], arrow.GetComputedUserset().GetRelation(), all)
		}
	}
	return nil, fmt.Errorf("the index does not know the operand %v", operand)
}

// compileArrow follows each tuple to its subject's object, whatever the subject's relation is.
func compileArrow(left *node, right string, all bool) (*expr, error) {
	var steps []*expr
	for _, k := range left.kinds {
		if k.everyone {
			return nil, fmt.Errorf("the arrow to %s starts at a wildcard", right)
		}
		if target := k.subject.nodes[right]; target != nil || all {
			steps = append(steps, &expr{op: opFollow, kind: k, node: target})
		}
	}
	if all {
		return &expr{op: opAll, children: steps}, nil
	}
	return combine(opUnion, steps), nil
}

// node finds a relation or a permission, or returns nil.
func (p *plan) node(typeName, name string) *node {
	if t := p.types[typeName]; t != nil && !t.reserved {
		return t.nodes[name]
	}
	return nil
}
