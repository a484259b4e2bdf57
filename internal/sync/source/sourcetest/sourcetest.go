// Package sourcetest runs what sources read, on loopback, for a test: a real PostgreSQL, the real NATS server
// in the process, and franz-go's kfake in place of Kafka.
package sourcetest

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"net"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// Name is what the source that reads a [Broker] must be called.
const Name = "app"

// A Broker holds messages for one source. Its methods fail the test on any error.
type Broker interface {
	// Settings are the source's keys, as they stand between the braces of a YAML mapping.
	Settings() string
	// Publish stores messages in order, each a structured CloudEvent or any other bytes.
	Publish(messages ...string)
	// Waiting counts the messages that have not been acknowledged.
	Waiting() int
	// Stop takes the broker away, and Restart brings it back at its address with what it held.
	Stop()
	Restart()
}

// Brokers start one of each kind.
var Brokers = map[string]func(testing.TB) Broker{
	"outbox": func(tb testing.TB) Broker { return StartOutbox(tb) },
	"nats":   func(tb testing.TB) Broker { return StartNATS(tb, nil) },
	"kafka":  func(tb testing.TB) Broker { return StartKafka(tb) },
}

// A Certificate is for 127.0.0.1, is its own authority, and suits a client as well as a server.
type Certificate struct {
	CertFile, KeyFile string
	// TLS presents the certificate, and requires it of the other side.
	TLS *tls.Config
}

// NewCertificate makes a certificate and its key.
func NewCertificate(tb testing.TB) Certificate {
	tb.Helper()
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	require.NoError(tb, err)
	template := &x509.Certificate{
		NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(24 * time.Hour), IsCA: true, BasicConstraintsValid: true,
		IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}, KeyUsage: x509.KeyUsageDigitalSignature | x509.KeyUsageCertSign,
	}
	template.Subject.CommonName = "test"
	der, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	require.NoError(tb, err)
	keyDER, err := x509.MarshalPKCS8PrivateKey(key)
	require.NoError(tb, err)
	c := Certificate{CertFile: filepath.Join(tb.TempDir(), "cert.pem"), KeyFile: filepath.Join(tb.TempDir(), "key.pem")}
	require.NoError(tb, os.WriteFile(c.CertFile, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der}), 0o600))
	require.NoError(tb, os.WriteFile(c.KeyFile, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: keyDER}), 0o600))
	pair, err := tls.LoadX509KeyPair(c.CertFile, c.KeyFile)
	require.NoError(tb, err)
	pool := x509.NewCertPool()
	pool.AddCert(pair.Leaf)
	c.TLS = &tls.Config{Certificates: []tls.Certificate{pair}, RootCAs: pool, ClientCAs: pool, ClientAuth: tls.RequireAndVerifyClientCert}
	return c
}
