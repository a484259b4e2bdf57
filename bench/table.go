package main

import (
	"fmt"
	"log"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/dustin/go-humanize"
)

// A table holds the figures of one part of the run.
type table struct {
	title   string
	tuples  int
	rows    []string
	columns []*column
}

// A column is one system's figures. After an error it measures nothing more.
type column struct {
	table  *table
	name   string
	values map[string]float64
	err    error
}

func (t *table) column(name string) *column {
	i := slices.IndexFunc(t.columns, func(c *column) bool { return c.name == name })
	if i < 0 {
		i, t.columns = len(t.columns), append(t.columns, &column{table: t, name: name, values: map[string]float64{}})
	}
	return t.columns[i]
}

func (c *column) measure(row string, measurement func() (float64, error)) {
	if c.err != nil {
		return
	}
	value, err := measurement()
	if err != nil {
		c.err = fmt.Errorf("%s: %s: %w", c.name, row, err)
		return
	}
	log.Printf("%s: %s: %s", c.name, row, figure(value))
	if c.values[row] = value; !slices.Contains(c.table.rows, row) {
		c.table.rows = append(c.table.rows, row)
	}
}

// value is NaN for what was not measured, which makes any ratio of it NaN too.
func (t *table) value(column, row string) float64 {
	if t != nil {
		for _, c := range t.columns {
			if value, measured := c.values[row]; measured && c.name == column {
				return value
			}
		}
	}
	return math.NaN()
}

// figure rounds to three digits.
func figure(value float64) string {
	if math.IsNaN(value) {
		return ""
	}
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(value, 'g', 3, 64), 64) // it has just been formatted
	return humanize.Commaf(rounded)
}

func markdownRow(cells ...string) string { return "| " + strings.Join(cells, " | ") + " |\n" }

func (t *table) markdown() string {
	text := "### " + t.title
	if t.tuples > 0 {
		text += ": " + humanize.Comma(int64(t.tuples)) + " tuples"
	}
	header := []string{""}
	for _, c := range t.columns {
		header = append(header, c.name)
	}
	text += "\n\n" + markdownRow(header...) + "|---|" + strings.Repeat("--:|", len(t.columns)) + "\n"
	for _, row := range t.rows {
		cells := []string{row}
		for _, c := range t.columns {
			cells = append(cells, figure(t.value(c.name, row)))
		}
		text += markdownRow(cells...)
	}
	return text + "\n"
}
