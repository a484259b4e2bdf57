package graph

import (
	"context"
	"errors"
	"math"
	"time"

	"github.com/relayd/relayd/internal/tuples"
)

// ErrUndecided says that the graph cannot prove an answer, and SpiceDB must be asked.
var ErrUndecided = errors.New("the index cannot decide this question")

// maxDepth is how deep SpiceDB follows relations before it gives up.
const maxDepth = 50

// A verdict is a truth value. Of two, the greater is their union and the lesser their intersection.
type verdict uint8

const (
	no    verdict = iota
	maybe         // a caveat, a cycle or the depth leaves it open
	yes
)

func (v verdict) not() verdict { return yes - v }

// A Reader asks a graph questions at one moment. It is for one goroutine.
type Reader struct {
	graph *Graph
	clock
}

// At returns a reader for which the tuples that expire by now are gone.
func (g *Graph) At(now time.Time) Reader { return Reader{graph: g, clock: clockAt(now.UnixMicro())} }

// Steady reports whether the answers so far hold at every moment between two times, because no tuple
// that they rest on expires there.
func (r *Reader) Steady(from, until time.Time) bool {
	return r.holdsAt(from.UnixMicro()) && r.holdsAt(until.UnixMicro())
}

// A clock judges conditions, and remembers what it has seen of them.
type clock struct {
	now         int64
	from, until int64 // the nearest expiries on either side of now
	hedged      bool  // something was only maybe so
}

func clockAt(now int64) clock { return clock{now: now, from: math.MinInt64, until: math.MaxInt64} }

func (c *clock) holdsAt(now int64) bool { return c.from <= now && now < c.until }

func (c *clock) absorb(o clock) {
	c.from, c.until, c.hedged = max(c.from, o.from), min(c.until, o.until), c.hedged || o.hedged
}

func (c *clock) judge(cond condition) verdict {
	if cond == always {
		return yes
	}
	return c.judgeLimited(cond)
}

func (c *clock) judgeLimited(cond condition) verdict {
	if cond == gone {
		return no
	}
	if at := cond.expires(); at > c.now {
		c.until = min(c.until, at)
	} else if at != 0 {
		c.from = max(c.from, at)
		return no
	}
	if cond.caveated() {
		c.hedged = true
		return maybe
	}
	return yes
}

// A bound is the least verdict that counts. A list is worked out under surely and, if it met a caveat,
// under possibly; it is decided if the two agree.
type bound verdict

const (
	surely   = bound(yes)
	possibly = bound(maybe)
)

func (c *clock) counts(cond condition, b bound) bool { return c.judge(cond) >= verdict(b) }

// opposite is the bound for the right side of an exclusion: what is surely left is what is not even
// possibly taken away.
func (g *Graph) opposite(b bound) bound {
	switch {
	case b == possibly:
		return surely
	case g.caveats || g.plan.negatedLoops:
		return possibly
	}
	return surely // the two cannot differ, and so one set serves both sides
}

// appendRow adds the ordinals of a row that count.
func (c *clock) appendRow(values []uint32, r row, b bound) []uint32 {
	if r.plain() {
		return append(values, r.targets...)
	}
	for e, ok := r.next(); ok; e, ok = r.next() {
		if c.counts(e.condition, b) {
			values = append(values, e.to)
		}
	}
	return values
}

// An asker is the subject of a question.
type asker struct {
	typ     *objectType
	set     *node // its relation, if it has one
	ordinal uint32
}

func (g *Graph) asker(s tuples.Subject) (asker, bool) {
	t := g.plan.types[s.Type]
	if t == nil || t.reserved || s.ID == tuples.Everyone {
		return asker{}, false
	}
	a := asker{typ: t, ordinal: g.names[t.number].find(s.ID)}
	if s.Relation != "" {
		a.set = t.nodes[s.Relation]
	}
	return a, a.set != nil || s.Relation == ""
}

// resource finds an object's ordinal. If no tuple names it, that is the subject's only if the two are one.
func (g *Graph) resource(t *objectType, o, subject tuples.Object) uint32 {
	names := g.names[t.number]
	ordinal := names.find(o.ID)
	if ordinal == names.count() && o != subject {
		ordinal++
	}
	return ordinal
}

// An effort counts the work of a list, and ends it when the caller has gone or the budget is spent. Once
// err is set, all results are meaningless.
type effort struct {
	ctx          context.Context
	work, budget int
	err          error
}

func (e *effort) spend(work int) bool {
	const lookEvery = 1 << 14
	before := e.work
	if e.work += work; e.work > e.budget {
		e.fail(ErrUndecided)
	} else if before/lookEvery != e.work/lookEvery {
		e.fail(e.ctx.Err())
	}
	return e.err == nil
}

func (e *effort) fail(err error) {
	if e.err == nil {
		e.err = err
	}
}
