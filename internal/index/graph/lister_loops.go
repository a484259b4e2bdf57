package graph

// A progress is how far one arrow inside a loop has been followed.
type progress struct{ from, reached set }

type progressKey struct {
	arrow *expr
	bound bound
}

// grow works out the nodes of a loop together: they start empty and gain a level with each round, until
// a round adds nothing. Cycles among the tuples do no harm to that.
func (l *lister) grow(cycle *loop, b bound) {
	for _, n := range cycle.nodes {
		l.holdings[keyOf(n, b)] = nothing
	}
	for round, grew := 0, true; grew && l.err == nil; round++ {
		if round > maxDepth {
			l.fail(ErrUndecided)
		}
		grew = false
		for _, n := range cycle.nodes {
			if now := l.whole(l.define(n, b), b); sizeOf(now) > sizeOf(l.holdings[keyOf(n, b)].whole) {
				l.holdings[keyOf(n, b)], grew = holdingOf(now), true
			}
		}
	}
}

// advance follows an arrow inside a loop, from only the objects that are new since the last round.
func (l *lister) advance(arrow *expr, from set, b bound) *holding {
	key := progressKey{arrow, b}
	p := l.progress[key]
	if p == nil {
		if l.progress == nil {
			l.progress = map[progressKey]*progress{}
		}
		p = &progress{from: nobody, reached: nobody}
		l.progress[key] = p
	}
	if from != p.from {
		found := l.descend(&l.clock, without(from, p.from).ToArray(), arrow.kind.step, b)
		p.from, p.reached = from, unite(p.reached, setOf(found))
	}
	return holdingOf(p.reached)
}

// checkEach works out a node that excludes by itself, as in "view = viewer - parent->view", with a check
// of every object of its type.
func (l *lister) checkEach(n *node, b bound) *holding {
	c := checker{Reader: l.Reader, who: l.who, inList: true}
	count := l.graph.names[n.typ.number].count()
	if n.typ == l.who.typ && l.who.ordinal == count {
		count++
	}
	var held []uint32
	for object := uint32(0); object < count && l.spend(1); object++ {
		v := c.node(n, object)
		if c.hedged = c.hedged || v == maybe; v >= verdict(b) {
			held = append(held, object)
		}
	}
	l.absorb(c.clock)
	return holdingOf(setOf(held))
}
