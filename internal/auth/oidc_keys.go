package auth

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/netip"
	"net/url"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"github.com/go-jose/go-jose/v4"
)

const (
	// issuerPoll is how soon a signing key that the issuer has withdrawn stops working.
	issuerPoll = 5 * time.Minute
	// maxIssuerSilence is how long known signing keys serve while the issuer cannot be reached.
	maxIssuerSilence = time.Hour
	maxKeySetBytes   = 1 << 20
)

// signingKeys are the issuer's keys at one time. go-oidc's own remote set would trust a withdrawn key for
// good, and ask the issuer again for every bad signature.
type signingKeys struct {
	taken    time.Time
	ids      []string
	verifier *oidc.IDTokenVerifier
}

// Run follows the issuer's signing keys until ctx ends.
func (o *OIDC) Run(ctx context.Context) {
	follow(ctx, issuerPoll, o.log, "read the OIDC issuer's signing keys", func() error { return o.fetcher.refresh(ctx) })
}

func (o *OIDC) trusted(now time.Time) *signingKeys {
	if keys := o.keys.Load(); keys != nil && now.Sub(keys.taken) <= maxIssuerSilence {
		return keys
	}
	return nil
}

func (o *OIDC) load(ctx context.Context) error {
	next := &signingKeys{taken: o.now()}
	provider, err := oidc.NewProvider(ctx, o.options.Issuer)
	if err != nil {
		return err
	}
	var discovered struct {
		KeysURL string `json:"jwks_uri"`
	}
	if err := provider.Claims(&discovered); err != nil {
		return err
	}
	published, err := fetchKeySet(ctx, discovered.KeysURL)
	if err != nil {
		return fmt.Errorf("%s: %w", discovered.KeysURL, err)
	}
	set := &oidc.StaticKeySet{}
	for _, raw := range published {
		// A set may hold keys for encryption, and of kinds that are not known here.
		if key := new(jose.JSONWebKey); key.UnmarshalJSON(raw) == nil && key.IsPublic() && key.Use != "enc" {
			set.PublicKeys, next.ids = append(set.PublicKeys, key.Key), append(next.ids, key.KeyID)
		}
	}
	config := &oidc.Config{ClientID: o.options.Audience, Now: o.now}
	for _, algorithm := range algorithms {
		config.SupportedSigningAlgs = append(config.SupportedSigningAlgs, string(algorithm))
	}
	next.verifier = oidc.NewVerifier(o.options.Issuer, set, config)
	o.keys.Store(next)
	return nil
}

func fetchKeySet(ctx context.Context, address string) ([]json.RawMessage, error) {
	if err := checkIssuerURL(address); err != nil {
		return nil, err
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, address, nil)
	if err != nil {
		return nil, err
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close() //nolint:errcheck // It is only read.
	if response.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("it answered %s", response.Status)
	}
	var set struct {
		Keys []json.RawMessage `json:"keys"`
	}
	err = json.NewDecoder(io.LimitReader(response.Body, maxKeySetBytes)).Decode(&set)
	return set.Keys, err
}

// checkIssuerURL refuses an address from which somebody on the network could hand out signing keys.
func checkIssuerURL(address string) error {
	if u, err := url.Parse(address); err == nil && u.Host != "" {
		ip, _ := netip.ParseAddr(u.Hostname())
		if u.Scheme == "https" || u.Scheme == "http" && (ip.IsLoopback() || u.Hostname() == "localhost") {
			return nil
		}
	}
	return fmt.Errorf("the OIDC issuer's address %q must be https, or http on loopback", address)
}
