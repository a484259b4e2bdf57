package explain

import core "github.com/authzed/spicedb/pkg/proto/core/v1"

// RuleText spells a permission's rule as explanations do, with every bracket. SpiceDB's own printer leaves
// out those that its unusual precedence implies.
func RuleText(rule *core.UsersetRewrite) string { return ruleText(rule) }
