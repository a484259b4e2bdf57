package tuples

// Any is the resource ID of a pattern that matches every resource of the type.
const Any = "*"

// A Pattern is a set of tuples. With a Relation it matches that relation on Resource, for one Subject
// or, if Subject is zero, for all. With no Relation it matches every tuple that names Resource on
// either side.
type Pattern struct {
	Resource Object
	Relation string
	Subject  Subject
}

// Naming is the pattern of every tuple that names o.
func Naming(o Object) Pattern { return Pattern{Resource: o} }

// Exactly is the pattern of t alone.
func Exactly(t Tuple) Pattern { return Pattern(t) }

// HasSubject reports whether the pattern is limited to one subject.
func (p Pattern) HasSubject() bool { return p.Subject.Type != "" }

// Exact returns the pattern's tuple, if it can match only one.
func (p Pattern) Exact() (Tuple, bool) {
	return Tuple(p), p.HasSubject() && p.Resource.ID != Any
}

// Matches reports whether t is in the set.
func (p Pattern) Matches(t Tuple) bool {
	if p.Relation == "" {
		return t.Resource == p.Resource || t.Subject.Object == p.Resource
	}
	return t.Resource.Type == p.Resource.Type && t.Relation == p.Relation &&
		(p.Resource.ID == Any || t.Resource.ID == p.Resource.ID) &&
		(!p.HasSubject() || t.Subject == p.Subject)
}

// Covering appends p and every other pattern that matches all that p matches.
func (p Pattern) Covering(to []Pattern) []Pattern {
	to = append(to, p)
	if p.Relation == "" {
		return to
	}
	anyResource := Object{Type: p.Resource.Type, ID: Any}
	if p.Resource.ID != Any {
		to = append(to, Naming(p.Resource), Pattern{Resource: anyResource, Relation: p.Relation, Subject: p.Subject})
	}
	if p.HasSubject() {
		to = append(to, Pattern{Resource: p.Resource, Relation: p.Relation})
		if p.Resource.ID != Any {
			to = append(to, Pattern{Resource: anyResource, Relation: p.Relation})
		}
		if p.Subject.ID != Everyone && p.Subject.Object != p.Resource {
			to = append(to, Naming(p.Subject.Object))
		}
	}
	return to
}

// Key identifies the pattern. It is part of the stored format.
func (p Pattern) Key() string {
	switch {
	case p.Relation == "":
		return p.Resource.Key()
	case !p.HasSubject():
		return p.Resource.Key() + "#" + p.Relation
	}
	return Tuple(p).Key()
}

func (p Pattern) String() string {
	switch {
	case p.Relation == "":
		return p.Resource.String()
	case !p.HasSubject():
		return p.Resource.String() + "#" + p.Relation
	}
	return Tuple(p).String()
}

// An Effect is what one event asks for. Its adds beat its removes.
type Effect struct {
	Removes []Pattern
	Adds    []Grant
}

// Empty reports whether the effect asks for nothing.
func (e Effect) Empty() bool { return len(e.Removes) == 0 && len(e.Adds) == 0 }
