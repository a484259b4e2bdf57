// Package certs gives listeners a TLS configuration that follows its files. A connection that is open
// keeps the certificates that it began with.
package certs

import (
	"bytes"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"slices"
	"sync/atomic"
	"time"

	"github.com/spf13/pflag"
)

const poll = time.Second

// Options name PEM files. The zero Options are no TLS.
type Options struct {
	Cert, Key, ClientCA string
}

// Flags declares the options as flags.
func (o *Options) Flags(flags *pflag.FlagSet) {
	flags.StringVar(&o.Cert, "tls-cert", "", "PEM `file` with the certificate chain for both ports; reloaded when it changes")
	flags.StringVar(&o.Key, "tls-key", "", "PEM `file` with that certificate's private key")
	flags.StringVar(&o.ClientCA, "tls-client-ca", "", "PEM `file` of authorities; every client must then show a certificate from one")
}

// Files are the certificates in force.
type Files struct {
	options Options
	config  atomic.Pointer[tls.Config]
	seen    [][]byte // the contents behind config
}

// Open reads the files, which must be sound.
func Open(options Options) (*Files, error) {
	if options.Cert == "" || options.Key == "" {
		return nil, errors.New("TLS needs both --tls-cert and --tls-key")
	}
	f := &Files{options: options}
	if _, err := f.reload(); err != nil {
		return nil, err
	}
	return f, nil
}

// Config returns a listener's configuration, which offers the given application protocols.
func (f *Files) Config(protocols ...string) *tls.Config {
	return &tls.Config{NextProtos: protocols, GetConfigForClient: func(*tls.ClientHelloInfo) (*tls.Config, error) {
		config := f.config.Load().Clone()
		config.NextProtos = protocols
		return config, nil
	}}
}

// Run follows the files until ctx ends. While they are unsound, as when only one of a pair has been
// replaced, the last sound ones stay in force.
func (f *Files) Run(ctx context.Context, log *slog.Logger) {
	for complaint := ""; ; {
		select {
		case <-ctx.Done():
			return
		case <-time.After(poll):
		}
		switch changed, err := f.reload(); {
		case err != nil && err.Error() != complaint:
			complaint = err.Error()
			log.Error("the TLS files are unsound, so the earlier ones stay in force", "error", err)
		case changed:
			complaint = ""
			log.Info("reloaded the TLS files", "expires", f.Expiry())
		}
	}
}

// Expiry is when the server's certificate runs out.
func (f *Files) Expiry() time.Time { return f.config.Load().Certificates[0].Leaf.NotAfter }

// reload compares contents and not times, which Kubernetes' swapped links and copied files make unreliable.
func (f *Files) reload() (changed bool, err error) {
	o := f.options
	contents := make([][]byte, 3)
	for i, path := range []string{o.Cert, o.Key, o.ClientCA} {
		if path == "" {
			continue
		}
		if contents[i], err = os.ReadFile(path); err != nil {
			return false, fmt.Errorf("read the TLS files: %w", err)
		}
	}
	if slices.EqualFunc(contents, f.seen, bytes.Equal) {
		return false, nil
	}
	pair, err := tls.X509KeyPair(contents[0], contents[1])
	if err != nil {
		return false, fmt.Errorf("%s and %s: %w", o.Cert, o.Key, err)
	}
	config := &tls.Config{Certificates: []tls.Certificate{pair}, MinVersion: tls.VersionTLS12}
	if o.ClientCA != "" {
		config.ClientAuth, config.ClientCAs = tls.RequireAndVerifyClientCert, x509.NewCertPool()
		config.SessionTicketsDisabled = true // a resumed session must not outlive its authority
		if !config.ClientCAs.AppendCertsFromPEM(contents[2]) {
			return false, fmt.Errorf("%s holds no PEM certificate", o.ClientCA)
		}
	}
	f.config.Store(config)
	f.seen = contents
	return true, nil
}
