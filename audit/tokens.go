package audit

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/slicecert/slicecert/audit/internal/store"
)

// A Role says what the holder of a token may do.
type Role string

const (
	Remediator Role = "remediator"
	Auditor    Role = "auditor"
	Reviewer   Role = "reviewer"
	Admin      Role = "admin"
)

// Bound is the Role of a token that has [Bounds], which hold its real one. It is not among
// [Roles], so code that knows nothing of bounds, such as an older build, lets it do nothing.
const Bound Role = "bound"

// Roles lists every role.
func Roles() []Role { return []Role{Remediator, Auditor, Reviewer, Admin} }

// TokenPrefix starts every token, so that secret scanners can know one.
const TokenPrefix = "slicecert_"

const maxTokenName = 128

// ErrBadToken means that a token is unknown, revoked or expired.
var ErrBadToken = errors.New("the token is unknown, revoked or expired")

// A Token describes a bearer token. The ledger keeps only the secret's hash.
type Token struct {
	Name    string    `json:"name"`
	Role    Role      `json:"role"`
	Created time.Time `json:"created"`
	Expires time.Time `json:"expires,omitzero"`
	// Bounds is set if the Role is [Bound].
	Bounds *Bounds `json:"bounds,omitempty"`
}

const (
	tokenKind  = "token"        // by name in lower case: a tokenRecord
	secretKind = "token-secret" // by hash: a Token
)

type tokenRecord struct {
	Token
	Hash []byte `json:"hash"`
}

// Names ignore letter case, so that one person cannot pass for two.
func tokenKey(name string) store.Key { return store.Key{Kind: tokenKind, Name: strings.ToLower(name)} }

func secretKey(hash []byte) store.Key { return store.Key{Kind: secretKind, Name: string(hash)} }

// hashSecret needs no salt or stretching, as a secret is 130 random bits.
func hashSecret(secret string) []byte {
	sum := sha256.Sum256([]byte(secret))
	return sum[:]
}

// CreateToken returns the secret of a new token, which cannot be had again. A
// lifetime of 0 never ends.
func (l *Ledger) CreateToken(ctx context.Context, name string, role Role, lifetime time.Duration) (string, error) {
	return l.createToken(ctx, name, role, nil, lifetime)
}

// CreateBoundToken is [Ledger.CreateToken] for a token that is confined to some bounds.
func (l *Ledger) CreateBoundToken(ctx context.Context, name string, bounds Bounds, lifetime time.Duration) (string, error) {
	if err := bounds.validate(); err != nil {
		return "", err
	}
	return l.createToken(ctx, name, bounds.Role, &bounds, lifetime)
}

func isPlainName(name string) bool {
	return name != "" && len(name) <= maxTokenName && name == strings.TrimSpace(name) &&
		utf8.ValidString(name) && !strings.ContainsFunc(name, func(r rune) bool { return !unicode.IsPrint(r) })
}

func (l *Ledger) createToken(ctx context.Context, name string, role Role, bounds *Bounds, lifetime time.Duration) (string, error) {
	switch {
	case !isPlainName(name):
		return "", errorOf(ErrInvalid, "a token's name must be 1 to %d bytes of printable text, with no space at either end", maxTokenName)
	case !slices.Contains(Roles(), role):
		return "", errorOf(ErrInvalid, "the role must be remediator, auditor, reviewer or admin, not %.40q", role)
	case lifetime < 0:
		return "", errorOf(ErrInvalid, "a token's lifetime cannot be negative")
	}
	secret := TokenPrefix + rand.Text()
	record := tokenRecord{Token{Name: name, Role: role, Created: l.now()}, hashSecret(secret)}
	if bounds != nil {
		record.Role, record.Bounds = Bound, bounds
	}
	if lifetime > 0 {
		record.Expires = record.Created.Add(lifetime)
	}
	_, err := l.update(ctx, func(tx *txn) error {
		if taken, err := tx.Get(tokenKey(name)); err != nil {
			return err
		} else if taken != nil {
			return errorOf(ErrConflict, "a token named %q exists; revoke it first to replace it", name)
		}
		return errors.Join(tx.put(tokenKey(name), record), tx.put(secretKey(record.Hash), record.Token))
	})
	if err != nil {
		return "", err
	}
	return secret, nil
}

// RevokeToken deletes the named token. Every process refuses it from then on.
func (l *Ledger) RevokeToken(ctx context.Context, name string) error {
	_, err := l.update(ctx, func(tx *txn) error {
		record, err := getRecord[tokenRecord](tx, tokenKey(name))
		if err != nil {
			return err
		} else if record == nil {
			return errorOf(ErrNotFound, "there is no token named %.130q", name)
		}
		tx.delete(tokenKey(name))
		tx.delete(secretKey(record.Hash))
		return nil
	})
	return err
}

// Tokens lists the tokens by name, expired ones too.
func (l *Ledger) Tokens(ctx context.Context) ([]*Token, error) {
	return viewed(ctx, l, func(s *snapshot) ([]*Token, error) { return scanRecords[Token](s, store.Range{Kind: tokenKind}) })
}

// Authenticate returns the token that has this secret, or [ErrBadToken].
func (l *Ledger) Authenticate(ctx context.Context, secret string) (*Token, error) {
	token, err := viewed(ctx, l, func(s *snapshot) (*Token, error) { return getRecord[Token](s, secretKey(hashSecret(secret))) })
	if err == nil && (token == nil || !token.Expires.IsZero() && !l.now().Before(token.Expires)) {
		return nil, ErrBadToken
	}
	return token, err
}
