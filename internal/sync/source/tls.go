package source

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"os"

	"github.com/relayd/relayd/internal/config"
)

// readTLS reads true, false, or the files of a private authority and a client certificate.
func readTLS(to **tls.Config) config.Reader {
	return func(v config.Value) error {
		c := &tls.Config{MinVersion: tls.VersionTLS12}
		if !v.IsMapping() {
			var on bool
			err := config.Bool(&on)(v)
			if on {
				*to = c
			}
			return err
		}
		var certFile, keyFile string
		err := config.Fields{
			"ca": config.Parsed(&c.RootCAs, readAuthority), "server-name": config.String(&c.ServerName),
			"cert": config.String(&certFile), "key": config.String(&keyFile),
		}.Read(v)
		if *to = c; err != nil || certFile == "" && keyFile == "" {
			return err
		}
		if certFile == "" || keyFile == "" {
			return v.Errorf("cert and key go together")
		}
		// The files are read at each handshake, since certificates are renewed in place.
		c.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) {
			certificate, err := tls.LoadX509KeyPair(certFile, keyFile)
			return &certificate, err
		}
		_, err = c.GetClientCertificate(nil)
		return v.Blame(err)
	}
}

func readAuthority(path string) (*x509.CertPool, error) {
	raw, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	pool := x509.NewCertPool()
	if !pool.AppendCertsFromPEM(raw) {
		return nil, fmt.Errorf("%s holds no PEM certificate", path)
	}
	return pool, nil
}
