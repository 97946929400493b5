//go:build !cgo

package keys

import (
	"crypto"
	"errors"
)

func (d *Dir) openDevice(Device, bool) (crypto.Signer, error) {
	return nil, errors.New("PKCS #11 needs a build with cgo")
}
