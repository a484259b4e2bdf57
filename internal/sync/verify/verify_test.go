package verify_test

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	v1 "github.com/authzed/authzed-go/proto/authzed/api/v1"
	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"
	"google.golang.org/grpc"

	"github.com/relayd/relayd/internal/engine"
	"github.com/relayd/relayd/internal/fault"
	"github.com/relayd/relayd/internal/node"
	"github.com/relayd/relayd/internal/node/nodetest"
	"github.com/relayd/relayd/internal/sync/event"
	"github.com/relayd/relayd/internal/sync/intake"
	"github.com/relayd/relayd/internal/sync/ledger"
	"github.com/relayd/relayd/internal/sync/verify"
	"github.com/relayd/relayd/internal/tuples"
)

const (
	ana = "doc:a#viewer@user:ana"
	bo  = "doc:a#viewer@user:bo"
)

func TestDriftIsFoundAndRepaired(t *testing.T) {
	onEveryStore(t, func(t *testing.T, s *site) {
		s.Write(ana, bo, "doc:a#banned@user:bo", "doc:a b#folder@folder:f")
		s.Send(nodetest.Event("doc.shared_under", "", `{"id":"a","user":"cy","most":9007199254740993}`))
		s.editSchema(func(text string) string { return text + "\n" + foreignSchema })
		s.tamper("other/thing:x#owner@user:ana")
		clean := s.verify(verify.Options{Repair: true})
		require.True(t, clean.Matches())
		require.False(t, clean.Repaired)
		require.Equal(t, []int{6, 6, 1}, []int{clean.LedgerTuples, clean.SpiceDBTuples, clean.ForeignTuples})

		s.editSchema(func(text string) string {
			return strings.Replace(text, "permission view = viewer - banned", "relation old: user\npermission view = viewer + old", 1)
		})
		s.tamper("-doc:a#banned@user:bo", "doc:a#old@user:eve", "doc:=41#viewer@user:eve", ana+"[expiration:2999-01-01T00:00:00Z]")
		for _, options := range []verify.Options{{}, {Repair: true}} {
			report := s.verify(options)
			require.Equal(t, options.Repair, report.Matches())
			require.Equal(t, []string{"doc"}, report.Definitions)
			require.Equal(t, []string{"extra doc:=41#viewer@user:eve", "extra doc:a#old@user:eve", "missing doc:a#banned@user:bo", "changed " + ana}, listed(report))
		}
		after := s.verify(verify.Options{})
		require.True(t, after.Matches())
		require.Equal(t, 1, after.ForeignTuples)
		require.False(t, s.Allowed("user:bo", "view", "doc:a"))
		require.True(t, s.Allowed("user:ana", "view", "doc:a"))
	})
}

func TestEventsInFlightAreNoDifferenceAndOutliveARepair(t *testing.T) {
	onEveryStore(t, func(t *testing.T, s *site) {
		var sender errgroup.Group
		var stop atomic.Bool
		defer stop.Store(true)
		last := 0
		sender.Go(func() (err error) {
			for err == nil && !stop.Load() {
				last++
				e := nodetest.Event("doc.viewers_set", "", fmt.Sprintf(`{"id":"a","users":["u%d"]}`, last))
				// A slow repair may outlast a sender's patience, and then it sends again.
				for again := true; again; again = strings.Contains(fmt.Sprint(err), "a repair is under way") {
					_, err = s.Intake.Submit(t.Context(), intake.Sender{}, []event.Delivery{e})
				}
			}
			return err
		})
		for range 5 {
			report := s.verify(verify.Options{})
			require.True(t, report.Matches(), "%+v", report)
		}
		s.tamper("doc:b#viewer@user:eve")
		require.True(t, s.verify(verify.Options{Repair: true}).Repaired)
		stop.Store(true)
		require.NoError(t, sender.Wait())
		require.Equal(t, []string{fmt.Sprint("doc:a#viewer@user:u", last)}, s.Tuples())
	})
}

func TestAdoptionLosesNoRevocation(t *testing.T) {
	onEveryStore(t, func(t *testing.T, s *site) {
		s.tamper(ana, bo, "doc:b#viewer@user:cy", "doc:a#folder@folder:f", "folder:g#doc@doc:a")
		s.Write("-" + bo)
		_, err := s.Verify(t.Context(), verify.Options{Adopt: true})
		require.ErrorContains(t, err, "folder:g#doc@doc:a: it mirrors doc#folder")
		require.Equal(t, fault.Refused, fault.KindOf(err))

		s.tamper("-folder:g#doc@doc:a")
		require.Equal(t, 3, s.verify(verify.Options{Adopt: true}).Adopted)
		require.Equal(t, []string{"doc:a#folder@folder:f", ana, "doc:b#viewer@user:cy", "folder:f#doc@doc:a"}, s.Tuples())

		// An event from the backlog, older than the adoption.
		require.Equal(t, []ledger.Outcome{ledger.Applied}, s.Send(nodetest.Event("doc.viewers_set", "2020-01-01T00:00:00Z", `{"id":"b","users":[]}`)))
		require.False(t, s.Allowed("user:cy", "view", "doc:b"))
		require.True(t, s.Allowed("user:ana", "view", "doc:a"))
	})
}

func TestSpiceDBIsWipedUnderARunningServer(t *testing.T) {
	onEveryStore(t, func(t *testing.T, s *site) {
		s.Write(ana)
		s.forgetEntries()
		for _, typ := range []string{"doc", "relayd/cursor"} {
			_, err := s.Engine.Client.DeleteRelationships(t.Context(), &v1.DeleteRelationshipsRequest{RelationshipFilter: &v1.RelationshipFilter{ResourceType: typ}})
			require.NoError(t, err)
		}
		s.requireDown("verify --repair")
		s.requireRepair("wiped or restored", ana)
	})
}

func TestSpiceDBIsWipedWithItsSchema(t *testing.T) {
	s := newSite(t, "")
	s.Write(ana)
	s.forgetEntries()
	s.whileStopped(func() { require.NoError(t, os.Remove(filepath.Join(s.store.DataDir, node.SpiceDBFile))) })
	s.requireDown("verify --repair")
	s.requireRepair("wiped or restored", ana)
}

func TestSpiceDBIsRestored(t *testing.T) {
	s := newSite(t, "")
	s.Write(ana, bo)
	restore := s.copyOf(node.SpiceDBFile)
	s.Write("-" + bo)

	restore(s)
	require.True(t, s.verify(verify.Options{}).Matches(), "the entries bring it up to date")
	require.Equal(t, []string{ana}, s.Tuples())

	s.forgetEntries()
	restore(s)
	s.requireDown("verify --repair")
	s.requireRepair("wiped or restored", ana)
}

func TestTheLedgerIsRestored(t *testing.T) {
	s := newSite(t, "")
	s.Write(ana)
	restore := s.copyOf(node.LedgerFile)
	s.Write(bo)
	s.Write("doc:b#viewer@user:bo")
	lost := s.copyOf(node.SpiceDBFile)
	restore(s)
	s.requireDown("older copy")
	_, err := s.Intake.Submit(t.Context(), intake.Sender{}, []event.Delivery{nodetest.Event("doc.viewers_set", "", `{"id":"a","users":[]}`)})
	require.ErrorIs(t, err, ledger.ErrBehind, "an event must not be acknowledged because SpiceDB holds its position")
	s.requireRepair("older copy", ana)

	lost(s)
	s.requireDown("verify --repair")
}

func TestTheLedgerIsRestoredWhileAnEntryIsHalfApplied(t *testing.T) {
	s := newSite(t, "")
	s.Write(ana)
	restore := s.copyOf(node.LedgerFile)
	settled, _, err := s.Engine.HeadCursor(t.Context())
	require.NoError(t, err)
	s.Write(bo)
	whole, _, err := s.Engine.HeadCursor(t.Context())
	require.NoError(t, err)
	half := whole
	half.Position, half.Part, half.Epoch = settled.Position, 2, whole.Epoch+1
	restore(s)
	_, err = s.Engine.Write(t.Context(), whole, half, nil)
	require.NoError(t, err)
	s.whileStopped(func() {})

	// The revocation takes the lost entry's position, and its one step would count as done.
	_, err = s.Intake.Submit(t.Context(), intake.Sender{}, []event.Delivery{nodetest.Event("doc.viewers_set", "", `{"id":"a","users":[]}`)})
	require.ErrorContains(t, err, "older copy")
	s.requireDown("older copy")
	require.True(t, s.verify(verify.Options{Repair: true}).Repaired)
	require.False(t, s.Allowed("user:bo", "view", "doc:a"))
}

func TestSpiceDBIsRestoredToEarlierPacks(t *testing.T) {
	const wiki, readers = "definition wiki { relation reader: team#member; }\n", "wiki:w#reader@team:t#member"
	s := newSite(t, "")
	s.usePacks(wiki + "definition team { relation member: user; }\ndefinition note { relation owner: user; }")
	s.Write(readers, "note:n#owner@user:ana")
	restore := s.copyOf(node.SpiceDBFile)
	s.usePacks(wiki + "definition team { relation staff: user; permission member = staff; }")
	s.forgetEntries()
	restore(s)
	require.Equal(t, []string{"extra note:n#owner@user:ana"}, listed(s.verify(verify.Options{})))
	s.requireRepair("wiped or restored", readers)
	existing, err := s.Engine.ReadModel(t.Context())
	require.NoError(t, err)
	require.NotContains(t, existing.TypeNames(), "note")
}

func TestSpiceDBIsAnotherLedgers(t *testing.T) {
	s, other := newSite(t, ""), newSite(t, "")
	s.Write(ana)
	other.Write(bo)
	other.copyOf(node.SpiceDBFile)(s)
	s.requireDown("another ledger")
	_, err := s.Intake.Write(t.Context(), intake.Sender{}, tuples.Effect{Adds: []tuples.Grant{{Tuple: nodetest.Tuple(t, bo)}}})
	require.ErrorContains(t, err, "cannot be brought up to date: SpiceDB holds the tuples of another ledger")
	s.requireRepair("another ledger", ana)
}

// A fuse lets some writes through to SpiceDB, and fails the rest.
type fuse struct {
	grpc.ClientConnInterface
	writes int
}

func (f *fuse) Invoke(ctx context.Context, method string, request, response any, options ...grpc.CallOption) error {
	if method == v1.PermissionsService_WriteRelationships_FullMethodName {
		if f.writes--; f.writes < 0 {
			return errors.New("SpiceDB is away")
		}
	}
	return f.ClientConnInterface.Invoke(ctx, method, request, response, options...)
}

func TestNothingAnswersFromHalfARepair(t *testing.T) {
	s := newSite(t, "")
	s.Write(ana, bo)
	s.tamper("-"+ana, "-"+bo, "doc:b#viewer@user:eve")
	// One tuple fits in a write, and the fuse blows between the two that are missing.
	small := engine.New(&fuse{ClientConnInterface: s.Engine.Conn, writes: 4}, 3, nil)
	service := verify.Service{Ledger: s.Ledger, Engine: small, Tracker: s.Tracker, Intake: s.Intake, Life: t.Context()}
	_, err := service.Verify(t.Context(), verify.Options{Repair: true})
	require.ErrorContains(t, err, "the repair stopped")
	s.requireDown("interrupted")

	s.whileStopped(func() {})
	s.requireDown("interrupted")
	require.Equal(t, []string{"missing " + bo}, listed(s.verify(verify.Options{})))
	s.requireRepair("interrupted", ana, bo)
}
