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
	key, err := token.FindKeyPair(nil, []byte(device.Label))
	if err == nil && key == nil {
		err = errors.New("the token has no key pair with that label")
		if generate {
			key, err = token.GenerateECDSAKeyPairWithLabel([]byte(rand.Text()), []byte(device.Label), elliptic.P256())
		}
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("PKCS #11 key %q: %w", device.Label, err), token.Close())
	}
	d.devices = append(d.devices, token)
	return key, nil
}
