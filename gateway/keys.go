package gateway

import (
	"context"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/relayd/relayd/gateway/relaydv1"
	"github.com/relayd/relayd/internal/auth"
	"github.com/relayd/relayd/internal/fault"
)

var errNoKeyring = fault.New(fault.Refused, "this server stores no keys")

// CreateKey implements the API.
func (s *Server) CreateKey(ctx context.Context, r *relaydv1.CreateKeyRequest) (*relaydv1.CreateKeyResponse, error) {
	if s.keys == nil {
		return nil, errNoKeyring
	}
	var expires time.Time
	if given := r.GetExpiresAt(); given != nil {
		if expires = given.AsTime(); !given.IsValid() || expires.IsZero() {
			return nil, fault.Fieldf("expires_at", "want a time in the future")
		}
	}
	key, secret, err := s.keys.Create(ctx, r.GetName(), r.GetScopes(), expires)
	if err != nil {
		return nil, err
	}
	made := keyMessage(key)
	return &relaydv1.CreateKeyResponse{Key: secret, Id: key.ID, Name: key.Name, Scopes: made.GetScopes(), ExpiresAt: made.GetExpiresAt()}, nil
}

// ListKeys implements the API.
func (s *Server) ListKeys(ctx context.Context, r *relaydv1.ListKeysRequest) (*relaydv1.ListKeysResponse, error) {
	if s.keys == nil {
		return nil, errNoKeyring
	}
	keys, err := s.keys.List(ctx, r.GetAll())
	if err != nil {
		return nil, err
	}
	response := &relaydv1.ListKeysResponse{}
	for _, key := range keys {
		response.Keys = append(response.Keys, keyMessage(key))
	}
	return response, nil
}

// RevokeKey implements the API.
func (s *Server) RevokeKey(ctx context.Context, r *relaydv1.RevokeKeyRequest) (*relaydv1.RevokeKeyResponse, error) {
	if s.keys == nil {
		return nil, errNoKeyring
	}
	key, err := s.keys.Revoke(ctx, r.GetId())
	if err != nil {
		return nil, err
	}
	return &relaydv1.RevokeKeyResponse{Revoked: keyMessage(key)}, nil
}

func keyMessage(key auth.Key) *relaydv1.Key {
	stamp := func(t time.Time) *timestamppb.Timestamp {
		if t.IsZero() {
			return nil
		}
		return timestamppb.New(t)
	}
	return &relaydv1.Key{
		Id: key.ID, Name: key.Name, Scopes: auth.ScopeNames(key.Scopes), CreatedBy: key.CreatedBy,
		CreatedAt: stamp(key.Created), ExpiresAt: stamp(key.Expires), RevokedAt: stamp(key.Revoked),
	}
}
