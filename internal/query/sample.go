package query

import (
	"context"
	"log/slog"
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"time"

	"github.com/relayd/relayd/internal/engine"
	"github.com/relayd/relayd/internal/freshness"
	"github.com/relayd/relayd/internal/index"
	"github.com/relayd/relayd/internal/index/graph"
	"github.com/relayd/relayd/internal/tuples"
)

const (
	// restFactor is how many times as long as a comparison took the sampler then rests.
	restFactor    = 99
	longestRest   = time.Minute
	sampleTimeout = 2 * time.Second
	// sampleClaims bounds the checks of each sort in one comparison.
	sampleClaims = 32
	// shortList is the length up to which SpiceDB is also asked what a list leaves out.
	shortList = 200

	// An expiry this near to a comparison can explain a difference: clocks differ, and a SpiceDB with
	// caches goes on allowing through a tuple for a while after it has expired.
	expiryBefore = index.ExpiredKeptFor
	expiryAfter  = 10 * time.Second
)

// A claim is what the index said of one check, directly or by what it listed.
type claim struct {
	check   tuples.Check
	allowed bool
}

// A sample is an answer of the index, as claims.
type sample struct {
	source
	claims []claim
	// more, if it is not nil, finds further claims. It may take time, so it is left to the sampler.
	more  func(context.Context) []claim
	taken time.Time
}

// A sampler compares one answer at a time with SpiceDB's at the same revision. Answers that are given
// while it works or rests are passed over, so its cost does not grow with the load.
type sampler struct {
	engine  *engine.Engine
	index   *index.Index
	rate    float64
	log     *slog.Logger
	metrics *metrics

	idle    atomic.Bool
	samples chan sample
}

func newSampler(o Options, m *metrics) *sampler {
	return &sampler{engine: o.Engine, index: o.Index, rate: o.SampleRate, log: o.Log, metrics: m, samples: make(chan sample, 1)}
}

// wants reports whether to offer the answer at hand.
func (s *sampler) wants() bool { return s.idle.Load() && rand.Float64() < s.rate }

func (s *sampler) offer(answer sample) {
	if s.idle.CompareAndSwap(true, false) {
		answer.taken = time.Now()
		s.samples <- answer
	}
}

func (s *sampler) run(ctx context.Context) {
	for s.index != nil && s.rate > 0 {
		s.idle.Store(true)
		var rest time.Duration
		select {
		case <-ctx.Done():
			return
		case answer := <-s.samples:
			began := time.Now()
			s.compare(ctx, answer)
			rest = min(restFactor*time.Since(began), longestRest)
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(rest):
		}
	}
}

func (s *sampler) compare(ctx context.Context, answer sample) {
	ctx, cancel := context.WithTimeout(ctx, sampleTimeout)
	defer cancel()
	claims := answer.claims
	if answer.more != nil {
		claims = append(claims, answer.more(ctx)...)
	}
	questions := make([]engine.Question, len(claims))
	for i, c := range claims {
		questions[i].Check = c.check // the index decides only what no context can change
	}
	theirs, err := AskSpiceDB(ctx, s.engine, answer.view.Model, answer.state.Snapshot, questions)
	if err != nil {
		return
	}
	defer s.metrics.comparisons.Inc()
	for i, c := range claims {
		same := theirs[i].Allowed == c.allowed && len(theirs[i].MissingContext) == 0
		if same || theirs[i].Err != nil || nearExpiry(answer, c) {
			continue
		}
		// After a replay of Watch, the state's snapshot can lack a write that its graph holds.
		if at, err := s.engine.CursorAt(ctx, answer.state.Snapshot); err == nil && at != answer.state.Cursor {
			return
		}
		s.log.Error("the index and SpiceDB disagree, so SpiceDB answers until the index is rebuilt; please report this",
			"subject", c.check.Subject.String(), "permission", c.check.Permission, "resource", c.check.Resource.String(),
			"index", c.allowed, "spicedb", theirs[i].Allowed, "token", answer.state.Token)
		s.index.Distrust(answer.state)
		return
	}
}

// nearExpiry reports whether a tuple that a claim rests on expired between the two answers, or near them.
func nearExpiry(answer sample, c claim) bool {
	reader := answer.state.At(answer.taken)
	_, _ = reader.Check(c.check) // only what it meets on its way matters
	return !reader.Steady(answer.taken.Add(-expiryBefore), time.Now().Add(expiryAfter))
}

// sampleOf turns a list into claims: some of what it holds, some of what it leaves out and, if it is
// short, all that SpiceDB would add.
func (s *Service) sampleOf(l lookup, from source, list graph.List) sample {
	view := &freshness.View{Cursor: from.state.Cursor, Snapshot: from.state.Snapshot, Model: from.view.Model, Token: from.state.Token}
	return sample{source: from, more: func(ctx context.Context) (claims []claim) {
		add := func(ids []string, allowed bool) {
			rand.Shuffle(len(ids), func(i, j int) { ids[i], ids[j] = ids[j], ids[i] })
			for _, id := range ids[:min(len(ids), sampleClaims)] {
				claims = append(claims, claim{l.checkOf(id), allowed})
			}
		}
		listed, long := list.Page("", shortList)
		everyone, except := list.Everyone()
		// An ID can be outside a narrowed list and still be allowed.
		if resources, ok := l.(ResourceLookup); !ok || resources.Among == nil && resources.Within == (Within{}) {
			add(list.Others(sampleClaims), false)
		}
		if !long && !everyone {
			if theirs, err := l.list(ctx, s, view); err == nil {
				add(slices.DeleteFunc(theirs.IDs, func(id string) bool { return slices.Contains(listed, id) }), false)
			}
		}
		add(listed, true)
		add(except, false)
		return claims
	}}
}
