package schema

import (
	"errors"
	"fmt"
	"io/fs"
	"strings"

	"github.com/relayd/relayd/internal/sync/event"
)

// Demo reads the pack's demo events, if it has any, and the file and line of each.
func (p *Pack) Demo() (deliveries []event.Delivery, places []string, err error) {
	text, err := p.Text(DemoFile)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, nil, err
	}
	for i, line := range strings.Split(text, "\n") {
		if strings.TrimSpace(line) != "" {
			deliveries = append(deliveries, event.Parse([]byte(line)))
			places = append(places, fmt.Sprintf("%s:%d", p.Path(DemoFile), i+1))
		}
	}
	return deliveries, places, nil
}
