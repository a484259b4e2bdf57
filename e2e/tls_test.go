package e2e

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"fmt"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/metadata"

	"github.com/relayd/relayd/gateway/relaydv1"
)

// A tlsIdentity is a certificate for 127.0.0.1 that is its own authority.
type tlsIdentity struct{ cert, key []byte }

func newTLSIdentity(t *testing.T) tlsIdentity {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	require.NoError(t, err)
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: rand.Text()}, IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}, IsCA: true, BasicConstraintsValid: true,
		NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(24 * time.Hour),
	}
	cert, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	require.NoError(t, err)
	private, err := x509.MarshalPKCS8PrivateKey(key)
	require.NoError(t, err)
	return tlsIdentity{pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: cert}), pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: private})}
}

// reachesOverTLS reports on how many of the two ports a new connection gets an answer.
func (s *server) reachesOverTLS(trusted tlsIdentity, shown ...tlsIdentity) (ports int) {
	config := &tls.Config{RootCAs: x509.NewCertPool()}
	config.RootCAs.AppendCertsFromPEM(trusted.cert)
	for _, identity := range shown {
		pair, err := tls.X509KeyPair(identity.cert, identity.key)
		require.NoError(s.t, err)
		config.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return &pair, nil }
	}
	client := &http.Client{Transport: &http.Transport{TLSClientConfig: config.Clone()}}
	defer client.CloseIdleConnections()
	if response, err := client.Post(s.url+"/v1/check", "application/json", nil); err == nil {
		require.NoError(s.t, response.Body.Close())
		require.Equal(s.t, http.StatusUnauthorized, response.StatusCode, "a certificate is no key")
		ports++
	}
	conn, err := grpc.NewClient(s.grpcAddr, grpc.WithTransportCredentials(credentials.NewTLS(config)))
	require.NoError(s.t, err)
	defer conn.Close() //nolint:errcheck // Its call has ended.
	ctx := metadata.AppendToOutgoingContext(s.t.Context(), "authorization", "Bearer "+s.key)
	if _, err := relaydv1.NewRelaydClient(conn).ListKeys(ctx, &relaydv1.ListKeysRequest{}); err == nil {
		ports++
	}
	return ports
}

func TestTLSAndClientCertificatesFollowTheirFiles(t *testing.T) {
	dir := t.TempDir()
	put := func(name string, content []byte) string {
		require.NoError(t, os.WriteFile(filepath.Join(dir, "next"), content, 0o600))
		require.NoError(t, os.Rename(filepath.Join(dir, "next"), filepath.Join(dir, name)))
		return filepath.Join(dir, name)
	}
	oldServer, newServer, oldClient, newClient := newTLSIdentity(t), newTLSIdentity(t), newTLSIdentity(t), newTLSIdentity(t)
	serve := func(args ...string) *server {
		s := launch(t, []string{"RELAYD_ADMIN_KEY=" + adminKey}, append(append(bansPack(t), "--tls-cert", put("cert", oldServer.cert), "--tls-key", put("key", oldServer.key)), args...)...)
		s.awaitListening()
		return s
	}
	s := serve()
	require.Equal(t, 2, s.reachesOverTLS(oldServer))
	plain := *s
	plain.url = strings.Replace(s.url, "https:", "http:", 1)
	answer, _ := plain.try(http.MethodGet, "/healthz", nil, "")
	require.NotEqual(t, http.StatusOK, answer.status)
	client, ctx := plain.client()
	_, err := client.ListKeys(ctx, &relaydv1.ListKeysRequest{})
	require.Error(t, err)
	s.stop()

	s = serve("--tls-client-ca", put("ca", oldClient.cert))
	require.Equal(t, "[2 0 0]", fmt.Sprint([]int{s.reachesOverTLS(oldServer, oldClient), s.reachesOverTLS(oldServer), s.reachesOverTLS(oldServer, newClient)}))
	out, status := s.run("keys", "list", "--ca-cert", put("trusted", oldServer.cert), "--client-cert", put("my-cert", oldClient.cert), "--client-key", put("my-key", oldClient.key))
	require.Zero(t, status, out)

	put("cert", newServer.cert) // half of a pair
	require.Eventually(t, func() bool { return strings.Contains(s.output.String(), "earlier ones stay in force") }, patience, tick)
	require.Equal(t, 2, s.reachesOverTLS(oldServer, oldClient))
	put("ca", newClient.cert)
	put("key", newServer.key)
	require.Eventually(t, func() bool { return s.reachesOverTLS(newServer, newClient) == 2 }, patience, tick)
	require.Zero(t, s.reachesOverTLS(newServer, oldClient)+s.reachesOverTLS(oldServer, newClient))
}
