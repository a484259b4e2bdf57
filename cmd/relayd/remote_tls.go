package main

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"net/http"
	"os"

	"github.com/spf13/pflag"
)

// clientTLS names the PEM files with which a client command reaches a server over HTTPS.
type clientTLS struct{ caFile, certFile, keyFile string }

func (c *clientTLS) flags(flags *pflag.FlagSet) {
	flags.StringVar(&c.caFile, "ca-cert", "", "PEM `file` of the authority behind the server's certificate (default: the system's)")
	flags.StringVar(&c.certFile, "client-cert", "", "PEM `file` of a certificate, for a server that asks for one")
	flags.StringVar(&c.keyFile, "client-key", "", "PEM `file` of that certificate's private key")
}

// httpClient returns a client that follows no redirect and, if direct, uses no proxy: either would take
// the key elsewhere.
func (c *clientTLS) httpClient(direct bool) (*http.Client, error) {
	config := &tls.Config{MinVersion: tls.VersionTLS12}
	if c.caFile != "" {
		text, err := os.ReadFile(c.caFile)
		if err != nil {
			return nil, fmt.Errorf("--ca-cert: %w", err)
		}
		if config.RootCAs = x509.NewCertPool(); !config.RootCAs.AppendCertsFromPEM(text) {
			return nil, fmt.Errorf("--ca-cert: %s holds no PEM certificate", c.caFile)
		}
	}
	if c.certFile != "" || c.keyFile != "" {
		certificate, err := tls.LoadX509KeyPair(c.certFile, cmp.Or(c.keyFile, c.certFile))
		if err != nil {
			return nil, fmt.Errorf("--client-cert and --client-key: %w", err)
		}
		config.Certificates = []tls.Certificate{certificate}
	}
	transport := http.DefaultTransport.(*http.Transport).Clone()
	if transport.TLSClientConfig = config; direct {
		transport.Proxy = nil
	}
	return &http.Client{
		Transport:     transport,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}, nil
}
