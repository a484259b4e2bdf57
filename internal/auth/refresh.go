package auth

import (
	"context"
	"log/slog"
	"time"
)

const loadTimeout = 5 * time.Second

// A refresher lets many callers share one load, and keeps loads apart, so that a flood of unknown
// credentials does not become a flood on the database or the issuer.
type refresher struct {
	load func(context.Context) error
	gap  time.Duration

	turn  chan struct{} // guards what follows
	began time.Time
	err   error
}

func newRefresher(gap time.Duration, load func(context.Context) error) *refresher {
	return &refresher{load: load, gap: gap, turn: make(chan struct{}, 1)}
}

// refresh returns the result of a load that began after it was called.
func (r *refresher) refresh(ctx context.Context) error {
	asked := time.Now()
	select {
	case r.turn <- struct{}{}:
		defer func() { <-r.turn }()
	case <-ctx.Done():
		return ctx.Err()
	}
	if r.began.After(asked) {
		return r.err
	}
	select {
	case <-time.After(time.Until(r.began.Add(r.gap))):
	case <-ctx.Done():
		return ctx.Err()
	}
	bounded, cancel := context.WithTimeout(ctx, loadTimeout)
	defer cancel()
	r.began = time.Now()
	if r.err = r.load(bounded); r.err != nil && ctx.Err() != nil {
		r.began = asked // This caller left, which is no result for the others.
	}
	return r.err
}

// follow repeats a step until ctx ends, and logs when it starts to fail and when it works again.
func follow(ctx context.Context, interval time.Duration, log *slog.Logger, what string, step func() error) {
	for failing := false; ; {
		err := step()
		switch {
		case ctx.Err() != nil:
			return
		case err != nil && !failing:
			log.Error("cannot "+what, "error", err)
		case err == nil && failing:
			log.Info("can " + what + " again")
		}
		failing = err != nil
		select {
		case <-ctx.Done():
			return
		case <-time.After(interval):
		}
	}
}
