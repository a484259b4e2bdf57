// Package oidctest runs an OpenID Connect issuer for a test, on loopback.
package oidctest

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"encoding/json"
	"maps"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/stretchr/testify/require"
)

// Audience is in every token whose claims do not replace it.
const Audience = "relayd-test"

// An Issuer publishes one signing key at a time.
type Issuer struct {
	URL string
	// Down makes it answer 503.
	Down atomic.Bool
	// Fetches counts the requests for its keys.
	Fetches atomic.Int64

	tb  testing.TB
	key atomic.Pointer[jose.JSONWebKey]
}

// Start runs an issuer until the test ends.
func Start(tb testing.TB) *Issuer {
	i := &Issuer{tb: tb}
	i.Rotate()
	server := httptest.NewUnstartedServer(http.HandlerFunc(i.serve))
	i.URL = "http://" + server.Listener.Addr().String()
	server.Start()
	tb.Cleanup(server.Close)
	return i
}

func (i *Issuer) serve(w http.ResponseWriter, r *http.Request) {
	if i.Down.Load() {
		w.WriteHeader(http.StatusServiceUnavailable)
		return
	}
	document := map[string]any{"issuer": i.URL, "jwks_uri": i.URL + "/keys"}
	if r.URL.Path == "/keys" {
		i.Fetches.Add(1)
		document = map[string]any{"keys": []any{map[string]string{"kty": "unheard-of"}, i.key.Load().Public()}}
	}
	w.Header().Set("Content-Type", "application/json")
	_ = json.NewEncoder(w).Encode(document) // A caller that has gone cannot be told.
}

// Rotate replaces the signing key, and withdraws the old one.
func (i *Issuer) Rotate() {
	private, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	require.NoError(i.tb, err)
	i.key.Store(&jose.JSONWebKey{Key: private, KeyID: rand.Text(), Algorithm: string(jose.ES256), Use: "sig"})
}

// Token signs the claims, on top of those of a token for "billing" that is good for a day.
func (i *Issuer) Token(claims map[string]any) string {
	all := map[string]any{"iss": i.URL, "aud": Audience, "sub": "billing", "exp": time.Now().Add(24 * time.Hour).Unix()}
	maps.Copy(all, claims)
	payload, err := json.Marshal(all)
	require.NoError(i.tb, err)
	signer, err := jose.NewSigner(jose.SigningKey{Algorithm: jose.ES256, Key: i.key.Load()}, nil)
	require.NoError(i.tb, err)
	signed, err := signer.Sign(payload)
	require.NoError(i.tb, err)
	token, err := signed.CompactSerialize()
	require.NoError(i.tb, err)
	return token
}
