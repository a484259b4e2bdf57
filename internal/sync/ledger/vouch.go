package ledger

import (
	"context"
	"fmt"
	"time"

	"github.com/relayd/relayd/internal/database"
)

// Vouch reports whether a position, whose entry was committed at stamp microseconds, is in this ledger's
// past. It is not if the ledger was put back to an older copy, even once that has grown as long again.
// A stamp of 0, or an entry that is no longer kept, is taken on trust.
func (l *Ledger) Vouch(ctx context.Context, position, stamp int64) (bool, error) {
	var head, committed int64
	err := l.db.Read(ctx, func(tx database.Tx) error {
		_, err := database.One(tx, `SELECT head, coalesce((SELECT committed FROM relayd_entries WHERE position = $1), 0) FROM relayd_state`,
			[]any{position}, &head, &committed)
		return err
	})
	if err != nil {
		return false, fmt.Errorf("read the ledger's entry %d: %w", position, err)
	}
	return position <= head && (stamp == 0 || committed == 0 || stamp == committed), nil
}

// NextExpiry returns the first moment after a time at which a tuple expires, or the zero time.
func (l *Ledger) NextExpiry(ctx context.Context, after time.Time) (time.Time, error) {
	var next int64
	err := l.db.Read(ctx, func(tx database.Tx) error {
		_, err := database.One(tx, `SELECT expires FROM relayd_tuples WHERE expires <> 0 AND expires > $1 ORDER BY expires LIMIT 1`,
			[]any{after.UnixMicro()}, &next)
		return err
	})
	if err != nil {
		return time.Time{}, fmt.Errorf("read the ledger's next expiry: %w", err)
	}
	if next == 0 {
		return time.Time{}, nil
	}
	return time.UnixMicro(next), nil
}
