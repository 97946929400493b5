package keys

import (
	"crypto"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/slicecert/slicecert/audit/internal/files"
)

// PINVariable names the environment variable that holds a device's PIN.
const PINVariable = "SLICECERT_PKCS11_PIN"

// A Device locates a P-256 key pair in a PKCS #11 token.
type Device struct {
	// Module is the path of the vendor's shared library.
	Module string `json:"module"`
	// Token and Label are the labels of the token and of the key pair.
	Token string `json:"token"`
	Label string `json:"label"`
	// PINFile holds the user's PIN. If it is empty or cannot be read, PINVariable does.
	PINFile string `json:"pin_file,omitempty"`
}

// Generate returns the key pair that device names, and has the token make it
// if there is none. SaveDevice then lets Load find it again.
func (d *Dir) Generate(device Device) (crypto.Signer, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.openDevice(device, true)
}

// SaveDevice notes durably where the named key is.
func (d *Dir) SaveDevice(name string, device Device, key crypto.Signer) error {
	var err error
	// Other processes run elsewhere. A module's bare name is for the system to find.
	if device.PINFile != "" {
		device.PINFile, err = filepath.Abs(device.PINFile)
	}
	if err == nil && filepath.Base(device.Module) != device.Module {
		device.Module, err = filepath.Abs(device.Module)
	}
	if err != nil {
		return err
	}
	data, err := json.MarshalIndent(device, "", "  ")
	if err != nil {
		return err
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	d.loaded[name] = key
	return files.Create(filepath.Join(d.path, name+".pkcs11"), append(data, '\n'))
}

func (d *Dir) readDevice(data []byte) (crypto.Signer, error) {
	var device Device
	if err := json.Unmarshal(data, &device); err != nil {
		return nil, err
	}
	return d.openDevice(device, false)
}

func (device Device) pin() (string, error) {
	pin := os.Getenv(PINVariable)
	if device.PINFile != "" {
		if data, err := os.ReadFile(device.PINFile); err == nil || pin == "" {
			return strings.TrimRight(string(data), "\r\n"), err
		}
	}
	if pin != "" {
		return pin, nil
	}
	return "", fmt.Errorf("token %q needs its PIN in %s", device.Token, PINVariable)
}
