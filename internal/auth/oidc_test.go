package auth

import (
	"encoding/base64"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/relayd/relayd/internal/auth/oidctest"
	"github.com/relayd/relayd/internal/fault"
)

type claims = map[string]any

func trust(t *testing.T, issuer *oidctest.Issuer, claim, prefix string) (*OIDC, *clock) {
	c := &clock{time.Now()}
	o, err := NewOIDC(OIDCOptions{Issuer: issuer.URL, Audience: oidctest.Audience, ScopeClaim: claim, ScopePrefix: prefix}, quiet, c.now)
	require.NoError(t, err)
	o.fetcher.gap = 0
	return o, c
}

func TestATokensScopesComeFromItsClaim(t *testing.T) {
	issuer := oidctest.Start(t)
	for _, c := range []struct {
		claim, prefix string
		claims        claims
		want          []Scope
	}{
		{"scope", "", claims{"scope": "openid write query"}, []Scope{Query, Write}},
		{"scope", "", claims{"scope": "superadmin admin:read", "roles": "admin"}, nil},
		{"scope", "", claims{"scope": claims{"admin": true}}, nil},
		{"scope", "", nil, nil},
		{"scp", "relayd:", claims{"scp": []any{"admin", "relayd:query", 7, claims{}}, "aud": []string{"other", oidctest.Audience}}, []Scope{Query}},
		{"realm_access.roles", "", claims{"realm_access": claims{"roles": []string{"admin"}}}, []Scope{Admin}},
		{"https://example.com/roles", "", claims{"https://example.com/roles": []string{"write"}}, []Scope{Write}},
	} {
		o, _ := trust(t, issuer, c.claim, c.prefix)
		require.Equal(t, Caller{Name: "oidc:billing", Scopes: c.want}, accepted(t, o, issuer.Token(c.claims)), "%v", c.claims)
	}
}

func TestUnsoundTokensAreRefused(t *testing.T) {
	issuer := oidctest.Start(t)
	o, c := trust(t, issuer, "scope", "")
	good := strings.Split(issuer.Token(claims{"scope": "query"}), ".")
	admin := strings.Split(issuer.Token(claims{"scope": "admin"}), ".")
	header := func(text string) string { return base64.RawURLEncoding.EncodeToString([]byte(text)) }
	for _, token := range []string{
		"not-a-token", "a.b.c", good[0] + "." + admin[1] + "." + good[2],
		header(`{"alg":"none"}`) + "." + admin[1] + ".", header(`{"alg":"HS256"}`) + "." + admin[1] + "." + admin[2],
		issuer.Token(claims{"aud": "other"}), issuer.Token(claims{"aud": nil}), issuer.Token(claims{"iss": issuer.URL + "/other"}),
		issuer.Token(claims{"exp": c.Unix() - 1}), issuer.Token(claims{"exp": nil}), issuer.Token(claims{"nbf": c.Unix() + 3600}),
	} {
		refused(t, o, token, fault.Unauthenticated)
	}
	require.EqualValues(t, 1, issuer.Fetches.Load(), "a bad token with a known key ID is no reason to ask the issuer")
	refused(t, o, oidctest.Start(t).Token(claims{"iss": issuer.URL}), fault.Unauthenticated)

	brief := issuer.Token(claims{"exp": c.Unix() + 60})
	accepted(t, o, brief)
	accepted(t, o, brief)
	c.pass(61 * time.Second)
	refused(t, o, brief, fault.Unauthenticated)
}

func TestTheIssuersKeysAreFollowed(t *testing.T) {
	issuer := oidctest.Start(t)
	issuer.Down.Store(true)
	o, c := trust(t, issuer, "scope", "")
	old := issuer.Token(nil)
	refused(t, o, old, fault.Unavailable)
	issuer.Down.Store(false)
	accepted(t, o, old)

	issuer.Rotate()
	fresh := issuer.Token(nil)
	accepted(t, o, fresh)
	refused(t, o, old, fault.Unauthenticated)

	issuer.Down.Store(true)
	accepted(t, o, fresh)
	c.pass(maxIssuerSilence + 1)
	refused(t, o, fresh, fault.Unavailable)
}

func TestAnIssuerNeedsAnAudienceAndASafeAddress(t *testing.T) {
	for _, options := range []OIDCOptions{{Issuer: "https://issuer.invalid"}, {Audience: "a"}, {Issuer: "http://issuer.invalid", Audience: "a"}, {Issuer: "issuer.invalid", Audience: "a"}} {
		_, err := NewOIDC(options, quiet, time.Now) // It makes no request.
		require.Error(t, err, "%v", options)
	}
}
