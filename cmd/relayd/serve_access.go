package main

import (
	"context"
	"fmt"
	"log/slog"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/spf13/pflag"

	"github.com/relayd/relayd/internal/auth"
	"github.com/relayd/relayd/internal/certs"
	"github.com/relayd/relayd/internal/node"
)

// accessOptions say who may call the server.
type accessOptions struct {
	adminKey, keysFile string
	keys               []string
	oidc               auth.OIDCOptions
	tls                certs.Options
}

func (o *accessOptions) flags(flags *pflag.FlagSet) {
	flags.StringVar(&o.adminKey, "admin-key", "", "first `key`; give it as RELAYD_ADMIN_KEY (default: one made and kept in the data directory)")
	flags.StringArrayVar(&o.keys, "keys", nil, "a further key, as `NAME:SCOPE[+SCOPE]:KEY`, where KEY may be sha256:HEX; repeat it for more")
	flags.StringVar(&o.keysFile, "keys-file", "", "`file` with one such key a line; reread when it changes")
	o.oidc.Flags(flags)
	o.tls.Flags(flags)
}

// access is what the options become. The parts that are not configured are nil.
type access struct {
	keys    auth.Configured
	keyFile *auth.KeyFile
	oidc    *auth.OIDC
	certs   *certs.Files
}

// load needs no store, so that a slip is reported before anything has changed.
func (o *accessOptions) load(log *slog.Logger) (a access, err error) {
	if o.adminKey != "" && len(o.adminKey) < auth.MinKeyLength {
		log.Warn("the admin key is short enough to guess", "advised_length", auth.MinKeyLength)
	}
	if a.keys, err = auth.ParseKeys(o.keys); err != nil {
		return a, fmt.Errorf("--keys: %w", err)
	}
	if o.keysFile != "" {
		if a.keyFile, err = auth.OpenKeyFile(o.keysFile, log); err != nil {
			return a, fmt.Errorf("--keys-file: %w", err)
		}
	}
	if o.oidc.Issuer != "" || o.oidc.Audience != "" {
		if a.oidc, err = auth.NewOIDC(o.oidc, log, time.Now); err != nil {
			return a, err
		}
	}
	if o.tls != (certs.Options{}) {
		a.certs, err = certs.Open(o.tls)
	}
	return a, err
}

// start follows the keys and certificates for as long as the node runs.
func (a access) start(ctx context.Context, n *node.Node, adminKey string) (auth.Authenticator, *auth.Keyring, error) {
	stored, err := auth.OpenKeyring(ctx, n.DB, n.Options.Log, time.Now)
	if err != nil {
		return nil, nil, err
	}
	n.Go(stored.Run)
	// Configured keys come first: they work while the database is down.
	chain := []auth.Authenticator{append(auth.AdminKey(adminKey), a.keys...)}
	if a.keyFile != nil {
		n.Go(a.keyFile.Run)
		chain = append(chain, a.keyFile)
	}
	chain = append(chain, stored)
	if a.oidc != nil {
		n.Go(a.oidc.Run)
		chain = append(chain, a.oidc)
	}
	if a.certs != nil {
		n.Go(func(ctx context.Context) { a.certs.Run(ctx, n.Options.Log) })
		promauto.With(n.Options.Metrics).NewGaugeFunc(prometheus.GaugeOpts{
			Name: "relayd_tls_expiry_timestamp_seconds", Help: "When the server's certificate runs out.",
		}, func() float64 { return float64(a.certs.Expiry().Unix()) })
	}
	return auth.FirstOf(chain...), stored, nil
}
