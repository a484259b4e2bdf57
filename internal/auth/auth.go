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

type callerKey struct{}

// WithCaller returns a context that carries the caller.
func WithCaller(ctx context.Context, c Caller) context.Context {
	return context.WithValue(ctx, callerKey{}, c)
}

// CallerOf returns the caller that a context carries.
func CallerOf(ctx context.Context) Caller {
	c, _ := ctx.Value(callerKey{}).(Caller)
	return c
}

// AdminKey is an authenticator that knows one key, which has every scope.
func AdminKey(key string) Authenticator { return adminKey(sha256.Sum256([]byte(key))) }

type adminKey [sha256.Size]byte

func (k adminKey) Authenticate(_ context.Context, credential string) (Caller, error) {
	if given := sha256.Sum256([]byte(credential)); credential == "" || subtle.ConstantTimeCompare(given[:], k[:]) != 1 {
		return Caller{}, fault.New(fault.Unauthenticated, "the key is wrong")
	}
	return Caller{Name: "admin", Scopes: []Scope{Admin}}, nil
}
