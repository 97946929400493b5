// Package jws signs and checks compact JWS (RFC 7515) in one strict profile.
//
// The log holds the digest of a JWS's text, so a statement must have exactly
// one text. Line breaks, spare base64 bits and the mirrored form of an ECDSA
// signature, all of which JOSE libraries accept, are refused here.
package jws

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/sha256"
	"encoding/asn1"
	"encoding/base64"
	"errors"
	"fmt"
	"math/big"
	"strings"

	"github.com/go-jose/go-jose/v4"
	strictjson "github.com/go-jose/go-jose/v4/json"
)

// MaxBytes is the longest JWS that is signed or read. It has room for a report
// of every pair among the most slices that a window may have.
const MaxBytes = 128 << 20

const (
	maxHeaderBytes = 1024
	// Both algorithms' signatures are two halves of 32 bytes.
	halfSignature = 32
)

var (
	encoding  = base64.RawURLEncoding.Strict()
	order     = elliptic.P256().Params().N
	halfOrder = new(big.Int).Rsh(order, 1)
)

// Algorithm returns the only algorithm that may be used with a key.
func Algorithm(key crypto.PublicKey) (jose.SignatureAlgorithm, error) {
	switch key := key.(type) {
	case ed25519.PublicKey:
		return jose.EdDSA, nil
	case *ecdsa.PublicKey:
		if key.Curve == elliptic.P256() {
			return jose.ES256, nil
		}
	}
	return "", errors.New("the key is neither Ed25519 nor ECDSA on P-256")
}

// Sign returns the compact JWS of payload.
func Sign(key crypto.Signer, keyID, typ string, payload []byte) (string, error) {
	alg, err := Algorithm(key.Public())
	if err != nil {
		return "", err
	}
	signer, err := jose.NewSigner(jose.SigningKey{Algorithm: alg, Key: opaque{key, keyID, alg}},
		new(jose.SignerOptions).WithType(jose.ContentType(typ)))
	if err != nil {
		return "", err
	}
	signed, err := signer.Sign(payload)
	if err != nil {
		return "", err
	}
	text, err := signed.CompactSerialize()
	if err == nil && len(text) > MaxBytes {
		return "", fmt.Errorf("the statement would take %d bytes, and the limit is %d", len(text), MaxBytes)
	}
	return text, err
}

// opaque lets go-jose sign through a crypto.Signer.
type opaque struct {
	key crypto.Signer
	id  string
	alg jose.SignatureAlgorithm
}

func (o opaque) Public() *jose.JSONWebKey {
	return &jose.JSONWebKey{Key: o.key.Public(), KeyID: o.id}
}

func (o opaque) Algs() []jose.SignatureAlgorithm { return []jose.SignatureAlgorithm{o.alg} }

func (o opaque) SignPayload(input []byte, _ jose.SignatureAlgorithm) ([]byte, error) {
	public, ok := o.key.Public().(*ecdsa.PublicKey)
	if !ok {
		return o.key.Sign(rand.Reader, input, crypto.Hash(0))
	}
	digest := sha256.Sum256(input)
	der, err := o.key.Sign(rand.Reader, digest[:], crypto.SHA256)
	if err != nil {
		return nil, err
	}
	// The signature came from a device, and a bad one would be logged for ever.
	var sig struct{ R, S *big.Int }
	if _, err := asn1.Unmarshal(der, &sig); err != nil || !ecdsa.Verify(public, digest[:], sig.R, sig.S) {
		return nil, errors.New("the key's device returned a signature that does not verify")
	}
	if sig.S.Cmp(halfOrder) > 0 {
		sig.S.Sub(order, sig.S)
	}
	raw := make([]byte, 2*halfSignature)
	sig.R.FillBytes(raw[:halfSignature])
	sig.S.FillBytes(raw[halfSignature:])
	return raw, nil
}

// A Message is a well-formed JWS whose signature has not been checked.
type Message struct {
	Algorithm, KeyID, Type string
	Payload                []byte
	text                   string
}

// Parse reads a compact JWS in its canonical encoding, with a header of alg,
// kid and typ and nothing else.
func Parse(text string) (*Message, error) {
	if len(text) > MaxBytes {
		return nil, fmt.Errorf("it is longer than %d bytes", MaxBytes)
	}
	parts := strings.SplitN(text, ".", 4)
	if len(parts) != 3 || len(parts[0]) > maxHeaderBytes {
		return nil, errors.New("it is not a compact JWS")
	}
	var decoded [3][]byte
	for i, part := range parts {
		var err error
		// The decoder skips line breaks, which the length gives away.
		if decoded[i], err = encoding.DecodeString(part); err != nil || encoding.EncodedLen(len(decoded[i])) != len(part) {
			return nil, errors.New("it is not in canonical base64url")
		}
	}
	var header map[string]string
	if err := strictjson.Unmarshal(decoded[0], &header); err != nil || len(header) != 3 ||
		header["alg"] == "" || header["kid"] == "" || header["typ"] == "" {
		return nil, errors.New("its header must hold alg, kid and typ, and nothing else")
	}
	m := &Message{header["alg"], header["kid"], header["typ"], decoded[1], text}
	if sig := decoded[2]; m.Algorithm == string(jose.ES256) && len(sig) == 2*halfSignature &&
		new(big.Int).SetBytes(sig[halfSignature:]).Cmp(halfOrder) > 0 {
		return nil, errors.New("its ECDSA signature is not in the canonical form, with the lower s")
	}
	return m, nil
}

// Verify checks the signature by the algorithm that belongs to key, whatever
// the header asks for.
func (m *Message) Verify(key crypto.PublicKey) error {
	alg, err := Algorithm(key)
	if err != nil {
		return err
	}
	if m.Algorithm != string(alg) {
		return fmt.Errorf("the header names algorithm %q, but the key is for %s", m.Algorithm, alg)
	}
	signed, err := jose.ParseSignedCompact(m.text, []jose.SignatureAlgorithm{alg})
	if err == nil {
		_, err = signed.Verify(key)
	}
	if err != nil {
		return errors.New("the signature does not match: the text was changed after signing, or another key signed it")
	}
	return nil
}
