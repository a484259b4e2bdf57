package packtest

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/relayd/relayd/internal/query"
	"github.com/relayd/relayd/schema"
)

// A Cell says whether a role may take an action.
type Cell string

// The cells. Limited is a narrower right in place of the full one; Conditional needs caveat context.
const (
	Yes         Cell = "yes"
	No          Cell = "no"
	Limited     Cell = "limited"
	Conditional Cell = "conditional"
)

// A Matrix says which role may do what.
type Matrix struct {
	Roles []string
	Rows  []Row
}

// A Row is an action in a situation, with a cell for each role.
type Row struct {
	Action, When string
	Cells        []Cell
}

// ComputeMatrix sends the scenario of a pack's matrix.yaml and asks SpiceDB for every cell. The cells
// that the file expects play no part. The error wraps fs.ErrNotExist if there is no such file.
func ComputeMatrix(ctx context.Context, pack *schema.Pack) (Matrix, error) {
	s, err := NewSuite(pack)
	if err != nil {
		return Matrix{}, err
	}
	file, err := s.readMatrix()
	if err != nil {
		return Matrix{}, err
	}
	m := Matrix{Roles: file.roleNames(), Rows: make([]Row, len(file.rows))}
	err = s.eachRow(ctx, file, func(st *store, i int) error {
		row := file.rows[i]
		m.Rows[i] = Row{Action: row.action, When: row.when}
		for _, plan := range row.cells {
			cell, _, err := plan.ask(ctx, st)
			if err != nil {
				return err
			}
			m.Rows[i].Cells = append(m.Rows[i].Cells, cell)
		}
		return nil
	})
	return m, err
}

func (s *Suite) testMatrix(ctx context.Context, file *matrixFile, result *Result) error {
	return s.eachRow(ctx, file, func(st *store, i int) error {
		row := file.rows[i]
		label := row.action
		if row.when != "" {
			label += " (" + row.when + ")"
		}
		var cells []string
		for j, plan := range row.cells {
			cell, decisive, err := plan.ask(ctx, st)
			if err != nil {
				return err
			}
			if cells = append(cells, string(cell)); plan.expect == "" {
				continue
			}
			if result.Expectations++; cell != plan.expect {
				result.fail(row.place, st.why(ctx, decisive), "%s for %s is %s, want %s", label, file.roles[j].name, cell, plan.expect)
			}
		}
		if row.cells[0].expect == "" {
			result.fail(row.place, "", "%s expects nothing; if these cells are right, add expect: %s", label, strings.Join(cells, " "))
		}
		return nil
	})
}

// eachRow passes fn each row's index, with a store in the row's situation.
func (s *Suite) eachRow(ctx context.Context, file *matrixFile, fn func(*store, int) error) error {
	for first, row := range file.rows {
		alike := func(other rowPlan) bool { return slices.Equal(other.given, row.given) }
		if slices.IndexFunc(file.rows, alike) < first {
			continue
		}
		events := slices.Clone(file.events)
		for _, name := range row.given {
			events = append(events, file.situations[name]...)
		}
		err := withStore(ctx, s.set, func(st *store) error {
			if err := st.send(ctx, events...); err != nil {
				return err
			}
			for i, other := range file.rows {
				if !alike(other) {
					continue
				}
				if err := fn(st, i); err != nil {
					return fmt.Errorf("%s: %w", other.place, err)
				}
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// ask computes the cell, and says which question explains best why it is not the expected one.
func (p cellPlan) ask(ctx context.Context, st *store) (Cell, query.Question, error) {
	full, decisive, err := askAll(ctx, st, p.full)
	if err != nil || full != No || len(p.limited) == 0 {
		return full, decisive, err
	}
	narrow, decisiveNarrow, err := askAll(ctx, st, p.limited)
	if narrow == Yes {
		narrow = Limited
	}
	if p.expect != Yes {
		decisive = decisiveNarrow
	}
	return narrow, decisive, err
}

func askAll(ctx context.Context, st *store, questions []query.Question) (Cell, query.Question, error) {
	cell, decisive := Yes, questions[0]
	for _, q := range questions {
		switch decision, err := st.check(ctx, q); {
		case len(decision.MissingContext) > 0:
			cell, decisive = Conditional, q
		case err != nil || !decision.Allowed:
			return No, q, err
		}
	}
	return cell, decisive, nil
}
