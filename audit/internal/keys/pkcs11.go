//go:build cgo

package keys

import (
	"crypto"
	"crypto/elliptic"
	"crypto/rand"
	"errors"
	"fmt"

	"github.com/ThalesGroup/crypto11"
)

func (d *Dir) openDevice(device Device, generate bool) (crypto.Signer, error) {
	pin, err := device.pin()
	if err != nil {
		return nil, err
	}
	token, err := crypto11.Configure(&crypto11.Config{Path: device.Module, TokenLabel: device.Token, Pin: pin})
	if err != nil {
		return nil, fmt.Errorf("PKCS #11 token %q in %s: %w", device.Token, device.Module, err)
	}
	key, err := keyPair(token, device.Label, generate)
	if err != nil {
		return nil, errors.Join(fmt.Errorf("PKCS #11 key %q: %w", device.Label, err), token.Close())
	}
	d.devices = append(d.devices, token)
	return key, nil
}

// keyPair asks for all pairs, since FindKeyPair gives the same kind of error for
// a missing key as for a failing token, and only the first calls for a new key.
func keyPair(token *crypto11.Context, label string, generate bool) (crypto.Signer, error) {
	pairs, err := token.FindKeyPairs(nil, []byte(label))
	switch {
	case err != nil:
		return nil, err
	case len(pairs) == 1:
		return pairs[0], nil
	case len(pairs) == 0 && generate:
		return token.GenerateECDSAKeyPairWithLabel([]byte(rand.Text()), []byte(label), elliptic.P256())
	}
	return nil, fmt.Errorf("the token has %d key pairs with that label", len(pairs))
}
