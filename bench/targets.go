package main

import "math"

// A target is a bound on a figure of the run.
type target struct {
	name   string
	value  float64
	unit   string
	bound  float64
	atMost bool
}

// bestPeer is the highest rate or, of a row of times, the shortest.
func (t *table) bestPeer(row string, pick func(a, b float64) float64) float64 {
	best := math.NaN()
	for _, peer := range []string{ofSpiceDB, ofOpenFGA, ofOpenFGASQLite} {
		if value := t.value(peer, row); math.IsNaN(best) {
			best = value
		} else if !math.IsNaN(value) {
			best = pick(best, value)
		}
	}
	return best
}

func targets(million, large, sources *table) []target {
	ours := func(row string) float64 { return million.value(ofRelayd, row) }
	faster := func(row string) float64 { return million.bestPeer(row, math.Min) / ours(row) }
	growth := func(row string) float64 { return large.value(ofRelayd, row) / ours(row) }
	return []target{
		{"Checks a second, against the faster peer", ours(rowChecks) / million.bestPeer(rowChecks, math.Max), "×", 25, false},
		{"Checks a second, against gRPC that does nothing", 100 * ours(rowChecks) / million.value(ofNothing, rowChecks), "%", 70, false},
		{"Checks a second during 500 events a second, against none", 100 * ours(rowDuring) / ours(rowChecks), "%", 50, false},
		{"First 100 of 2,400, sorted and counted, against SpiceDB's first 100", faster(rowFirstPage), "×", 15, false},
		{"List of 2,400, against the faster peer", faster(rowList), "×", 30, false},
		{"List of 40,000, against the faster peer", faster(rowLongList), "×", 30, false},
		{"Batched events, against OpenFGA's tuple writes on SQLite", 100 * ours(rowLoad) / million.value(ofOpenFGASQLite, rowLoad), "%", 50, false},
		{"Index a tuple", ours(rowIndexBytes), " bytes", 200, true},
		{"Peak memory, loading or serving", max(ours(rowMemory), ours(rowLoadMemory)), " MB", 600, true},
		{"Start until the index answers", ours(rowIndexed), " s", 10, true},
		{"Ten times the tuples: one check", growth(rowOneCheck), "×", 2, true},
		{"Ten times the tuples: first page", growth(rowFirstPage), "×", 2, true},
		{"Ten times the tuples: peak memory", growth(rowMemory), "×", 10, true},
		{"Ten times the tuples: start until the index answers", growth(rowIndexed), "×", 10, true},
		{"Outbox commit to changed answer, p99", sources.value(ofOutbox, rowP99), " ms", 250, true},
	}
}

// targetsMarkdown leaves out the targets of parts that did not run.
func targetsMarkdown(all []target) string {
	text := "### Targets\n\n| | Measured | Target | |\n|---|--:|--:|---|\n"
	for _, t := range all {
		bound, met := "at least ", t.value >= t.bound
		if t.atMost {
			bound, met = "at most ", t.value <= t.bound
		}
		verdict := "**missed**"
		if met {
			verdict = "met"
		}
		if !math.IsNaN(t.value) {
			text += markdownRow(t.name, figure(t.value)+t.unit, bound+figure(t.bound)+t.unit, verdict)
		}
	}
	return text + "\n"
}
