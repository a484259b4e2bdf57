package intake

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/relayd/relayd/internal/fault"
	"github.com/relayd/relayd/internal/sync/event"
	"github.com/relayd/relayd/internal/sync/ledger"
	"github.com/relayd/relayd/internal/tuples"
)

// ReconcileOptions say what a snapshot stands for, and what to do about the differences.
type ReconcileOptions struct {
	// AsOf is a time such that the snapshot holds every change stamped before it.
	AsOf time.Time
	// The scope is the tuples on resources of the types of Packs (or of all packs), narrowed to Types.
	Packs, Types []string

	Apply, AllowMassDeletion bool
	// Limit bounds the differences of each kind that are listed.
	Limit int
}

// A Reconciler takes a snapshot one event at a time. It is not safe for concurrent use.
type Reconciler struct {
	service *Service
	catalog *Catalog
	plan    ledger.Reconciliation
	events  int
}

// NewReconciler checks the options, before any of the snapshot is read.
func (s *Service) NewReconciler(ctx context.Context, from Sender, o ReconcileOptions) (*Reconciler, error) {
	now := s.Now()
	switch {
	case o.AsOf.IsZero():
		return nil, fault.Fieldf("as_of", "is required: a time such that the snapshot holds every change stamped before it")
	case o.AsOf.After(now.Add(MaxClockSkew)):
		return nil, fault.Fieldf("as_of", "%s is ahead of this server's clock (%s)", o.AsOf.Format(time.RFC3339), now.UTC().Format(time.RFC3339))
	case o.AsOf.After(now):
		o.AsOf = now // or the revocations until then would be stale
	}
	catalog, err := s.Reload(ctx)
	if err != nil {
		return nil, err
	}
	scope, err := scopeOf(catalog, o.Packs, o.Types)
	if err != nil {
		return nil, err
	}
	return &Reconciler{service: s, catalog: catalog, plan: ledger.Reconciliation{
		Snapshot: &ledger.Snapshot{}, AsOf: o.AsOf, Scope: scope, Actor: from.Actor,
		Apply: o.Apply, AllowMassDeletion: o.AllowMassDeletion, Limit: o.Limit,
	}}, nil
}

func scopeOf(c *Catalog, packs, types []string) (scope []tuples.Relation, err error) {
	for _, name := range packs {
		if _, known := c.Definitions[name]; !known {
			return nil, fault.Fieldf("packs", "no pack %q is in force; there are %s", name, strings.Join(slices.Sorted(maps.Keys(c.Definitions)), ", "))
		}
	}
	inPacks := func(typ string) bool {
		return len(packs) == 0 || slices.ContainsFunc(packs, func(pack string) bool { return slices.Contains(c.Definitions[pack], typ) })
	}
	if len(types) == 0 {
		types = slices.DeleteFunc(c.Model.TypeNames(), func(typ string) bool { return !inPacks(typ) })
	}
	mirrors := c.Rules.Mirrors().Sources()
	for _, name := range slices.Compact(slices.Sorted(slices.Values(types))) {
		typ, err := c.Model.Type(name)
		if err != nil {
			return nil, fault.In("types", err)
		}
		if !inPacks(name) {
			return nil, fault.Fieldf("types", "%s is not a type of %s", name, strings.Join(packs, " or "))
		}
		for _, relation := range typ.Relations {
			kind := tuples.Relation{Type: name, Name: relation}
			if _, isMirror := mirrors[kind]; !isMirror {
				scope = append(scope, kind)
			}
		}
	}
	if len(scope) == 0 {
		return nil, fault.Fieldf("types", "no tuple has %s as its resource; name the types that have the relations", strings.Join(types, " or "))
	}
	return scope, nil
}

// Add takes the next event of the snapshot. After an error the snapshot is incomplete, and must be given up.
func (r *Reconciler) Add(d event.Delivery) error {
	if d.Err != nil {
		return d.Err
	}
	effect, err := r.catalog.Rules.Map(d.Event)
	if err != nil {
		return err
	}
	// Times only order the snapshot's events among themselves. All of it counts as of one moment.
	at := d.Event.Time
	if at.IsZero() {
		at = r.plan.AsOf
	}
	r.events++
	r.plan.Snapshot.Add(effect, tuples.NewVersion(at, d.Event.Sequence, int64(r.events)))
	return nil
}

// Events counts the events so far.
func (r *Reconciler) Events() int { return r.events }

// Finish compares the whole snapshot with the ledger. If it mends, it returns once that is visible.
func (r *Reconciler) Finish(ctx context.Context) (ledger.Report, error) {
	s := r.service
	if r.plan.Apply {
		if err := s.awaitFirstView(ctx); err != nil {
			return ledger.Report{}, err
		}
	}
	r.plan.Basis = s.basis(r.catalog)
	report, err := s.Ledger.Reconcile(ctx, r.plan)
	if errors.Is(err, ledger.ErrPacksChanged) {
		return report, errors.New("the packs changed while the snapshot was read; nothing was changed, so send it again")
	}
	if err != nil || !r.plan.Apply {
		return report, err
	}
	s.Committed()
	// The entry may be far larger than any batch of events, so only the caller bounds this wait.
	if err = s.await(ctx, report.Position); err == nil {
		err = s.acknowledge(ctx, report.Position)
	}
	if err != nil {
		return report, fmt.Errorf("the reconciliation is committed, but not yet visible: %w", err)
	}
	return report, nil
}
