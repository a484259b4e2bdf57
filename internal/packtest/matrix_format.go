package packtest

import (
	"encoding/csv"
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"
)

// records has the heading and the rows. For people, it leaves out a `when` column that would be empty.
func (m Matrix) records(forPeople bool) [][]string {
	records := [][]string{append([]string{"action", "when"}, m.Roles...)}
	for _, row := range m.Rows {
		record := []string{row.Action, row.When}
		for _, cell := range row.Cells {
			record = append(record, string(cell))
		}
		records = append(records, record)
	}
	if forPeople && !slices.ContainsFunc(m.Rows, func(row Row) bool { return row.When != "" }) {
		for i, record := range records {
			records[i] = slices.Delete(record, 1, 2)
		}
	}
	return records
}

// WriteCSV writes the columns action, when, and one for each role.
func (m Matrix) WriteCSV(w io.Writer) error { return csv.NewWriter(w).WriteAll(m.records(false)) }

// WriteTable writes aligned columns for a terminal.
func (m Matrix) WriteTable(w io.Writer) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	for _, record := range m.records(true) {
		fmt.Fprintln(table, strings.Join(record, "\t"))
	}
	return table.Flush()
}

// WriteMarkdown writes a Markdown table.
func (m Matrix) WriteMarkdown(w io.Writer) error {
	_, err := io.WriteString(w, markdownTable(m.records(true)))
	return err
}

var markdownCell = strings.NewReplacer("|", `\|`, "\n", " ")

func markdownTable(records [][]string) string {
	var b strings.Builder
	for i, record := range records {
		for _, cell := range record {
			b.WriteString("| " + markdownCell.Replace(strings.TrimSpace(cell)) + " ")
		}
		b.WriteString("|\n")
		if i == 0 {
			b.WriteString(strings.Repeat("|---", len(record)) + "|\n")
		}
	}
	return b.String()
}
