package packtest

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/relayd/relayd/internal/query"
	"github.com/relayd/relayd/internal/yamlfile"
	"github.com/relayd/relayd/schema"
)

// A matrixFile is a pack's matrix.yaml, with the roles' variables put in.
type matrixFile struct {
	roles      []role
	events     []writtenEvent
	situations map[string][]writtenEvent
	rows       []rowPlan
}

type rowPlan struct {
	place        string
	action, when string
	given        []string
	cells        []cellPlan
}

// A cellPlan is yes if all of full allow, and otherwise limited if all of limited do.
type cellPlan struct {
	full, limited []query.Question
	expect        Cell // empty if the row expects nothing yet
}

func (s *Suite) readMatrix() (*matrixFile, error) {
	f, err := s.pack.YAML(schema.MatrixFile)
	if err != nil {
		return nil, err
	}
	r, m := reader{File: f, model: s.set.Model}, &matrixFile{situations: map[string][]writtenEvent{}}
	sections, err := r.Sections("roles", "events", "situations", "rows")
	if err != nil {
		return nil, err
	}
	err = r.Each(sections["roles"], func(key, value *yaml.Node) error {
		role, err := r.role(key, value)
		m.roles = append(m.roles, role)
		return err
	})
	if err != nil {
		return nil, err
	}
	if len(m.roles) == 0 || len(yamlfile.Items(sections["rows"])) == 0 {
		return nil, fmt.Errorf("%s:1: a matrix needs roles and rows", f.Name)
	}
	if m.events, err = r.eventsFor(m.roles, sections["events"]); err != nil {
		return nil, err
	}
	err = r.Each(sections["situations"], func(key, value *yaml.Node) (err error) {
		m.situations[key.Value], err = r.eventsFor(m.roles, value)
		return err
	})
	if err != nil {
		return nil, err
	}
	for _, node := range yamlfile.Items(sections["rows"]) {
		row, err := r.row(m, node)
		if err != nil {
			return nil, err
		}
		m.rows = append(m.rows, row)
	}
	return m, nil
}

func (r reader) row(m *matrixFile, node *yaml.Node) (rowPlan, error) {
	row := rowPlan{place: r.Place(node), cells: make([]cellPlan, len(m.roles))}
	fields, err := r.Fields(node, "action", "when", "given", "check", "limited", "by_role", "context", "expect")
	if err != nil {
		return row, err
	}
	var errs [3]error
	row.action, errs[0] = r.Scalar(fields["action"])
	row.when, errs[1] = r.Scalar(fields["when"])
	row.given, errs[2] = r.Scalars(fields["given"])
	if err := errors.Join(errs[:]...); err != nil {
		return row, err
	}
	if row.action == "" {
		return row, r.Errorf(node, "a row needs an action")
	}
	for _, name := range row.given {
		if _, ok := m.situations[name]; !ok {
			return row, r.Errorf(fields["given"], "there is no situation %q; there are %v", name, slices.Sorted(maps.Keys(m.situations)))
		}
	}
	byRole, err := r.Fields(fields["by_role"], m.roleNames()...)
	if err != nil {
		return row, err
	}
	for i, role := range m.roles {
		check, cell := fields["check"], &row.cells[i]
		if byRole[role.name] != nil {
			check = byRole[role.name]
		}
		if cell.full, err = r.questionsFor(role, check, fields["context"]); err != nil {
			return row, err
		}
		if len(cell.full) == 0 {
			return row, r.Errorf(node, "the row has no check for %s", role.name)
		}
		if cell.limited, err = r.questionsFor(role, fields["limited"], fields["context"]); err != nil {
			return row, err
		}
	}
	return row, r.expect(m, row.cells, fields["expect"])
}

func (m *matrixFile) roleNames() []string {
	names := make([]string, len(m.roles))
	for i, role := range m.roles {
		names[i] = role.name
	}
	return names
}

func (r reader) expect(m *matrixFile, cells []cellPlan, node *yaml.Node) error {
	texts, err := r.Scalars(node)
	if node == nil || err != nil {
		return err
	}
	expected := strings.Fields(strings.Join(texts, " "))
	if len(expected) != len(cells) {
		return r.Errorf(node, "want %d cells, for %s; got %d", len(cells), strings.Join(m.roleNames(), ", "), len(expected))
	}
	for i, word := range expected {
		if cells[i].expect = Cell(word); !slices.Contains([]Cell{Yes, No, Limited, Conditional}, Cell(word)) {
			return r.Errorf(node, "a cell is yes, no, limited or conditional, not %q", word)
		}
	}
	return nil
}

// questionsFor reads checks whose subject, unless they name one, is the role's.
func (r reader) questionsFor(role role, list, context *yaml.Node) ([]query.Question, error) {
	values, err := r.context(context)
	if err != nil {
		return nil, err
	}
	var questions []query.Question
	for _, node := range yamlfile.Items(list) {
		x, parts := expansion{role: role}, words(node.Value)
		if len(parts) == 2 {
			parts = slices.Insert(parts, 0, "$subject")
		}
		for i, part := range parts {
			parts[i] = x.text(part)
		}
		checks, err := r.checks(parts)
		if x.missing != nil {
			err = x.missing
		}
		if err != nil {
			return nil, r.Errorf(node, "%w", err)
		}
		for _, check := range checks {
			questions = append(questions, query.Question{Check: check, Context: values})
		}
	}
	return questions, nil
}
