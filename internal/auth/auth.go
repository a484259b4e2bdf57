// Package auth says who a caller is and what they may call. The zero Caller may call nothing.
package auth

import (
	"context"
	"crypto/sha256"
	"crypto/subtle"
	"slices"

	"github.com/relayd/relayd/internal/fault"
)

// A Scope is a group of calls.
type Scope string

// The scopes. Admin includes the other two.
const (
	Query Scope = "query"
	Write Scope = "write"
	Admin Scope = "admin"
)

// ParseScopes reads at least one scope, and returns them in a fixed order without repeats.
func ParseScopes(names []string) ([]Scope, error) {
	all := []Scope{Query, Write, Admin}
	for _, name := range names {
		if !slices.Contains(all, Scope(name)) {
			return nil, fault.Fieldf("scopes", "there is no scope %.40q; the scopes are query, write and admin", name)
		}
	}
	if len(names) == 0 {
		return nil, fault.Fieldf("scopes", "give at least one of query, write and admin")
	}
	return slices.DeleteFunc(all, func(s Scope) bool { return !slices.Contains(names, string(s)) }), nil
}

// ScopeNames is the reverse of [ParseScopes].
func ScopeNames(scopes []Scope) []string {
	names := make([]string, len(scopes))
	for i, scope := range scopes {
		names[i] = string(scope)
	}
	return names
}

// A Caller is whoever a credential belongs to.
type Caller struct {
	// Name is safe to log and to store.
	Name   string
	Scopes []Scope
}

// Require returns an error unless the caller has the scope.
func (c Caller) Require(scope Scope) error {
	if slices.Contains(c.Scopes, scope) || slices.Contains(c.Scopes, Admin) {
		return nil
	}
	return fault.New(fault.Forbidden, "this call needs the scope %q, and the key has %q", scope, c.Scopes)
}

// An Authenticator finds the caller behind a bearer credential. Its errors never hold the credential.
type Authenticator interface {
	Authenticate(ctx context.Context, credential string) (Caller, error)
}

// errWrongKey does not say whether a key is unknown, revoked or expired.
var errWrongKey = fault.New(fault.Unauthenticated, "the key is wrong, revoked or expired")

type callerKey struct{}

// A callerContext costs one allocation, where context.WithValue would cost two.
type callerContext struct {
	context.Context
	caller Caller
}

func (c *callerContext) Value(key any) any {
	if key == (callerKey{}) {
		return c
	}
	return c.Context.Value(key)
}

// WithCaller returns a context that carries the caller.
func WithCaller(ctx context.Context, c Caller) context.Context { return &callerContext{ctx, c} }

// CallerOf returns the caller that a context carries.
func CallerOf(ctx context.Context) Caller {
	if c, ok := ctx.Value(callerKey{}).(*callerContext); ok {
		return c.caller
	}
	return Caller{}
}

// FirstOf asks each authenticator in turn, until one knows the credential or cannot tell. A refusal is
// the last one's.
func FirstOf(authenticators ...Authenticator) Authenticator { return firstOf(authenticators) }

type firstOf []Authenticator

func (all firstOf) Authenticate(ctx context.Context, credential string) (Caller, error) {
	refusal := errWrongKey
	for _, one := range all {
		caller, err := one.Authenticate(ctx, credential)
		if err == nil {
			return caller, nil
		}
		if refusal = err; err != errWrongKey && fault.KindOf(err) != fault.Unauthenticated { //nolint:errorlint // A shortcut that saves allocations.
			break
		}
	}
	return Caller{}, refusal
}

// A digest is the SHA-256 of a credential. Keys are long and random, so a slow hash would add nothing.
type digest [sha256.Size]byte

func digestOf(credential string) digest {
	var onStack [128]byte
	return sha256.Sum256(append(onStack[:0], credential...))
}

func (d *digest) equal(other *digest) bool { return subtle.ConstantTimeCompare(d[:], other[:]) == 1 }
