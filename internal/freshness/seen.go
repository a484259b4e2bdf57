package freshness

// Seen is the highest position that SpiceDB was seen to hold, or 0 if it has not been seen to hold any
// since it was last lost.
func (t *Tracker) Seen() int64 { return t.state.Load().cursor.Position }

// Floor is the position below which this replica will give no answer.
func (t *Tracker) Floor() int64 {
	s := t.state.Load()
	return max(s.floor, s.cursor.Position)
}
