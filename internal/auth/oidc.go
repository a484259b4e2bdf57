package auth

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"github.com/go-jose/go-jose/v4"
	"github.com/maypok86/otter/v2"
	"github.com/spf13/pflag"

	"github.com/relayd/relayd/internal/fault"
)

// rememberedTokens bounds the tokens whose signatures need no second check.
const rememberedTokens = 10_000

// algorithms are asymmetric, so that nobody can sign with a published key.
var algorithms = []jose.SignatureAlgorithm{
	jose.RS256, jose.RS384, jose.RS512, jose.PS256, jose.PS384, jose.PS512, jose.ES256, jose.ES384, jose.ES512, jose.EdDSA,
}

// OIDCOptions say which bearer tokens stand in for keys.
type OIDCOptions struct {
	Issuer, Audience        string
	ScopeClaim, ScopePrefix string
}

// Flags declares the options as flags.
func (o *OIDCOptions) Flags(flags *pflag.FlagSet) {
	flags.StringVar(&o.Issuer, "oidc-issuer", "", "`URL` of an OpenID Connect issuer whose tokens work in place of keys")
	flags.StringVar(&o.Audience, "oidc-audience", "", "`audience` that a token must have")
	flags.StringVar(&o.ScopeClaim, "oidc-scope-claim", "scope", "`claim` that holds a token's scopes; dots lead into nested claims")
	flags.StringVar(&o.ScopePrefix, "oidc-scope-prefix", "", "`text` before query, write and admin in that claim, such as relayd:")
}

// OIDC authenticates the tokens of one issuer.
type OIDC struct {
	options  OIDCOptions
	log      *slog.Logger
	now      func() time.Time
	keys     atomic.Pointer[signingKeys]
	fetcher  *refresher
	verified *otter.Cache[digest, verifiedToken]
}

type verifiedToken struct {
	caller  Caller
	expires time.Time
	by      *signingKeys // once these are replaced, the token is checked again
}

// NewOIDC checks the options. It does not need the issuer to be up.
func NewOIDC(options OIDCOptions, log *slog.Logger, now func() time.Time) (*OIDC, error) {
	if options.Issuer == "" || options.Audience == "" {
		return nil, errors.New("give both --oidc-issuer and --oidc-audience: without an audience, a token for any other service would do")
	}
	if err := checkIssuerURL(options.Issuer); err != nil {
		return nil, err
	}
	verified, err := otter.New(&otter.Options[digest, verifiedToken]{MaximumSize: rememberedTokens})
	if err != nil {
		return nil, err
	}
	o := &OIDC{options: options, log: log, now: now, verified: verified}
	o.fetcher = newRefresher(time.Second, o.load)
	return o, nil
}

// Authenticate implements [Authenticator].
func (o *OIDC) Authenticate(ctx context.Context, credential string) (Caller, error) {
	if strings.Count(credential, ".") != 2 {
		return Caller{}, errWrongKey
	}
	hash, now := digestOf(credential), o.now()
	if token, ok := o.verified.GetIfPresent(hash); ok && token.by == o.trusted(now) && now.Before(token.expires) {
		return token.caller, nil
	}
	token, err := o.verify(ctx, credential)
	if err != nil {
		return Caller{}, err
	}
	o.verified.Set(hash, token)
	return token.caller, nil
}

func (o *OIDC) verify(ctx context.Context, credential string) (verifiedToken, error) {
	signed, err := jose.ParseSignedCompact(credential, algorithms)
	if err != nil {
		return verifiedToken{}, fault.New(fault.Unauthenticated, "the token is not a JWT signed with RSA, ECDSA or EdDSA")
	}
	keys := o.trusted(o.now())
	if id := signed.Signatures[0].Header.KeyID; keys == nil || id != "" && !slices.Contains(keys.ids, id) {
		if o.fetcher.refresh(ctx) != nil {
			return verifiedToken{}, fault.New(fault.Unavailable, "the issuer's signing keys cannot be read")
		}
		keys = o.keys.Load()
	}
	token, err := keys.verifier.Verify(ctx, credential)
	if _, expired := errors.AsType[*oidc.TokenExpiredError](err); expired {
		return verifiedToken{}, fault.New(fault.Unauthenticated, "the token has expired")
	}
	var claims map[string]any
	if err == nil {
		err = token.Claims(&claims)
	}
	if err != nil {
		return verifiedToken{}, fault.New(fault.Unauthenticated, "the token is refused: %.300s", err.Error())
	}
	// The name is stored with each event, in a column that takes no NUL.
	name := "oidc:" + strings.ReplaceAll(token.Subject, "\x00", "\ufffd")
	return verifiedToken{caller: Caller{Name: name, Scopes: o.scopesOf(claims)}, expires: token.Expiry, by: keys}, nil
}

// scopesOf reads a claim that is a list or a text with spaces. Other services' scopes are passed over.
func (o *OIDC) scopesOf(claims map[string]any) (scopes []Scope) {
	claim := claimAt(claims, o.options.ScopeClaim)
	text, _ := claim.(string)
	list, _ := claim.([]any)
	for _, scope := range []Scope{Query, Write, Admin} {
		name := o.options.ScopePrefix + string(scope)
		if slices.Contains(strings.Split(text, " "), name) || slices.Contains(list, any(name)) {
			scopes = append(scopes, scope)
		}
	}
	return scopes
}

// claimAt tries the whole path as a name first, since names may be URLs.
func claimAt(claims map[string]any, path string) any {
	if claim, ok := claims[path]; ok {
		return claim
	}
	first, rest, nested := strings.Cut(path, ".")
	if inner, ok := claims[first].(map[string]any); ok && nested {
		return claimAt(inner, rest)
	}
	return nil
}
