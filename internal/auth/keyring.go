package auth

import (
	"context"
	"crypto/rand"
	"fmt"
	"log/slog"
	"strings"
	"sync/atomic"
	"time"

	"github.com/relayd/relayd/internal/database"
	"github.com/relayd/relayd/internal/fault"
)

const (
	// keyPoll is how soon a replica usually learns of another's revocation.
	keyPoll = time.Second
	// MaxKeyStaleness is how soon it surely does: it accepts no stored key on older knowledge.
	MaxKeyStaleness = 5 * time.Second

	// A stored key is the prefix, its ID, an underscore and 130 random bits.
	keyPrefix = "relayd_"
	idLength  = 12
	keyLength = len(keyPrefix) + idLength + 1 + 26
)

var errKeysUnknown = fault.New(fault.Unavailable, "the store of keys cannot be read")

// A Keyring is the keys that the ledger's database holds. It answers from a copy in memory.
type Keyring struct {
	db      database.DB
	log     *slog.Logger
	now     func() time.Time
	copy    atomic.Pointer[keyCopy]
	fetcher *refresher
}

type keyCopy struct {
	taken time.Time // just before the read
	byID  map[string]*liveKey
}

type liveKey struct {
	hash    digest
	caller  Caller
	expires time.Time
}

// OpenKeyring reads the keys. Without [Keyring.Run] it reads them again only when a call needs it.
func OpenKeyring(ctx context.Context, db database.DB, log *slog.Logger, now func() time.Time) (*Keyring, error) {
	k := &Keyring{db: db, log: log, now: now}
	k.fetcher = newRefresher(20*time.Millisecond, k.load)
	if err := k.load(ctx); err != nil {
		return nil, fmt.Errorf("read the keys: %w", err)
	}
	return k, nil
}

// Run keeps the copy fresh until ctx ends.
func (k *Keyring) Run(ctx context.Context) {
	follow(ctx, keyPoll, k.log, "read the stored keys", func() error { return k.fetcher.refresh(ctx) })
}

// Ready returns an error if the database has not answered lately.
func (k *Keyring) Ready() error {
	if k.isStale(k.copy.Load(), k.now()) {
		return errKeysUnknown
	}
	return nil
}

func (*Keyring) isStale(c *keyCopy, now time.Time) bool { return now.Sub(c.taken) > MaxKeyStaleness }

func (k *Keyring) load(ctx context.Context) error {
	next := &keyCopy{taken: k.now(), byID: map[string]*liveKey{}}
	var keys []Key
	err := k.db.Read(ctx, func(tx database.Tx) (err error) {
		keys, err = selectKeys(tx, liveKeys, next.taken.UnixMicro())
		return err
	})
	if err != nil {
		return err
	}
	for _, key := range keys {
		next.byID[key.ID] = &liveKey{hash: key.hash, caller: Caller{Name: key.Name + "/" + key.ID, Scopes: key.Scopes}, expires: key.Expires}
	}
	k.copy.Store(next)
	return nil
}

// Authenticate implements [Authenticator]. A key works on every replica from the moment that it is made.
func (k *Keyring) Authenticate(ctx context.Context, credential string) (Caller, error) {
	if len(credential) != keyLength || !strings.HasPrefix(credential, keyPrefix) {
		return Caller{}, errWrongKey
	}
	id, now, known := credential[len(keyPrefix):][:idLength], k.now(), k.copy.Load()
	key := known.byID[id]
	if key == nil || k.isStale(known, now) {
		if k.fetcher.refresh(ctx) != nil {
			return Caller{}, errKeysUnknown // Run logs why; this caller is nobody yet.
		}
		key = k.copy.Load().byID[id]
	}
	if given := digestOf(credential); key == nil || !key.hash.equal(&given) || !key.expires.IsZero() && !now.Before(key.expires) {
		return Caller{}, errWrongKey
	}
	return key.caller, nil
}

func newSecret() (id, secret string) {
	id = strings.ToLower(rand.Text()[:idLength])
	return id, (keyPrefix + id + "_" + strings.ToLower(rand.Text()))[:keyLength]
}
