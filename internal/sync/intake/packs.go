package intake

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/relayd/relayd/internal/model"
	"github.com/relayd/relayd/internal/sync/ledger"
	"github.com/relayd/relayd/internal/tuples"
	"github.com/relayd/relayd/schema"
)

// A Catalog is the packs in force, with the position of the entry that put them there.
type Catalog struct {
	*schema.Set
	Position int64
}

// Catalog returns the packs in force as this replica last saw them.
func (s *Service) Catalog() *Catalog { return s.catalog.Load() }

// Reload reads the packs in force from the ledger, where another replica may have changed them.
func (s *Service) Reload(ctx context.Context) (*Catalog, error) {
	stored, err := s.Ledger.Packs(ctx)
	if err != nil {
		return nil, err
	}
	if current := s.catalog.Load(); current != nil && current.Position == stored.Position {
		return current, nil
	}
	set, err := composeStored(stored)
	if err != nil {
		return nil, err
	}
	catalog := &Catalog{Set: set, Position: stored.Position}
	s.catalog.Store(catalog)
	return catalog, nil
}

// PacksAt returns the packs that were in force at a position.
func (s *Service) PacksAt(ctx context.Context, position int64) (*schema.Set, error) {
	stored, err := s.Ledger.PacksAt(ctx, position)
	if err != nil {
		return nil, err
	}
	return composeStored(stored)
}

func composeStored(stored ledger.Packs) (*schema.Set, error) {
	var packs []*schema.Pack
	if stored.Position != 0 {
		if err := json.Unmarshal(stored.Body, &packs); err != nil {
			return nil, fmt.Errorf("read the packs in the ledger: %w", err)
		}
	}
	return schema.Compose(packs)
}

// PackPolicy says which changes of packs the operator has agreed to.
type PackPolicy struct {
	// Revert puts packs in force that others have superseded.
	Revert bool
	// DropStranded deletes the tuples that the new packs have no place for.
	DropStranded bool
}

// UsePacks puts a set of packs in force, and reports whether it is. One that has been superseded is left
// out unless the policy says otherwise, so that an old replica that restarts cannot undo a rollout.
func (s *Service) UsePacks(ctx context.Context, set *schema.Set, policy PackPolicy) (inForce bool, err error) {
	for {
		stored, err := s.Ledger.Packs(ctx)
		if err != nil {
			return false, err
		}
		position := stored.Position
		if stored.Digest != set.Digest {
			superseded, err := s.Ledger.HadPacks(ctx, set.Digest)
			if err != nil {
				return false, err
			}
			if superseded && !policy.Revert {
				current, err := s.Reload(ctx)
				return err == nil && current.Digest == set.Digest, err
			}
			if position, err = s.changePacks(ctx, stored, set, policy); errors.Is(err, ledger.ErrPacksChanged) {
				continue
			} else if err != nil {
				return false, err
			}
		}
		s.catalog.Store(&Catalog{Set: set, Position: position})
		s.Tracker.Acknowledge(position)
		return true, nil
	}
}

func (s *Service) changePacks(ctx context.Context, stored ledger.Packs, set *schema.Set, policy PackPolicy) (int64, error) {
	old, err := composeStored(stored)
	if err != nil {
		return 0, err
	}
	schemas := model.Change{From: old.Model, To: set.Model}
	if err := schemas.Check(); err != nil {
		return 0, err
	}
	body, err := json.Marshal(set.Packs)
	if err != nil {
		return 0, err
	}
	change := ledger.PackChange{
		From: stored.Position, Digest: set.Digest, Body: body, Schema: set.Model.Text, Drop: schemas.Dropped(),
		Fits:       func(g tuples.Grant) bool { return set.Model.CheckGrant(g) == nil },
		Obstructs:  schemas.Obstructs,
		OldMirrors: old.Rules.Mirrors(), NewMirrors: set.Rules.Mirrors(), DropStranded: policy.DropStranded,
	}
	defer s.Committed()
	return s.Ledger.ChangePacks(ctx, change)
}
