package ledger

import (
	"context"
	"crypto/rand"
	"embed"
	"fmt"
	"io/fs"
	"strings"

	"github.com/relayd/relayd/internal/database"
)

// Format is the version of the ledger's tables. The scripts in format/N take format N-1 to N, in the
// order of their names. A released folder never changes.
const Format = 1

//go:embed format
var formats embed.FS

func migrate(ctx context.Context, db database.DB) error {
	return db.Write(ctx, func(tx database.Tx) error {
		if err := tx.Script(`CREATE TABLE IF NOT EXISTS relayd_format (version BIGINT PRIMARY KEY);`); err != nil {
			return err
		}
		var found int64
		if _, err := database.One(tx, `SELECT coalesce(max(version), 0) FROM relayd_format`, nil, &found); err != nil {
			return err
		}
		if found > Format {
			return fmt.Errorf("its format is %d, and this relayd knows formats up to %d; run a newer relayd", found, Format)
		}
		for version := found + 1; version <= Format; version++ {
			if err := upgrade(tx, version); err != nil {
				return fmt.Errorf("upgrade to format %d: %w", version, err)
			}
		}
		if found > 0 {
			return nil
		}
		_, err := tx.Exec(`INSERT INTO relayd_state VALUES (1, $1, 0, 0, 0, 0, $2, $2)`, NewStoreID(), []byte{})
		return err
	})
}

func upgrade(tx database.Tx, version int64) error {
	names, err := fs.Glob(formats, fmt.Sprintf("format/%d/*.sql", version))
	if err != nil {
		return err
	}
	for _, name := range names {
		script, err := formats.ReadFile(name)
		if err == nil {
			err = tx.Script(string(script))
		}
		if err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
	}
	_, err = tx.Exec(`INSERT INTO relayd_format VALUES ($1)`, version)
	return err
}

// NewStoreID makes an identity for a store, from 80 random bits.
func NewStoreID() string { return strings.ToLower(rand.Text()[:16]) }
