package auth

import (
	"context"
	"fmt"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/relayd/relayd/internal/database"
	"github.com/relayd/relayd/internal/fault"
)

// Limits on stored keys.
const (
	// MaxKeys bounds the keys in force, which every replica reads each second.
	MaxKeys = 10_000
	// MaxKeyName is in bytes.
	MaxKeyName = 200
)

// A Key describes a stored key. Times that do not apply are zero.
type Key struct {
	ID, Name                  string
	Scopes                    []Scope
	CreatedBy                 string
	Created, Expires, Revoked time.Time

	hash digest
}

// liveKeys is the condition for keys in force at the time $1.
const liveKeys = `revoked = 0 AND (expires = 0 OR expires > $1)`

func checkName(name string) error {
	unprintable := func(r rune) bool { return !unicode.IsPrint(r) }
	if strings.TrimSpace(name) == "" || len(name) > MaxKeyName || !utf8.ValidString(name) || strings.ContainsFunc(name, unprintable) {
		return fault.Fieldf("name", "want 1 to %d bytes of printable text that says who holds the key", MaxKeyName)
	}
	return nil
}

// Create stores a key for the caller in ctx, and returns its secret, which is kept nowhere. Names may
// repeat, so that a key can overlap the one that replaces it. A zero expiry is never.
func (k *Keyring) Create(ctx context.Context, name string, scopeNames []string, expires time.Time) (Key, string, error) {
	if err := checkName(name); err != nil {
		return Key{}, "", err
	}
	scopes, err := ParseScopes(scopeNames)
	if err != nil {
		return Key{}, "", err
	}
	now := k.now().Truncate(time.Microsecond)
	var expiry int64
	if !expires.IsZero() {
		if expiry = expires.UnixMicro(); !expires.After(now) {
			return Key{}, "", fault.Fieldf("expires_at", "it has passed")
		}
	}
	id, secret := newSecret()
	key := Key{ID: id, Name: name, Scopes: scopes, CreatedBy: CallerOf(ctx).Name, Created: now, Expires: timeOf(expiry), hash: digestOf(secret)}
	err = k.db.Write(ctx, func(tx database.Tx) error {
		var live int64
		if _, err := database.One(tx, `SELECT count(*) FROM relayd_keys WHERE `+liveKeys, []any{now.UnixMicro()}, &live); err != nil {
			return err
		}
		if live >= MaxKeys {
			return fault.New(fault.Refused, "the limit of %d keys is reached; revoke some", MaxKeys)
		}
		_, err := tx.Exec(`INSERT INTO relayd_keys VALUES ($1, $2, $3, $4, $5, $6, $7, 0)`,
			id, name, strings.Join(ScopeNames(scopes), " "), key.hash[:], now.UnixMicro(), key.CreatedBy, expiry)
		return err
	})
	if err != nil {
		return Key{}, "", err
	}
	k.log.Info("made a key", "name", name, "id", id, "scopes", scopes, "by", key.CreatedBy)
	return key, secret, nil
}

// List returns the keys in force, or all that there have been, oldest first.
func (k *Keyring) List(ctx context.Context, all bool) (keys []Key, err error) {
	err = k.db.Read(ctx, func(tx database.Tx) error {
		if all {
			keys, err = selectKeys(tx, `TRUE`)
		} else {
			keys, err = selectKeys(tx, liveKeys, k.now().UnixMicro())
		}
		return err
	})
	return keys, err
}

// Revoke ends the key with an ID, or else the only key in force with that name. This replica refuses the
// key once Revoke returns, and every other within [MaxKeyStaleness]. Revoking an ID again is no error.
func (k *Keyring) Revoke(ctx context.Context, idOrName string) (key Key, err error) {
	if checkName(idOrName) != nil {
		return Key{}, fault.Fieldf("id", "give the ID or the name of a key")
	}
	now := k.now().UnixMicro()
	err = k.db.Write(ctx, func(tx database.Tx) error {
		if key, err = findKey(tx, idOrName, now); err != nil || !key.Revoked.IsZero() {
			return err
		}
		key.Revoked = timeOf(now)
		_, err = tx.Exec(`UPDATE relayd_keys SET revoked = $1 WHERE id = $2`, now, key.ID)
		return err
	})
	if err != nil {
		return Key{}, err
	}
	k.log.Info("revoked a key", "name", key.Name, "id", key.ID, "by", CallerOf(ctx).Name)
	if err := k.fetcher.refresh(ctx); err != nil {
		return Key{}, fmt.Errorf("the key is revoked, but may work for %s more: %w", MaxKeyStaleness, err)
	}
	return key, nil
}

func findKey(tx database.Tx, idOrName string, now int64) (Key, error) {
	id := idOrName
	if len(id) == keyLength && strings.HasPrefix(id, keyPrefix) { // the key itself, found where it should not be
		id = strings.ToValidUTF8(id[len(keyPrefix):][:idLength], "")
	}
	found, err := selectKeys(tx, `id = $1`, id)
	if err == nil && len(found) == 0 {
		found, err = selectKeys(tx, liveKeys+` AND name = $2`, now, idOrName)
	}
	switch {
	case err != nil:
		return Key{}, err
	case len(found) == 0:
		return Key{}, fault.New(fault.NotFound, "no stored key has that ID or name; a key from the configuration ends when it is removed there")
	case len(found) > 1:
		return Key{}, fault.New(fault.Refused, "%d keys have that name; give the ID of one, such as %s", len(found), found[0].ID)
	}
	return found[0], nil
}

func selectKeys(tx database.Tx, where string, args ...any) (keys []Key, err error) {
	err = tx.Query(`SELECT id, name, scopes, hash, created, created_by, expires, revoked FROM relayd_keys WHERE `+where+` ORDER BY created, id`, args,
		func(row database.Row) error {
			var key Key
			var scopes string
			var hash []byte
			var created, expires, revoked int64
			if err := row.Scan(&key.ID, &key.Name, &scopes, &hash, &created, &key.CreatedBy, &expires, &revoked); err != nil {
				return err
			}
			for scope := range strings.FieldsSeq(scopes) {
				key.Scopes = append(key.Scopes, Scope(scope))
			}
			copy(key.hash[:], hash)
			key.Created, key.Expires, key.Revoked = timeOf(created), timeOf(expires), timeOf(revoked)
			keys = append(keys, key)
			return nil
		})
	return keys, err
}

func timeOf(microseconds int64) time.Time {
	if microseconds == 0 {
		return time.Time{}
	}
	return time.UnixMicro(microseconds)
}
