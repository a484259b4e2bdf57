package tuples

import (
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

var spiceDBID = regexp.MustCompile(`^[a-zA-Z0-9/_|\-=+]+$`)

var awkwardIDs = []string{
	"ann+x@example.com", "urn:acme:7", "Q3 plan", "a#b", "山田", "Foo", "foo", "a=23b", "a=3D23b", "=", "==", "=4", "=4g",
	"YWJj==", "9007199254740993", "a*", "**", "\x00", "a\nb", strings.Repeat("é", 170),
}

func FuzzID(f *testing.F) {
	for _, id := range awkwardIDs {
		f.Add(id)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if CheckID(text) == nil {
			encoded := EncodeID(text)
			require.Regexp(t, spiceDBID, encoded)
			require.LessOrEqual(t, len(encoded), MaxEncodedID)
			decoded, err := DecodeID(encoded)
			require.NoError(t, err)
			require.Equal(t, text, decoded)
		}
		// No two stored IDs may read as one.
		if decoded, err := DecodeID(text); err == nil && spiceDBID.MatchString(text) {
			require.Equal(t, text, EncodeID(decoded))
		}
	})
}

func TestWhatIsAnID(t *testing.T) {
	require.Equal(t, "Plain-id_7", EncodeID("Plain-id_7"))
	require.Equal(t, "a=23b", EncodeID("a#b"))
	for _, id := range append(awkwardIDs, strings.Repeat("#", 341)) {
		require.NoError(t, CheckID(id))
	}
	for _, id := range []string{"", "*", "\xff", strings.Repeat("#", 342)} {
		require.Error(t, CheckID(id))
	}
	for _, stored := range []string{"=41", "=2A", "=FF"} {
		_, err := DecodeID(stored)
		require.Error(t, err, stored)
	}
}

func FuzzTupleKey(f *testing.F) {
	f.Add("doc:a#b", "user:ann@example.com", "member")
	f.Add("doc:urn:7", "user:*", "")
	f.Fuzz(func(t *testing.T, resourceText, subjectText, key string) {
		if parsed, err := ParseKey(key); err == nil {
			require.NotEmpty(t, parsed.Resource.ID)
			require.NotEmpty(t, parsed.Subject.ID)
		}
		resource, resourceErr := ParseObject(resourceText)
		subject, subjectErr := ParseObjectOrEveryone(subjectText)
		if resourceErr != nil || subjectErr != nil {
			return
		}
		require.Equal(t, resourceText, resource.String())
		resource.Type, subject.Type = "doc", "team" // a schema's names hold no separators
		tuple := Tuple{Resource: resource, Relation: "viewer", Subject: Subject{Object: subject, Relation: "member"}}
		parsed, err := ParseKey(tuple.Key())
		require.NoError(t, err)
		require.Equal(t, tuple, parsed)
	})
}

func FuzzToken(f *testing.F) {
	for _, text := range []string{"r1.abc.0", "r1.abc.007", "r1..1", "r1.a.-1", "r2.a.1", "r1.a.9223372036854775808", ""} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if token, err := ParseToken(text); err == nil {
			require.Equal(t, text, token.String())
			require.NotEmpty(t, token.Store)
			require.GreaterOrEqual(t, token.Position, int64(0))
		}
	})
}

func TestVersionsSortByTimeThenSequenceThenArrival(t *testing.T) {
	noon := time.Date(2026, 1, 2, 12, 0, 0, 0, time.UTC)
	first := NewVersion(noon, "10", 5)
	ascending := []Version{
		"",
		NewVersion(time.Date(1, 1, 2, 0, 0, 0, 0, time.UTC), "z", 99),
		NewVersion(noon, "", 99),
		NewVersion(noon, "9", 98),
		first,
		first.Again(50),
		NewVersion(noon, "0010", 6),
		first.Above(7),
		NewVersion(noon, "100000000000000000000000", 1),
		NewVersion(noon, "1a", 9),
		NewVersion(noon, "1ab", 1),
		NewVersion(noon.Add(time.Nanosecond), "", 1),
	}
	for i := 1; i < len(ascending); i++ {
		require.Less(t, ascending[i-1], ascending[i], "at %d", i)
	}
	require.Equal(t, noon, first.Again(50).Time())
	require.EqualValues(t, 50, first.Again(50).Arrival())
}

// The ledger finds the removals of a tuple through Covering, and the tuples of a removal through Matches.
func TestCoveringAgreesWithMatches(t *testing.T) {
	objects := []Object{{"doc", "a"}, {"doc", "b"}, {"team", "a"}}
	subjects := []Subject{{Object: Object{"team", Everyone}}}
	var patterns []Pattern
	for _, o := range objects {
		subjects = append(subjects, Subject{Object: o}, Subject{Object: o, Relation: "member"})
		patterns = append(patterns, Naming(o))
	}
	for _, resource := range append(objects, Object{"doc", Any}, Object{"team", Any}) {
		for _, relation := range []string{"viewer", "owner"} {
			for _, subject := range append(subjects, Subject{}) {
				patterns = append(patterns, Pattern{resource, relation, subject})
			}
		}
	}
	for _, candidate := range patterns {
		if tuple, exact := candidate.Exact(); exact {
			for _, p := range patterns {
				require.Equal(t, p.Matches(tuple), slices.Contains(candidate.Covering(nil), p), "%s and %s", p, tuple)
			}
		}
	}
}
