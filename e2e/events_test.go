package e2e

import (
	"crypto/rand"
	"path/filepath"
	"time"
)

// docsPack is a small model with groups, folders, bans, everyone, a caveat and expiry.
var docsPack, _ = filepath.Abs("testdata/docs")

// newEvent makes a CloudEvent with a new ID and no time.
func newEvent(eventType string, data object) object {
	return object{"specversion": "1.0", "source": "e2e", "id": rand.Text(), "type": eventType, "data": data}
}

// eventAt makes a CloudEvent that happened some seconds into 2026.
func eventAt(second int, eventType string, data object) object {
	e := newEvent(eventType, data)
	e["time"] = time.Date(2026, 1, 1, 0, 0, second, 0, time.UTC).Format(time.RFC3339)
	return e
}
