package node

import (
	"context"
	"errors"
	"time"

	"github.com/spf13/pflag"
)

const (
	auditInterval = time.Second
	// auditDelay is how long indexing the trail gives way to a steady stream of events.
	auditDelay = time.Minute
)

// AuditOptions configure the audit trail.
type AuditOptions struct {
	Retention time.Duration
}

// Flags declares the options as flags.
func (o *AuditOptions) Flags(flags *pflag.FlagSet) {
	flags.DurationVar(&o.Retention, "audit-retention", 90*24*time.Hour, "how long the audit trail keeps a change; 0 is for good")
}

// AuditSince is the time of the oldest change that the trail still shows, or zero if it keeps all.
func (n *Node) AuditSince() time.Time {
	if n.Options.Audit.Retention == 0 {
		return time.Time{}
	}
	return n.Options.Now().Add(-n.Options.Audit.Retention)
}

func (n *Node) startAudit() error {
	if n.Options.Audit.Retention < 0 {
		return errors.New("--audit-retention cannot be negative")
	}
	n.Go(n.keepAudit)
	return nil
}

func (n *Node) keepAudit(ctx context.Context) {
	var lastHead int64
	for failing := false; ; {
		select {
		case <-ctx.Done():
			return
		case <-time.After(auditInterval):
		}
		head, err := n.Ledger.Head(ctx)
		indexBefore := n.Options.Now()
		if head != lastHead {
			indexBefore, lastHead = indexBefore.Add(-auditDelay), head
		}
		for more := true; more && err == nil; {
			more, err = n.Ledger.ReleaseAudit(ctx, n.AuditSince())
		}
		for more := true; more && err == nil; {
			more, err = n.Ledger.IndexAudit(ctx, indexBefore)
		}
		if err != nil && !failing && ctx.Err() == nil {
			n.Options.Log.Warn("cannot keep the audit trail; trying again", "error", err)
		}
		failing = err != nil
	}
}
