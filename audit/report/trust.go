package report

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"slices"

	"github.com/go-jose/go-jose/v4"
	"github.com/slicecert/slicecert/audit/internal/jws"
	"golang.org/x/mod/sumdb/note"
)

// MaxTrustBytes is the size of the largest trust file.
const MaxTrustBytes = 1 << 20

// Trust is what a verifier must get beforehand, by a way that it trusts. Its
// JSON is also a JWK Set (RFC 7517).
type Trust struct {
	// Keys sign statements.
	Keys []Key `json:"keys"`
	Log  Log   `json:"log"`
}

// Log says whose checkpoints count.
type Log struct {
	Origin string `json:"origin"`
	// Keys are verifier keys (c2sp.org/signed-note). One of them must sign.
	Keys []string `json:"keys"`
	// Witnesses are the verifier keys of cosigners (c2sp.org/tlog-cosignature),
	// of which Quorum different ones must cosign.
	Witnesses []string `json:"witnesses,omitempty"`
	Quorum    int      `json:"quorum,omitempty"`
}

// A Key is a public JWK, with the log positions at which it may sign.
type Key struct {
	KeyType   string `json:"kty"`
	Curve     string `json:"crv"`
	ID        string `json:"kid"`
	X         string `json:"x"`
	Y         string `json:"y,omitempty"`
	Algorithm string `json:"alg,omitempty"`
	Use       string `json:"use,omitempty"`
	// The key vouches for entries with FromIndex ≤ index < UntilIndex. A key
	// that is still in use has no UntilIndex.
	FromIndex  int64  `json:"from_index,omitempty"`
	UntilIndex *int64 `json:"until_index,omitempty"`
	// Revoked says that UntilIndex was set because the key fell under suspicion.
	Revoked bool `json:"revoked,omitempty"`
}

var base64url = base64.RawURLEncoding.Strict()

// NewKey describes an Ed25519 or P-256 key. Its ID is its RFC 7638 thumbprint.
func NewKey(public crypto.PublicKey) (Key, error) {
	alg, err := jws.Algorithm(public)
	if err != nil {
		return Key{}, err
	}
	jwk := jose.JSONWebKey{Key: public, Algorithm: string(alg), Use: "sig"}
	thumbprint, err := jwk.Thumbprint(crypto.SHA256)
	if err != nil {
		return Key{}, err
	}
	data, err := jwk.MarshalJSON()
	if err != nil {
		return Key{}, err
	}
	k := Key{ID: base64url.EncodeToString(thumbprint)}
	return k, json.Unmarshal(data, &k)
}

// Public returns the key itself.
func (k Key) Public() (crypto.PublicKey, error) {
	x, errX := base64url.DecodeString(k.X)
	y, errY := base64url.DecodeString(k.Y)
	switch {
	case errX != nil || errY != nil || len(x) != 32:
		return nil, errors.New("x or y is not 32 bytes in base64url")
	case k.KeyType == "OKP" && k.Curve == "Ed25519":
		return ed25519.PublicKey(x), nil
	case k.KeyType == "EC" && k.Curve == "P-256":
		return ecdsa.ParseUncompressedPublicKey(elliptic.P256(), slices.Concat([]byte{4}, x, y))
	}
	return nil, errors.New("it is neither an Ed25519 nor a P-256 key")
}

// Covers reports whether the key may sign the entry at index.
func (k Key) Covers(index int64) bool {
	return index >= k.FromIndex && (k.UntilIndex == nil || index < *k.UntilIndex)
}

// Key returns the key with this ID.
func (t *Trust) Key(id string) (Key, bool) {
	if i := slices.IndexFunc(t.Keys, func(k Key) bool { return k.ID == id }); i >= 0 {
		return t.Keys[i], true
	}
	return Key{}, false
}

// ParseTrust reads and validates a trust file.
func ParseTrust(data []byte) (*Trust, error) {
	t := new(Trust)
	if err := parseFile("trust file", data, MaxTrustBytes, t); err != nil {
		return nil, err
	}
	// A JWK Set may have other members, but a misspelt quorum must not pass.
	var members struct {
		Log map[string]json.RawMessage `json:"log"`
	}
	if err := parseFile("trust file", data, MaxTrustBytes, &members); err != nil {
		return nil, err
	}
	for name := range members.Log {
		if !slices.Contains([]string{"origin", "keys", "witnesses", "quorum"}, name) {
			return nil, fmt.Errorf("trust file: log has the unknown field %q", name)
		}
	}
	if err := t.Validate(); err != nil {
		return nil, fmt.Errorf("trust file: %w", err)
	}
	return t, nil
}

// noteKeySpelling is the one spelling of a log's key. Package note reads others too.
var noteKeySpelling = regexp.MustCompile(`^[^+]+\+[0-9a-f]{8}\+[A-Za-z0-9+/]+$`)

// Validate checks that every key can be used and that the quorum can be met.
func (t *Trust) Validate() error {
	if len(t.Keys) == 0 || t.Log.Origin == "" || len(t.Log.Keys) == 0 {
		return errors.New("keys, log.origin and log.keys must all be given")
	}
	seen := map[string]bool{}
	for i, k := range t.Keys {
		if _, err := k.Public(); err != nil {
			return fmt.Errorf("keys[%d]: %w", i, err)
		}
		if k.ID == "" || seen[k.ID] {
			return fmt.Errorf("keys[%d]: its kid is missing or used twice", i)
		}
		if k.Revoked && k.UntilIndex == nil {
			return fmt.Errorf("keys[%d]: a revoked key needs until_index", i)
		}
		seen[k.ID] = true
	}
	for i, key := range t.Log.Keys {
		if _, err := note.NewVerifier(key); err != nil {
			return fmt.Errorf("log.keys[%d]: %w", i, err)
		}
		if !noteKeySpelling.MatchString(key) {
			return fmt.Errorf("log.keys[%d]: its key ID must be in lower case, and it may have no line break", i)
		}
	}
	_, err := t.Log.Cosigners()
	return err
}

// A KeyChange statement changes the keys in the trust file. The first entry of
// a log is one, and is signed by the key that it adds. Every later one is
// signed by the key in use before it.
type KeyChange struct {
	Envelope
	// Add replaces the key in use, from the next entry on.
	Add *Key `json:"add,omitempty"`
	// Revoke withdraws a key that is no longer in use.
	Revoke *Revocation `json:"revoke,omitempty"`
	// LogKey replaces the key that signs checkpoints.
	LogKey string `json:"log_key,omitempty"`
}

// A Revocation says that a key vouches for no entry from FromIndex on.
type Revocation struct {
	KeyID     string `json:"kid"`
	FromIndex int64  `json:"from_index"`
}

// Apply returns the trust that follows from t and the change logged at index.
// The caller must have verified the change under t. For index 0, t is empty.
func (t *Trust) Apply(index int64, change *KeyChange) (*Trust, error) {
	next := &Trust{Keys: slices.Clone(t.Keys), Log: t.Log}
	if next.Log.Origin == "" {
		next.Log.Origin = change.Issuer
	}
	if change.LogKey != "" {
		next.Log.Keys = []string{change.LogKey}
	}
	if change.Add != nil {
		next.add(index, *change.Add)
	}
	if r := change.Revoke; r != nil {
		i := slices.IndexFunc(next.Keys, func(k Key) bool { return k.ID == r.KeyID })
		if i < 0 || next.Keys[i].UntilIndex == nil || r.FromIndex < 0 {
			return nil, fmt.Errorf("key %q cannot be revoked: it is unknown or has no successor", r.KeyID)
		}
		next.Keys[i].Revoked = true
		next.Keys[i].UntilIndex = new(min(*next.Keys[i].UntilIndex, r.FromIndex))
	}
	return next, next.Validate()
}

func (t *Trust) add(index int64, key Key) {
	key.FromIndex, key.UntilIndex, key.Revoked = index+1, nil, false
	if index == 0 {
		key.FromIndex = 0
	}
	// A trust file from after the change already has the key, and may know more.
	if known, ok := t.Key(key.ID); ok && known.FromIndex == key.FromIndex && known.X == key.X && known.Y == key.Y {
		return
	}
	for i, k := range t.Keys {
		if k.UntilIndex == nil {
			t.Keys[i].UntilIndex = new(key.FromIndex)
		}
	}
	t.Keys = append(t.Keys, key)
}
