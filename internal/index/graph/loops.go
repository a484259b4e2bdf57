package graph

import "slices"

// A loop is a largest set of nodes that all depend on each other, as nested groups and folders do.
type loop struct {
	nodes []*node
	// negated says that the loop passes through the right side of an exclusion. Then more tuples can
	// mean fewer rights, and growing its sets until they settle would be wrong.
	negated bool
}

// uses calls fn for each node that the expression names, and says if it stands to the right of an exclusion.
func (e *expr) uses(negated bool, fn func(n *node, negated bool)) {
	if e.node != nil {
		fn(e.node, negated)
	}
	for i, child := range e.children {
		child.uses(negated || e.op == opExclusion && i > 0, fn)
	}
}

// findLoops sets node.loop, by Tarjan's algorithm for strongly connected components.
func findLoops(nodes []*node) {
	order, low, closed := make([]int, len(nodes)), make([]int, len(nodes)), make([]bool, len(nodes))
	var open []*node
	var visited int
	var visit func(*node)
	visit = func(n *node) {
		visited++
		order[n.number], low[n.number] = visited, visited
		first := len(open)
		open = append(open, n)
		n.expr.uses(false, func(used *node, _ bool) {
			if order[used.number] == 0 {
				visit(used)
			}
			if !closed[used.number] {
				low[n.number] = min(low[n.number], low[used.number])
			}
		})
		if low[n.number] == order[n.number] {
			for _, member := range open[first:] {
				closed[member.number] = true
			}
			markLoop(slices.Clone(open[first:]))
			open = open[:first]
		}
	}
	for _, n := range nodes {
		if order[n.number] == 0 {
			visit(n)
		}
	}
}

func markLoop(component []*node) {
	slices.Reverse(component) // what is used comes first, so that a round carries news furthest
	l := &loop{nodes: component}
	for _, n := range component {
		n.expr.uses(false, func(used *node, negated bool) {
			if slices.Contains(component, used) {
				n.loop, l.negated = l, l.negated || negated
			}
		})
	}
}
