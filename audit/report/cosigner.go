package report

import (
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/base64"
	"encoding/binary"
	"errors"
	"fmt"
	"strings"

	"golang.org/x/mod/sumdb/note"
)

// cosignatureV1 is the signature type of c2sp.org/tlog-cosignature.
const cosignatureV1 = 4

// Cosigners returns a verifier for each key in Witnesses. It fails if the quorum is
// more than their number, or if one could be counted twice.
func (l Log) Cosigners() ([]note.Verifier, error) {
	if l.Quorum < 0 || l.Quorum > len(l.Witnesses) {
		return nil, fmt.Errorf("log.quorum: %d cannot be met by %d witnesses", l.Quorum, len(l.Witnesses))
	}
	var verifiers []note.Verifier
	names, keys := map[string]bool{}, map[string]bool{}
	for i, text := range l.Witnesses {
		c, err := parseCosigner(text)
		if err != nil {
			return nil, fmt.Errorf("log.witnesses[%d]: %w", i, err)
		}
		if names[c.name] || keys[string(c.key)] || c.name == l.Origin {
			return nil, fmt.Errorf("log.witnesses[%d]: its name or key is already in use", i)
		}
		names[c.name], keys[string(c.key)] = true, true
		verifiers = append(verifiers, c)
	}
	return verifiers, nil
}

type cosigner struct {
	name string
	hash uint32
	key  ed25519.PublicKey
}

func parseCosigner(text string) (cosigner, error) {
	name, rest, _ := strings.Cut(text, "+")
	hash, encoded, _ := strings.Cut(rest, "+")
	key, err := base64.StdEncoding.DecodeString(encoded)
	if err != nil || name == "" || len(key) != 1+ed25519.PublicKeySize || key[0] != cosignatureV1 {
		return cosigner{}, errors.New("it is not the verifier key of an Ed25519 cosigner")
	}
	sum := sha256.Sum256(append([]byte(name+"\n"), key...))
	if hash != fmt.Sprintf("%x", sum[:4]) {
		return cosigner{}, errors.New("its key ID does not match its name and key")
	}
	return cosigner{name, binary.BigEndian.Uint32(sum[:]), key[1:]}, nil
}

func (c cosigner) Name() string    { return c.name }
func (c cosigner) KeyHash() uint32 { return c.hash }

// Verify checks a signature that starts with the cosigner's time, in seconds.
func (c cosigner) Verify(text, sig []byte) bool {
	if len(sig) != 8+ed25519.SignatureSize || sig[0] >= 0x80 {
		return false
	}
	return ed25519.Verify(c.key, fmt.Appendf(nil, "cosignature/v1\ntime %d\n%s", binary.BigEndian.Uint64(sig), text), sig[8:])
}
