package main

import (
	"fmt"
	"math"
	"strings"
)

// chart draws the main figures as bars, each panel on a linear scale of its own.
func chart(t *table) string {
	const panelWidth, panelHeight, labelWidth, barWidth, barStep = 470, 150, 155, 235, 22
	var b strings.Builder
	fmt.Fprintf(&b, `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 %d %d" font-family="sans-serif" font-size="13" fill="#1f2933">`+"\n", 2*panelWidth, 2*panelHeight)
	b.WriteString(`<rect width="100%" height="100%" fill="#fff"/>` + "\n")
	for i, panel := range []struct{ row, better string }{{rowChecks, "more"}, {rowFirstPage, "less"}, {rowList, "less"}, {rowLongList, "less"}} {
		x, y := 12+i%2*panelWidth, 24+i/2*panelHeight
		fmt.Fprintf(&b, `<text x="%d" y="%d" font-weight="bold">%s (%s is better)</text>`+"\n", x, y, panel.row, panel.better)
		longest := 0.0
		for _, c := range t.columns {
			longest = max(longest, c.values[panel.row])
		}
		for _, c := range t.columns {
			value := t.value(c.name, panel.row)
			if math.IsNaN(value) {
				continue
			}
			colour := "#9aa5b1"
			if y += barStep; c.name == ofRelayd {
				colour = "#0b69a3"
			}
			width := max(1.5, barWidth*value/longest)
			fmt.Fprintf(&b, `<text x="%d" y="%d">%s</text><rect x="%d" y="%d" width="%.1f" height="15" fill="%s"/><text x="%.1f" y="%d">%s</text>`+"\n",
				x, y, c.name, x+labelWidth, y-12, width, colour, float64(x+labelWidth)+width+6, y, figure(value))
		}
	}
	return b.String() + "</svg>\n"
}
