package main

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"
)

// The columns of the main table.
const (
	ofRelayd        = "relayd, SQLite"
	ofSpiceDB       = "SpiceDB, PostgreSQL"
	ofOpenFGA       = "OpenFGA, PostgreSQL"
	ofOpenFGASQLite = "OpenFGA, SQLite"
	ofNothing       = "gRPC that does nothing"
)

// The rows of the tables.
const (
	rowChecks      = "Checks a second, 16 clients"
	rowSkewed      = "Checks a second, skewed and half allowed"
	rowDuring      = "Checks a second during steady writes"
	rowWritesTaken = "Steady writes taken a second, of 500"
	rowREST        = "Checks a second over REST"
	rowOneCheck    = "One check, ms"
	rowFirstPage   = "First 100 of 2,400, ms"
	rowFirstOfMany = "First 100 of 40,000, ms"
	rowList        = "List of 2,400, ms"
	rowLongList    = "List of 40,000, ms"
	rowLoad        = "Tuples loaded a second, in batches of 1,000"
	rowLoadMemory  = "Peak memory during that load, MB"
	rowMemory      = "Peak memory of the server process, MB"
	rowIndexBytes  = "Bytes of index a tuple"
	rowReady       = "Start until ready, s"
	rowIndexed     = "Start until the index answers, s"
	rowByIndex     = "Answers given by the index, %"
)

// compare measures every system on one size of the data, one after the other.
func (b *bench) compare(ctx context.Context, c *clinic, t *table) error {
	for _, run := range []func(context.Context, *clinic, *table) error{b.runRelayd, b.runSpiceDB, b.runOpenFGA, b.runOpenFGAOnSQLite} {
		if err := run(ctx, c, t); err != nil || b.alone {
			return err
		}
	}
	return nil
}

// questions measures what every system does. It ends with the writes, which change the lists.
func (b *bench) questions(ctx context.Context, s system, c *clinic, col *column) {
	if _, measured := col.values[rowChecks]; !measured {
		col.measure(rowChecks, func() (float64, error) { return b.checkRate(ctx, s.check, c.uniform) })
	}
	col.measure(rowSkewed, func() (float64, error) { return b.checkRate(ctx, s.check, c.skewed) })
	col.measure(rowOneCheck, func() (float64, error) { return b.checkTime(ctx, s.check, c.uniform) })
	if _, unpaged := s.(*openFGA); !unpaged {
		col.measure(rowFirstPage, func() (float64, error) { return b.listTime(ctx, s, c.memberList, 100) })
		col.measure(rowFirstOfMany, func() (float64, error) { return b.listTime(ctx, s, c.adminList, 100) })
	}
	if col.name != ofOpenFGASQLite { // there a list takes from seconds to minutes
		col.measure(rowList, func() (float64, error) { return b.listTime(ctx, s, c.memberList, 0) })
		col.measure(rowLongList, func() (float64, error) { return b.listTime(ctx, s, c.adminList, 0) })
	}
	col.measure(rowWritesTaken, func() (float64, error) {
		return steadily(ctx, func(n int) error { return s.write(ctx, []fact{c.churn(n)}) }, func() {
			col.measure(rowDuring, func() (float64, error) { return b.checkRate(ctx, s.check, c.uniform) })
		})
	})
}

func (b *bench) runRelayd(ctx context.Context, c *clinic, t *table) error {
	dir, err := os.MkdirTemp(b.dir, "relayd-")
	if err != nil {
		return err
	}
	r, err := b.startRelayd(ctx, dir, "--pack", "pack")
	if err != nil {
		return err
	}
	col := t.column(ofRelayd)
	col.measure(rowLoad, func() (rate float64, err error) {
		t.tuples, rate, err = load(ctx, c.facts(), loadBatch, 4, r.write)
		return rate, err
	})
	err = errors.Join(col.err, r.settle())
	col.measure(rowLoadMemory, r.peakMegabytes)
	if r.stop(); err != nil {
		return err
	}
	return b.measureRelayd(ctx, dir, c, t)
}

// measureRelayd starts relayd on a loaded store, and removes the store at the end.
func (b *bench) measureRelayd(ctx context.Context, dir string, c *clinic, t *table) error {
	nothing, err := b.startNothing(ctx)
	if err != nil {
		return err
	}
	defer nothing.stop()
	r, err := b.startRelayd(ctx, dir, "--pack", "pack")
	if err != nil {
		return err
	}
	defer r.stop()
	col := t.column(ofRelayd)
	col.measure(rowReady, func() (float64, error) { return r.ready.Seconds(), nil })
	col.measure(rowIndexed, func() (float64, error) {
		took, err := r.awaitIndex(ctx, c.probe(0, 0).question)
		return took.Seconds(), errors.Join(err, r.settle())
	})
	col.measure(rowIndexBytes, func() (float64, error) {
		size, err := r.metric(ctx, "relayd_index_bytes")
		if err == nil && size == 0 {
			err = errors.New("relayd reports no index size")
		}
		return size / float64(t.tuples), err
	})
	b.alternate(ctx, r, nothing, c, t)
	col.measure(rowREST, func() (float64, error) { return b.checkRate(ctx, r.checkOverREST, c.uniform) })
	b.questions(ctx, r, c, col)
	col.measure(rowMemory, r.peakMegabytes)
	col.measure(rowByIndex, func() (float64, error) { return 100 - 100*float64(r.bySpiceDB.Load())/float64(r.answers.Load()), nil })
	r.stop()
	return errors.Join(col.err, t.column(ofNothing).err, os.RemoveAll(dir))
}

// alternate takes relayd and the server that does nothing in turns, and keeps the median of three for
// each, since their ratio is close to one and a noisy moment would swing it.
func (b *bench) alternate(ctx context.Context, r, nothing *relayd, c *clinic, t *table) {
	var ours, floor []float64
	var oursErr, floorErr error
	for range 3 {
		rate, err := b.checkRate(ctx, r.check, c.uniform)
		ours, oursErr = append(ours, rate), errors.Join(oursErr, err)
		rate, err = b.checkRate(ctx, nothing.check, c.deniedOnly)
		floor, floorErr = append(floor, rate), errors.Join(floorErr, err)
	}
	slices.Sort(ours)
	slices.Sort(floor)
	t.column(ofRelayd).measure(rowChecks, func() (float64, error) { return ours[1], oursErr })
	t.column(ofNothing).measure(rowChecks, func() (float64, error) { return floor[1], floorErr })
	t.column(ofNothing).measure(rowOneCheck, func() (float64, error) { return b.checkTime(ctx, nothing.check, c.deniedOnly) })
}

func (b *bench) runSpiceDB(ctx context.Context, c *clinic, t *table) error {
	schema, err := os.ReadFile("pack/schema.zed")
	if err != nil {
		return err
	}
	s, err := b.startSpiceDB(ctx, string(schema), c.relationships)
	if err != nil {
		return err
	}
	defer s.stop()
	col := t.column(ofSpiceDB)
	b.questions(ctx, s, c, col)
	col.measure(rowMemory, s.peakMegabytes)
	return col.err
}

func (b *bench) runOpenFGA(ctx context.Context, c *clinic, t *table) error {
	database, err := b.postgres.newDatabase(ctx)
	if err != nil {
		return err
	}
	return b.measureOpenFGA(ctx, "postgres", database, c, t.column(ofOpenFGA), func(o *openFGA, _ *column) error {
		return errors.Join(o.copyInto(ctx, database, c.facts()), analyse(ctx, database))
	})
}

func (b *bench) runOpenFGAOnSQLite(ctx context.Context, c *clinic, t *table) error {
	dir, err := os.MkdirTemp(b.dir, "openfga-")
	if err != nil {
		return err
	}
	file := filepath.Join(dir, "openfga.db")
	return b.measureOpenFGA(ctx, "sqlite", "file:"+file, c, t.column(ofOpenFGASQLite), func(o *openFGA, col *column) error {
		col.measure(rowLoad, func() (float64, error) {
			_, rate, err := load(ctx, c.facts(), loadBatch, 4, o.write)
			return rate, err
		})
		return analyseSQLite(ctx, file)
	})
}

func (b *bench) measureOpenFGA(ctx context.Context, engine, uri string, c *clinic, col *column, fill func(*openFGA, *column) error) error {
	o, err := b.startOpenFGA(ctx, engine, uri)
	if err != nil {
		return err
	}
	defer o.stop()
	if err := fill(o, col); err != nil {
		return err
	}
	b.questions(ctx, o, c, col)
	col.measure(rowMemory, o.peakMegabytes)
	return col.err
}
