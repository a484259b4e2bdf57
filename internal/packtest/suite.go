// Package packtest computes a pack's access matrix and runs its tests.
//
// It needs no server and fakes nothing: each scenario gets a whole node in a temporary folder, its events
// go through the pack's mapping and the ledger, and SpiceDB answers its questions.
package packtest

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"path"
	"slices"

	"github.com/relayd/relayd/internal/query"
	"github.com/relayd/relayd/internal/sync/event"
	"github.com/relayd/relayd/internal/yamlfile"
	"github.com/relayd/relayd/schema"
)

// A Failure is an expectation that does not hold.
type Failure struct {
	// Place is the file and line of the expectation.
	Place   string
	Message string
	// Path, if there is one, draws what grants the access or what was tried, on several lines.
	Path string
}

func (f Failure) Error() string { return f.Place + ": " + f.Message }

// A Result is what one test found. It passed if there are no failures.
type Result struct {
	Expectations int
	Failures     []Failure
}

func (r *Result) fail(place, path, format string, args ...any) {
	r.Failures = append(r.Failures, Failure{Place: place, Message: fmt.Sprintf(format, args...), Path: path})
}

// A Test is a matrix, a scenario, a validation file, the demo or the samples. Tests share no state.
type Test struct {
	Name string
	run  func(context.Context, *Result) error
}

// Run runs the test. An error says that it could not be run to its end.
func (t Test) Run(ctx context.Context) (Result, error) {
	var result Result
	err := t.run(ctx, &result)
	if failure, ok := errors.AsType[Failure](err); ok {
		result.Failures, err = append(result.Failures, failure), nil
	}
	return result, err
}

// A Suite is the tests of one pack.
type Suite struct {
	pack *schema.Pack
	set  *schema.Set
}

// NewSuite checks a pack's schema and rules.
func NewSuite(pack *schema.Pack) (*Suite, error) {
	set, err := schema.Compose([]*schema.Pack{pack})
	return &Suite{pack: pack, set: set}, err
}

// Tests reads all of the pack's tests, so that a mistake in one is an error before any has run.
func (s *Suite) Tests() ([]Test, error) {
	tests, err := s.aboutTests()
	if err != nil {
		return nil, err
	}
	switch matrix, err := s.readMatrix(); {
	case err == nil:
		tests = append(tests, Test{Name: "matrix", run: func(ctx context.Context, result *Result) error { return s.testMatrix(ctx, matrix, result) }})
	case !errors.Is(err, fs.ErrNotExist):
		return nil, err
	}
	err = fs.WalkDir(s.pack.FS, ".", func(file string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil || file == ".":
			return err
		case entry.IsDir() && path.Dir(file) == "." && file != schema.TestsDir:
			return fs.SkipDir
		case entry.IsDir() || entry.Name()[0] == '.' || slices.Contains(otherYAML, file) || !slices.Contains(testExtensions, path.Ext(file)):
			return nil
		}
		more, err := s.TestsIn(file)
		tests = append(tests, more...)
		return err
	})
	return tests, err
}

var (
	testExtensions = []string{".yaml", ".yml", ".zaml"}
	otherYAML      = []string{schema.EventsFile, schema.ActionsFile, schema.AboutFile, schema.MatrixFile}
)

// TestsIn reads one file of the pack: scenarios, or a SpiceDB validation file. Beside schema.zed, YAML
// that is neither has no tests; further down it is a mistake.
func (s *Suite) TestsIn(file string) ([]Test, error) {
	f, err := s.pack.YAML(file)
	if err != nil {
		return nil, err
	}
	documents, err := f.Documents()
	if err != nil {
		return nil, err
	}
	if len(documents) == 1 && hasKey(documents[0], validationKeys...) {
		test, err := readValidation(f, func(name string) (yamlfile.File, error) {
			if name == "" {
				return s.pack.YAML(schema.SchemaFile)
			}
			return s.pack.YAML(path.Join(path.Dir(file), name))
		})
		return []Test{test}, err
	}
	var tests []Test
	for _, document := range documents {
		if path.Dir(file) == "." && !hasKey(document, "steps") {
			continue
		}
		test, err := s.readScenario(f, document)
		if err != nil {
			return nil, err
		}
		tests = append(tests, test)
	}
	return tests, nil
}

// aboutTests holds pack.yaml and the demo to their word.
func (s *Suite) aboutTests() ([]Test, error) {
	about, err := s.pack.About()
	if err != nil {
		return nil, err
	}
	demo, _, err := s.pack.Demo()
	var tests []Test
	if len(about.Samples) > 0 {
		tests = append(tests, Test{Name: "samples", run: func(_ context.Context, result *Result) error {
			s.testSamples(about.Samples, result)
			return nil
		}})
	}
	if len(demo) > 0 || about.TryPlace != "" {
		tests = append(tests, Test{Name: "demo", run: func(ctx context.Context, result *Result) error {
			result.Expectations += len(demo)
			return withStore(ctx, s.set, func(st *store) error { return s.testDemo(ctx, st, about, result) })
		}})
	}
	return tests, err
}

func (s *Suite) testSamples(samples []schema.Sample, result *Result) {
	for _, sample := range samples {
		data, err := event.DecodeJSON(sample.Data)
		if err == nil {
			d := writtenEvent{members: map[string]any{"type": sample.Type, "data": data}}.complete("sample", firstTime)
			if err = d.Err; err == nil {
				_, err = s.set.Rules.Map(d.Event)
			}
		}
		if result.Expectations++; err != nil {
			result.fail(sample.Place, "", "the sample would be rejected: %v", err)
		}
	}
}

func (s *Suite) testDemo(ctx context.Context, st *store, about schema.About, result *Result) error {
	if err := st.sendDemo(ctx, s.pack); err != nil || about.TryPlace == "" {
		return err
	}
	result.Expectations++
	q := query.Question{Check: about.Try}
	switch decision, err := st.check(ctx, q); {
	case err != nil:
		result.fail(about.TryPlace, "", "%v", err)
	case !decision.Allowed:
		result.fail(about.TryPlace, st.why(ctx, q), "the demo does not allow %s", spell(q.Check))
	}
	return nil
}
