package audit

import (
	"context"
	"crypto/aes"
	"crypto/cipher"
	"crypto/rand"
	"crypto/sha256"
	"encoding/json"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/slicecert/slicecert/audit/internal/store"
)

// sessionKind has a record for each session, by its end and its secret's hash. The
// value is a session, encrypted under the secret, which only the browser has: so
// the record holds no name that would have to be erased.
const sessionKind = "session"

type session struct {
	Token
	// TokenHash finds the token that the session was begun with, if any.
	TokenHash []byte `json:"token_hash,omitempty"`
}

// A SessionRequest says who is signing in.
type SessionRequest struct {
	// Token is a token's secret. The session has its name and role, and ends with it.
	Token string
	// Name and Role are used without a Token, for a person whom the caller has
	// authenticated some other way.
	Name string
	Role Role
	// Lifetime must be positive.
	Lifetime time.Duration
}

// BeginSession returns the secret of a new session, which every process on this
// ledger will know. It also clears away some that have ended.
func (l *Ledger) BeginSession(ctx context.Context, req SessionRequest) (string, error) {
	s := session{Token: Token{Name: req.Name, Role: req.Role}}
	if req.Token != "" {
		token, err := l.Authenticate(ctx, req.Token)
		if err != nil {
			return "", err
		}
		if token.Bounds != nil {
			return "", errorOf(ErrOutOfBounds, "a bound token cannot begin a session")
		}
		s = session{*token, hashSecret(req.Token)}
	}
	if strings.TrimSpace(s.Name) == "" || !slices.Contains(Roles(), s.Role) || req.Lifetime <= 0 {
		return "", errorOf(ErrInvalid, "a session needs a name, a role and a lifetime")
	}
	s.Created = l.now()
	if end := s.Created.Add(req.Lifetime); s.Expires.IsZero() || end.Before(s.Expires) {
		s.Expires = end
	}
	plain, err := json.Marshal(s)
	if err != nil {
		return "", err
	}
	secret := strconv.FormatInt(s.Expires.UnixMilli(), 10) + "-" + rand.Text()
	_, err = l.update(ctx, func(tx *txn) error {
		ended, err := tx.Scan(store.Range{Kind: sessionKind, To: ordinal(tx.now.UnixMilli()), Limit: MaxLimit})
		for _, record := range ended {
			tx.delete(store.Key{Kind: sessionKind, Name: record.Name})
		}
		tx.draft.Records[sessionKey(secret)] = sessionCipher(secret).Seal(nil, nil, plain, nil)
		return err
	})
	if err != nil {
		return "", err
	}
	return secret, nil
}

// Session returns who has the session with this secret. It returns [ErrBadToken] if
// the session is unknown or has ended, or if its token was revoked.
func (l *Ledger) Session(ctx context.Context, secret string) (*Token, error) {
	return viewed(ctx, l, func(snap *snapshot) (*Token, error) {
		sealed, err := snap.Get(sessionKey(secret))
		if err != nil {
			return nil, err
		}
		var s session
		plain, err := sessionCipher(secret).Open(nil, nil, sealed, nil)
		if err != nil || json.Unmarshal(plain, &s) != nil || !l.now().Before(s.Expires) {
			return nil, ErrBadToken
		}
		if s.TokenHash != nil {
			if token, err := snap.Get(secretKey(s.TokenHash)); err != nil {
				return nil, err
			} else if token == nil {
				return nil, ErrBadToken
			}
		}
		return &s.Token, nil
	})
}

// EndSession ends the session with this secret, if there is one.
func (l *Ledger) EndSession(ctx context.Context, secret string) error {
	_, err := l.update(ctx, func(tx *txn) error {
		tx.delete(sessionKey(secret))
		return nil
	})
	return err
}

func sessionKey(secret string) store.Key {
	text, _, _ := strings.Cut(secret, "-")
	end, _ := strconv.ParseUint(text, 10, 62) // A malformed secret names no record.
	return store.Key{Kind: sessionKind, Name: ordinal(int64(end)) + string(hashSecret(secret))}
}

func sessionCipher(secret string) cipher.AEAD {
	key := sha256.Sum256([]byte("slicecert session key\x00" + secret))
	// Neither call fails for a 32-byte key.
	block, _ := aes.NewCipher(key[:])
	aead, _ := cipher.NewGCMWithRandomNonce(block)
	return aead
}
