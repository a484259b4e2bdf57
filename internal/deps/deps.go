//go:build pinned

// Package deps pins modules that no package imports yet.
package deps

import (
	_ "github.com/RoaringBitmap/roaring/v2"
	_ "github.com/authzed/spicedb/pkg/development"
	_ "github.com/chromedp/chromedp"
	_ "github.com/cockroachdb/cockroach-go/v2/crdb"
	_ "github.com/coreos/go-oidc/v3/oidc"
	_ "github.com/jackc/pgx/v5/stdlib"
	_ "github.com/nats-io/nats-server/v2/server"
	_ "github.com/nats-io/nats.go/jetstream"
	_ "github.com/rogpeppe/go-internal/testscript"
	_ "github.com/schollz/progressbar/v3"
	_ "github.com/twmb/franz-go/pkg/kadm"
	_ "github.com/twmb/franz-go/pkg/kfake"
	_ "github.com/twmb/franz-go/pkg/kgo"
	_ "github.com/twmb/franz-go/pkg/sasl/scram"
	_ "k8s.io/pod-security-admission/policy"
	_ "sigs.k8s.io/kustomize/api/krusty"
	_ "sigs.k8s.io/yaml"
)
