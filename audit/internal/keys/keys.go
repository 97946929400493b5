// Package keys keeps a data directory's private keys, one file a key.
//
// NAME.pem holds a key as PKCS #8. NAME.pkcs11 says where a device holds one.
package keys

import (
	"crypto"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"sync"

	"github.com/slicecert/slicecert/audit/internal/files"
)

// A Dir is a folder of keys. It is safe for concurrent use.
type Dir struct {
	path string

	mu      sync.Mutex
	loaded  map[string]crypto.Signer
	devices []io.Closer
}

// NewDir returns the keys in the folder at path, which need not exist yet.
func NewDir(path string) *Dir { return &Dir{path: path, loaded: map[string]crypto.Signer{}} }

// Save writes a key durably, for its owner alone to read.
func (d *Dir) Save(name string, key crypto.Signer) error {
	der, err := x509.MarshalPKCS8PrivateKey(key)
	if err != nil {
		return err
	}
	return files.Create(filepath.Join(d.path, name+".pem"), pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: der}))
}

// Load returns the named key, having checked that it belongs to public.
func (d *Dir) Load(name string, public crypto.PublicKey) (crypto.Signer, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	key, ok := d.loaded[name]
	if !ok {
		var err error
		if key, err = d.read(name); err != nil {
			return nil, fmt.Errorf("private key %s: %w", name, err)
		}
		d.loaded[name] = key
	}
	if own, ok := key.Public().(interface{ Equal(crypto.PublicKey) bool }); !ok || !own.Equal(public) {
		return nil, fmt.Errorf("private key %s in %s is not the one that the ledger names", name, d.path)
	}
	return key, nil
}

func (d *Dir) read(name string) (crypto.Signer, error) {
	if name != filepath.Base(name) {
		return nil, errors.New("its name is not a file name")
	}
	path := filepath.Join(d.path, name+".pem")
	data, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		if data, deviceErr := os.ReadFile(filepath.Join(d.path, name+".pkcs11")); deviceErr == nil {
			return d.readDevice(data)
		}
	}
	if err != nil {
		return nil, err
	}
	block, _ := pem.Decode(data)
	if block == nil {
		return nil, fmt.Errorf("%s is not a PEM file", path)
	}
	parsed, err := x509.ParsePKCS8PrivateKey(block.Bytes)
	key, ok := parsed.(crypto.Signer)
	if err != nil || !ok {
		return nil, fmt.Errorf("%s holds no PKCS #8 signing key", path)
	}
	return key, nil
}

// Remove deletes a key's file, if it has one. A key in a device stays there.
func (d *Dir) Remove(name string) error {
	if err := os.Remove(filepath.Join(d.path, filepath.Base(name)+".pem")); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

// CopyTo copies every key's file to another folder.
func (d *Dir) CopyTo(path string) error {
	entries, err := os.ReadDir(d.path)
	if err != nil {
		return err
	}
	for _, entry := range entries {
		if ext := filepath.Ext(entry.Name()); ext != ".pem" && ext != ".pkcs11" {
			continue
		}
		data, err := os.ReadFile(filepath.Join(d.path, entry.Name()))
		if err == nil {
			err = files.Create(filepath.Join(path, entry.Name()), data)
		}
		// A rotation may have deleted the file since it was listed.
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return nil
}

// Close ends the sessions with devices.
func (d *Dir) Close() error {
	d.mu.Lock()
	defer d.mu.Unlock()
	var err error
	for _, device := range d.devices {
		err = errors.Join(err, device.Close())
	}
	d.devices = nil
	return err
}
