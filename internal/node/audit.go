package node

import "github.com/spf13/pflag"

// AuditOptions configure the audit trail.
type AuditOptions struct{}

// Flags declares the options as flags.
func (*AuditOptions) Flags(*pflag.FlagSet) {}

func (*Node) startAudit() error { return nil }
