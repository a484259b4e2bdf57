package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"slices"

	v1 "github.com/authzed/authzed-go/proto/authzed/api/v1"
)

// The shape of the help desks.
const (
	desks              = 10
	departmentsPerDesk = 20
	staffPerDesk       = 200
	dialoguesPerDesk   = 3000
)

// deskEvents has settings on at every other desk, one person in twenty disabled, and two dialogues in
// three closed, so that each of the pack's exclusions decides some answers.
func deskEvents(yield func([]byte) bool) {
	more := true
	emit := func(eventType, format string, args ...any) {
		more = more && yield(cloudEvent(eventType, fmt.Sprintf(format, args...)))
	}
	random := rand.New(rand.NewPCG(3, 4))
	for desk := range desks {
		emit("desk.setting_set", `{"id":%d,"setting":"hide_anothers_chats","enabled":%t}`, desk, desk%2 == 1)
		for i := range departmentsPerDesk {
			emit("department.saved", `{"id":%d,"desk":%d}`, desk*departmentsPerDesk+i, desk)
		}
		for i := range staffPerDesk {
			staff, department, role := desk*staffPerDesk+i, desk*departmentsPerDesk+i%departmentsPerDesk, "agent"
			if i < departmentsPerDesk {
				role = "supervisor"
				emit("department.supervisor_added", `{"id":%d,"user":%d}`, department, staff)
			}
			emit("staff.saved", `{"id":%d,"desk":%d,"role":%q}`, staff, desk, role)
			emit("department.member_added", `{"id":%d,"user":%d}`, department, staff)
			if random.IntN(20) == 0 {
				emit("staff.disabled", `{"id":%d}`, staff)
			}
		}
		for i := range dialoguesPerDesk {
			emit("dialogue.saved", `{"id":%d,"desk":%d,"assignee":%d}`, desk*dialoguesPerDesk+i, desk, desk*staffPerDesk+random.IntN(staffPerDesk))
			if i%3 != 0 {
				emit("dialogue.closed", `{"id":%d}`, desk*dialoguesPerDesk+i)
			}
		}
	}
}

// departments measures the built-in pack with the most exclusions. SpiceDB gets the tuples that relayd
// made, and relayd's answers are what SpiceDB's are held to.
func (b *bench) departments(ctx context.Context, t *table) error {
	dir, err := os.MkdirTemp(b.dir, "relayd-")
	if err != nil {
		return err
	}
	r, err := b.startRelayd(ctx, dir, "--pack", "departments")
	if err != nil {
		return err
	}
	defer r.stop()
	if _, _, err := load(ctx, deskEvents, loadBatch, 4, r.send); err != nil {
		return err
	}
	schema, tuples, err := r.export(ctx)
	if err != nil {
		return err
	}
	t.tuples = len(tuples) - 1 // the cursor
	s, err := b.startSpiceDB(ctx, schema, slices.Values(tuples))
	if err != nil {
		return err
	}
	defer s.stop()
	checks, lists, err := deskProbes(ctx, r)
	if err = errors.Join(err, r.settle()); err != nil {
		return err
	}
	anyCheck := func(random *rand.Rand) func() probe {
		return func() probe { return checks[random.IntN(len(checks))] }
	}
	anyList := func(random *rand.Rand) listProbe { return lists[random.IntN(len(lists))] }
	for i, system := range []system{r, s} {
		col := t.column([]string{ofRelayd, ofSpiceDB}[i])
		col.measure(rowChecks, func() (float64, error) { return b.checkRate(ctx, system.check, anyCheck) })
		col.measure(rowOneCheck, func() (float64, error) { return b.checkTime(ctx, system.check, anyCheck) })
		col.measure("First 100 of the live dialogues, ms", func() (float64, error) { return b.listTime(ctx, system, anyList, 100) })
		col.measure("All 1,000 of them, ms", func() (float64, error) { return b.listTime(ctx, system, anyList, 0) })
		err = errors.Join(err, col.err)
	}
	return err
}

// deskProbes asks about dialogues of the person's own desk, and lists them where others' are not hidden.
func deskProbes(ctx context.Context, r *relayd) (checks []probe, lists []listProbe, err error) {
	random := rand.New(rand.NewPCG(5, 6))
	for len(checks) < 20_000 && err == nil {
		staff := random.IntN(desks * staffPerDesk)
		desk := staff / staffPerDesk
		p := probe{question: question{
			name("", staff), []string{"view", "view_history"}[random.IntN(2)], "dialogue", name("", desk*dialoguesPerDesk+random.IntN(dialoguesPerDesk)),
		}}
		p.allowed, err = r.check(ctx, p.question)
		if checks = append(checks, p); p.allowed && p.permission == "view" && desk%2 == 0 && len(lists) < 200 {
			l := listProbe{question: question{user: p.user, permission: "view", resourceType: "dialogue"}}
			l.ids, err = r.list(ctx, l.question, 0)
			lists = append(lists, l)
		}
	}
	return checks, lists, err
}

// export reads the schema and tuples through the SpiceDB API that relayd serves.
func (r *relayd) export(ctx context.Context) (schema string, tuples []*v1.Relationship, err error) {
	read, err := v1.NewSchemaServiceClient(r.conn).ReadSchema(ctx, &v1.ReadSchemaRequest{})
	if err != nil {
		return "", nil, err
	}
	stream, err := v1.NewPermissionsServiceClient(r.conn).ExportBulkRelationships(ctx, &v1.ExportBulkRelationshipsRequest{})
	for err == nil {
		var batch *v1.ExportBulkRelationshipsResponse
		if batch, err = stream.Recv(); errors.Is(err, io.EOF) {
			return read.GetSchemaText(), tuples, nil
		}
		tuples = append(tuples, batch.GetRelationships()...)
	}
	return "", nil, err
}
