package index_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/relayd/relayd/internal/model"
	"github.com/relayd/relayd/internal/tuples"
)

// A world is a random schema with objects to write tuples about.
//
// No check in it runs in a circle, which would cost SpiceDB its whole depth: a name uses only the names
// before it, or else itself on an object of lower rank.
type world struct {
	random  *rand.Rand
	caveats bool
	defined map[string][]string // the names of each type, in order
	model   *model.Model
	ids     map[string][]string // by rank
	written []tuples.Tuple
}

var (
	worldTypes = []string{"group", "folder", "doc"}
	worldSizes = map[string]int{"user": 5, "group": 5, "folder": 16, "doc": 60}
	// parent and link are the left sides of arrows. Tuples of parent descend in rank.
	worldNames = []string{"member", "parent", "link", "banned", "can_see", "editor", "can_edit", "can_own", "can_share"}
	// These sort otherwise when they are encoded.
	idPrefixes = []string{"a", "Z", "é", "a b", "a@", "~", "=41", "0", "a-", "山"}
)

func pick[T any](r *rand.Rand, from []T) T { return from[r.IntN(len(from))] }

func newWorld(random *rand.Rand) *world {
	w := &world{random: random, caveats: random.IntN(4) == 0, ids: map[string][]string{}}
	for _, typ := range append([]string{"user"}, worldTypes...) {
		for rank := range worldSizes[typ] {
			w.ids[typ] = append(w.ids[typ], fmt.Sprint(pick(random, idPrefixes), rank))
		}
	}
	for w.model == nil {
		if m, err := model.Compile("random", w.schema()); err == nil && !hidesWildcard(m) {
			w.model = m
		}
	}
	return w
}

// hidesWildcard finds a wildcard behind a subject set, which SpiceDB notices only in some orders.
func hidesWildcard(m *model.Model) bool {
	return slices.ContainsFunc(formsOf(m), func(f form) bool {
		behind, _ := m.Forms(f.typ, f.relation)
		return slices.ContainsFunc(behind, func(f model.Form) bool { return f.Everyone })
	})
}

func (w *world) chance(percent int) bool { return w.random.IntN(100) < percent }

func (w *world) schema() string {
	w.defined = map[string][]string{}
	for _, typ := range worldTypes {
		w.defined[typ] = slices.DeleteFunc(slices.Clone(worldNames), func(name string) bool {
			return slices.Index(worldNames, name) > 2 && w.chance(15)
		})
	}
	text := "use expiration\nuse self\ncaveat open(ok bool) { ok }\ndefinition user {}\n"
	for _, typ := range worldTypes {
		text += "definition " + typ + " {\n"
		for _, name := range w.defined[typ] {
			if strings.HasPrefix(name, "can_") {
				text += fmt.Sprintf("  permission %s = %s\n", name, w.expression(typ, name, 2))
			} else {
				text += fmt.Sprintf("  relation %s: %s\n", name, w.subjects(name))
			}
		}
		text += "}\n"
	}
	return text
}

func (w *world) before(typ, name string) []string {
	return slices.DeleteFunc(slices.Clone(w.defined[typ]), func(other string) bool {
		return slices.Index(worldNames, other) >= slices.Index(worldNames, name)
	})
}

func (w *world) subjects(relation string) string {
	arrow := relation == "parent" || relation == "link"
	var forms []string
	if !arrow {
		forms = append(forms, "user")
	}
	for len(forms) == 0 || w.chance(55) {
		typ := pick(w.random, worldTypes[:2])
		usable := w.before(typ, relation)
		if slices.Contains(w.defined[typ], relation) {
			usable = append(usable, relation)
		}
		switch {
		case arrow && w.chance(80), !arrow && w.chance(10):
			forms = append(forms, typ)
		case !arrow && w.chance(30):
			forms = append(forms, pick(w.random, []string{"user:*", "user:*", "user:*", "group:*"}))
		case arrow:
			forms = append(forms, typ+"#member")
		default:
			forms = append(forms, typ+"#"+pick(w.random, usable))
		}
	}
	for _, form := range forms {
		if w.chance(15) {
			forms = append(forms, form+" with expiration")
		}
		if w.caveats && w.chance(15) {
			forms = append(forms, form+pick(w.random, []string{" with open", " with open and expiration"}))
		}
	}
	return strings.Join(slices.Compact(slices.Sorted(slices.Values(forms))), " | ")
}

func (w *world) expression(typ, name string, depth int) string {
	if depth > 0 && w.chance(45+20*depth) {
		operator := pick(w.random, []string{" + ", " + ", " + ", " & ", " - ", " - "})
		return "(" + w.expression(typ, name, depth-1) + operator + w.expression(typ, name, depth-1) + ")"
	}
	earlier := worldNames[:slices.Index(worldNames, name)]
	left, right := "link", pick(w.random, earlier)
	if w.chance(50) {
		left, right = "parent", pick(w.random, []string{name, right})
	}
	switch roll := w.random.IntN(100); {
	case roll < 2:
		return "nil"
	case roll < 5:
		return "self"
	case roll < 55:
		return pick(w.random, w.before(typ, name))
	case roll < 80:
		return left + "->" + right
	case roll < 87:
		return left + ".any(" + right + ")"
	}
	return left + ".all(" + right + ")"
}

// objects is every ID that a tuple may name, for a judge.
func (w *world) objects() map[string][]string {
	objects := map[string][]string{}
	for typ, ids := range w.ids {
		objects[typ] = slices.Sorted(slices.Values(append(slices.Clone(ids), stranger)))
	}
	return objects
}

// effect removes some of the tuples so far, writes some again under another condition, and adds new ones.
func (w *world) effect(adds int) tuples.Effect {
	var effect tuples.Effect
	taken := map[tuples.Tuple]bool{}
	add := func(t tuples.Tuple) {
		if !taken[t] {
			taken[t] = true
			effect.Adds, w.written = append(effect.Adds, tuples.Grant{Tuple: t, Condition: w.condition(t)}), append(w.written, t)
		}
	}
	for _, t := range w.written {
		if w.chance(15) {
			effect.Removes = append(effect.Removes, tuples.Exactly(t))
		} else if w.chance(5) {
			add(t)
		}
	}
	for range adds {
		typ := pick(w.random, []string{"group", "folder", "folder", "doc", "doc", "doc", "doc", "doc", "doc"})
		relation, rank := pick(w.random, w.defined[typ]), w.random.IntN(len(w.ids[typ]))
		forms, err := w.model.Forms(typ, relation)
		if err != nil {
			continue // a permission
		}
		f := pick(w.random, forms)
		ids := w.ids[f.Type]
		if relation == "parent" || f.Relation == relation {
			ids = ids[:min(len(ids), rank/2)]
		}
		if f.Everyone {
			ids = []string{tuples.Everyone}
		}
		if len(ids) > 0 {
			add(tuples.Tuple{
				Resource: tuples.Object{Type: typ, ID: w.ids[typ][rank]}, Relation: relation,
				Subject: tuples.Subject{Object: tuples.Object{Type: f.Type, ID: pick(w.random, ids)}, Relation: f.Relation},
			})
		}
	}
	return effect
}

func (w *world) condition(t tuples.Tuple) tuples.Condition {
	forms, _ := w.model.Forms(t.Resource.Type, t.Relation)
	f := pick(w.random, slices.DeleteFunc(slices.Clone(forms), func(f model.Form) bool {
		return f.Bare() != model.FormOf(t.Subject, tuples.Condition{})
	}))
	c := tuples.Condition{Caveat: f.Caveat}
	if f.Caveat != "" {
		c.Context = pick(w.random, []string{"", `{"ok":true}`, `{"ok":false}`})
	}
	if f.Expires {
		c.Expires = tuples.ExpiryAt(time.Now().Add(pick(w.random, []time.Duration{-time.Hour, 24 * time.Hour})))
	}
	return c
}
