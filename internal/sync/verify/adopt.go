package verify

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/relayd/relayd/internal/engine"
	"github.com/relayd/relayd/internal/fault"
	"github.com/relayd/relayd/internal/sync/ledger"
	"github.com/relayd/relayd/internal/tuples"
)

const (
	adoptBatch   = 10_000
	unfitSamples = 5
)

// sortOut parts the extra tuples into those that the ledger can hold, and reasons why it cannot hold others.
func sortOut(found survey) (fit []tuples.Grant, unfit []error) {
	rules := found.catalog.Rules
	sources := rules.Mirrors().Sources()
	var mirrors []tuples.Tuple
	explained := map[tuples.Tuple]bool{}
	for _, h := range found.Extra {
		t, err := tuples.ParseKey(h.Key)
		if _, isMirror := sources[t.Kind()]; err == nil && isMirror {
			mirrors = append(mirrors, t)
			continue
		}
		g := tuples.Grant{Tuple: t, Condition: h.Condition}
		if err != nil {
			err = errors.New("an ID has = and two hex digits in it, which relayd would read as another ID")
		} else {
			err = rules.CheckAdd(g)
		}
		if err != nil {
			unfit = append(unfit, fmt.Errorf("%s: %w", engine.StoredTuple(h.Key), err))
			continue
		}
		fit = append(fit, g)
		for mirror := range rules.Mirrors().Of(t) {
			explained[mirror] = true
		}
	}
	for _, t := range mirrors {
		if !explained[t] {
			unfit = append(unfit, fmt.Errorf("%s: it mirrors %s, and there is no such tuple", t, sources[t.Kind()]))
		}
	}
	return fit, unfit
}

func refuseUnfit(unfit []error) error {
	var samples []string
	for _, err := range unfit[:min(len(unfit), unfitSamples)] {
		samples = append(samples, err.Error())
	}
	return fault.New(fault.Refused, "%d of SpiceDB's tuples cannot be adopted, such as:\n  %s\nNothing was changed. To delete these and adopt the others, ask for a repair as well",
		len(unfit), strings.Join(samples, "\n  "))
}

// adopt commits the extra tuples as older than every event, and compares again. So one that an event has
// removed, before or after, stays removed: moving in loses no revocation.
func (r *repairer) adopt(ctx context.Context, found *survey, actor string) (adopted int, err error) {
	fit, _ := sortOut(*found)
	mirrors := found.catalog.Rules.Mirrors()
	sources := mirrors.Sources()
	for grants := range slices.Chunk(fit, adoptBatch) {
		receipt, err := r.Ledger.Commit(ctx, ledger.Batch{
			Basis: ledger.Basis{Packs: found.Packs, Mirrors: mirrors},
			Events: []ledger.Event{{
				Identity: ledger.Identity{Source: "relayd", ID: rand.Text()}, Type: "relayd.tuples.adopted",
				Time: time.Unix(0, 0), Actor: actor, Effect: tuples.Effect{Adds: grants},
			}},
		})
		if err != nil {
			return adopted, err
		}
		for _, change := range receipt.Changes[0] {
			if _, isMirror := sources[change.Kind()]; !isMirror {
				adopted++
			}
		}
	}
	return adopted, r.compare(ctx, found, noneOwed)
}
