package main

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/relayd/relayd/gateway/relaydv1"
)

func TestRemoteOverTLS(t *testing.T) {
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprintf(w, `{"allowed":%t}`, len(r.TLS.PeerCertificates) == 1)
	}))
	server.TLS, server.Config.ErrorLog = &tls.Config{ClientAuth: tls.RequestClientCert}, log.New(io.Discard, "", 0)
	server.StartTLS()
	defer server.Close()
	save := func(kind string, der []byte) string {
		file := filepath.Join(t.TempDir(), "file.pem")
		require.NoError(t, os.WriteFile(file, pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der}), 0o600))
		return file
	}
	der, err := x509.MarshalPKCS8PrivateKey(server.TLS.Certificates[0].PrivateKey)
	require.NoError(t, err)
	cert, key := save("CERTIFICATE", server.Certificate().Raw), save("PRIVATE KEY", der)
	sawCertificate := func(files clientTLS) (bool, error) {
		var answer relaydv1.CheckResponse
		err := (&remote{url: server.URL, key: "key", tls: files}).call(t.Context(), "/", &relaydv1.CheckRequest{}, &answer)
		return answer.GetAllowed(), err
	}

	_, err = sawCertificate(clientTLS{})
	require.ErrorContains(t, err, "certificate")
	_, err = sawCertificate(clientTLS{caFile: key})
	require.ErrorContains(t, err, "holds no PEM certificate")
	for files, want := range map[clientTLS]bool{{caFile: cert}: false, {caFile: cert, certFile: cert, keyFile: key}: true} {
		saw, err := sawCertificate(files)
		require.NoError(t, err)
		require.Equal(t, want, saw)
	}
}

func TestLocalServerAddresses(t *testing.T) {
	local := localServer{URL: reachableURL("http://[::]:8080")}
	require.Equal(t, "http://127.0.0.1:8080", local.URL)
	for address, want := range map[string]bool{
		"http://127.0.0.1:8080": true, "http://localhost:8080": true,
		"http://127.0.0.1:8081": false, "http://127.0.0.2:8080": false, "https://127.0.0.1:8080": false,
		"http://127.0.0.1:8080@relayd.example": false, "http://localhost.example:8080": false,
	} {
		require.Equal(t, want, local.isAt(address), address)
	}
}
