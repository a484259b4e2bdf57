package ledger

import (
	"flag"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/relayd/relayd/internal/tuples"
)

var histories = flag.Int("histories", 60, "how many histories the property test tries on SQLite; PostgreSQL gets a twentieth")

// A naive store applies events in order, as text. It has no versions, and remembers no removal.
type naive map[string]tuples.Condition

func (n naive) remove(pattern string) {
	for tuple := range n {
		resource, rest, _ := strings.Cut(tuple, "#")
		relation, subject, _ := strings.Cut(rest, "@")
		subjectObject, _, _ := strings.Cut(subject, "#")
		typ, _, _ := strings.Cut(resource, ":")
		if slices.Contains([]string{
			tuple, resource, subjectObject, resource + "#" + relation, typ + ":*#" + relation, typ + ":*#" + relation + "@" + subject,
		}, pattern) {
			delete(n, tuple)
		}
	}
}

// visible adds the mirrors, and leaves out what has expired.
func (n naive) visible(now int64) map[string]tuples.Condition {
	all := map[string]tuples.Condition{}
	for tuple, condition := range n {
		if condition.Expires != 0 && condition.Expires <= now {
			continue
		}
		all[tuple] = condition
		if doc, folder, ok := strings.Cut(tuple, "#folder@"); ok {
			all[folder+"#doc@"+doc] = condition
		}
	}
	return all
}

// A storyteller makes histories over so few objects that most events collide.
type storyteller struct{ *rand.Rand }

func (s storyteller) pick(choices ...string) string { return choices[s.IntN(len(choices))] }

func (s storyteller) object(typ string) string { return typ + ":" + s.pick("a", "ab", "A b") }

func (s storyteller) tuple() string {
	return s.pick(
		s.object("doc")+"#viewer@"+s.pick(s.object("user"), s.object("user"), s.object("team")+"#member", s.object("team"), "user:*"),
		s.object("team")+"#member@"+s.pick(s.object("user"), s.object("team")+"#member"),
		s.object("doc")+"#folder@"+s.object("folder"),
		s.object("folder")+"#viewer@"+s.object("user"),
	)
}

func (s storyteller) pattern() string {
	tuple := s.tuple()
	relation, subject, _ := strings.Cut(tuple, "@")
	resource, name, _ := strings.Cut(relation, "#")
	typ, _, _ := strings.Cut(resource, ":")
	if s.IntN(25) == 0 {
		return typ + ":*#" + name
	}
	return s.pick(tuple, tuple, tuple, relation, relation, typ+":*#"+name+"@"+subject, s.object(s.pick("doc", "user", "team", "folder")))
}

func (s storyteller) grant(tuple string) tuples.Grant {
	conditions := []tuples.Condition{
		{}, {}, {}, {Expires: second(5000).UnixMicro()}, {Expires: second(20_000).UnixMicro()}, {Caveat: "on", Context: `{"n":1}`},
	}
	return tuples.Grant{Tuple: tuples.Tuple(patternOf(tuple)), Condition: conditions[s.IntN(len(conditions))]}
}

// A chapter is an event or, if it is a snapshot, a reconciliation with the event's adds.
type chapter struct {
	Event
	snapshot bool
}

func (s storyteller) history() (story []chapter, model naive) {
	model = naive{}
	for i := range 60 {
		// Three events share a time, and their sequences compare as numbers: 8, 9, 10.
		c := chapter{Event: happened(second(i / 3)), snapshot: i%3 == 0 && s.IntN(12) == 0}
		c.Sequence = strconv.Itoa(8 + i%3)
		adds, removes := s.IntN(4), s.IntN(2)*(1+s.IntN(2))
		if c.snapshot {
			kept := maps.Clone(model)
			for _, pattern := range []string{"doc:*#viewer", "doc:*#folder", "team:*#member"} {
				model.remove(pattern)
			}
			for _, tuple := range slices.Sorted(maps.Keys(kept)) {
				if _, outside := model[tuple]; !outside && s.IntN(4) > 0 {
					model[tuple] = kept[tuple]
					c.Effect.Adds = append(c.Effect.Adds, tuples.Grant{Tuple: tuples.Tuple(patternOf(tuple)), Condition: kept[tuple]})
				}
			}
			removes = 0
		}
		for range removes {
			pattern := s.pattern()
			model.remove(pattern)
			c.Effect.Removes = append(c.Effect.Removes, patternOf(pattern))
		}
		for range adds {
			tuple := s.tuple()
			g := s.grant(tuple)
			if c.Effect.Adds = append(c.Effect.Adds, g); !c.snapshot || !strings.HasPrefix(tuple, "folder:") {
				model[tuple] = g.Condition
			}
		}
		story = append(story, c)
	}
	return story, model
}

// deliver shuffles the story, repeats some of it, and commits it in batches of any size.
func (s storyteller) deliver(b *bench, story []chapter) {
	deliveries := slices.Clone(story)
	for range s.IntN(len(story)) {
		deliveries = append(deliveries, story[s.IntN(len(story))])
	}
	s.Shuffle(len(deliveries), func(i, j int) { deliveries[i], deliveries[j] = deliveries[j], deliveries[i] })
	var batch []Event
	meanBatch := []int{1, 4, 1000}[s.IntN(3)]
	for _, c := range deliveries {
		if c.snapshot {
			b.reconcile(c.Time, c.Effect.Adds...)
		} else if batch = append(batch, c.Event); s.IntN(meanBatch) == 0 {
			b.commit(batch...)
			batch = nil
		}
	}
	b.commit(batch...)
}

// owed applies the entries, as an applier would.
func (b *bench) owed() map[string]tuples.Condition {
	entries, _, err := b.Entries(b.t.Context(), 0, math.MaxInt32, math.MaxInt32)
	require.NoError(b.t, err)
	held := map[string]tuples.Condition{}
	for _, entry := range entries {
		for _, change := range entry.Changes {
			if held[change.String()] = change.Condition; change.Deleted || change.Expired(b.clock) {
				delete(held, change.String())
			}
		}
	}
	return held
}

func TestAnyDeliveryOfAHistoryGivesTheTuplesOfItsOrder(t *testing.T) {
	onEveryDatabase(t, func(t *testing.T, open func(*testing.T) *bench) {
		count := *histories
		if strings.HasSuffix(t.Name(), "postgres") {
			count /= 20
		}
		for seed := range count {
			t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
				b, s := open(t), storyteller{rand.New(rand.NewPCG(uint64(seed), 0))}
				story, model := s.history()
				want := model.visible(b.clock.UnixMicro())
				s.deliver(b, story)
				require.Equal(t, want, b.grants(Filter{}), "the ledger's tuples")
				require.Equal(t, want, b.owed(), "the tuples that its entries make")

				b.pruneAll()
				s.deliver(b, story)
				require.Equal(t, want, b.grants(Filter{}), "after pruning, and all of it again")
			})
		}
	})
}
