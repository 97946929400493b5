package audit

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/slicecert/slicecert/audit/report"
	"github.com/slicecert/slicecert/audit/verify"
)

func TestRotationAndRevocation(t *testing.T) {
	f := newFixture(t)
	service := openFixture(t, f.dir, Options{})
	before, doubted := service.certify(), service.certify()
	f.ok(ignoring(f.RotateKey(f.ctx, NewKey{})))
	after := service.certify()
	if _, err := os.Stat(filepath.Join(f.dir, keysFolder, before.KeyID+".pem")); err == nil || after.KeyID == before.KeyID {
		t.Error("the old key is still there, or still in use")
	}
	f.keeps([]*report.Receipt{before.Receipt, doubted.Receipt, after.Receipt})

	f.ok(ignoring(f.RevokeKey(f.ctx, before.KeyID, doubted.Index, NewKey{})))
	f.ok(errors.Join(f.verify(before.Receipt), f.verify(after.Receipt)))
	if failure, ok := errors.AsType[*verify.Failure](f.verify(doubted.Receipt)); !ok || failure.Step != verify.StepKey {
		t.Errorf("an entry under a revoked key: %v", failure)
	}
	// The entry in doubt, and the rotation that the same key signed.
	if n := f.check().Revoked; n != 2 {
		t.Errorf("%d entries are in doubt", n)
	}
	f.refused(ErrNotFound, ignoring(f.RevokeKey(f.ctx, "no such key", 0, NewKey{})))
}

func TestCallersOwnSigner(t *testing.T) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		t.Fatal(err)
	}
	f := openFixture(t, t.TempDir(), Options{Signer: key})
	var receipts []*report.Receipt
	for range 12 { // Half of all ECDSA signatures need their s mirrored.
		receipts = append(receipts, f.certify().Receipt)
	}
	if _, err := openFixture(t, f.dir, Options{}).tryCertify(); err == nil {
		t.Error("signed without the key")
	}
	f.keeps(receipts)
}

func TestHardwareToken(t *testing.T) {
	const module = "/usr/lib/softhsm/libsofthsm2.so"
	if _, err := os.Stat(module); err != nil {
		t.Skip("softhsm2 is not installed")
	}
	f, tokens := newFixture(t), t.TempDir()
	config := filepath.Join(t.TempDir(), "softhsm2.conf")
	f.ok(os.WriteFile(config, []byte("directories.tokendir = "+tokens+"\n"), 0o600))
	t.Setenv("SOFTHSM2_CONF", config)
	f.ok(exec.Command("softhsm2-util", "--init-token", "--free", "--label", "test", "--pin", "1234", "--so-pin", "5678").Run())
	device := NewKey{PKCS11: &PKCS11{Module: module, Token: "test", Label: "reports"}}
	receipts := []*report.Receipt{f.certify().Receipt}

	t.Setenv("SLICECERT_PKCS11_PIN", "wrong")
	if _, err := f.RotateKey(f.ctx, device); err == nil {
		t.Fatal("rotated with a wrong PIN")
	}
	t.Setenv("SLICECERT_PKCS11_PIN", "1234")
	t.Chdir(tokens)
	f.ok(os.WriteFile("pin", []byte("1234\n"), 0o600))
	device.PKCS11.PINFile = "pin"
	f.ok(ignoring(f.RotateKey(f.ctx, device)))
	f.refused(ErrConflict, ignoring(f.RotateKey(f.ctx, device)))

	// The file serves from any directory, and the variable where the file is gone.
	t.Chdir(f.dir)
	t.Setenv("SLICECERT_PKCS11_PIN", "")
	f = f.reopen()
	receipts = append(receipts, f.certify().Receipt)
	f.ok(os.Remove(filepath.Join(tokens, "pin")))
	t.Setenv("SLICECERT_PKCS11_PIN", "1234")
	f = f.reopen()
	for range 8 {
		receipts = append(receipts, f.certify().Receipt)
	}
	if key := currentKey(f.trust()); key.Algorithm != "ES256" {
		t.Errorf("the key in use is %+v", key)
	}
	if pems, _ := filepath.Glob(filepath.Join(f.dir, keysFolder, "*.pem")); len(pems) != 1 {
		t.Errorf("only the log's key should be on disk, not %v", pems)
	}
	f.ok(ignoring(f.RotateKey(f.ctx, NewKey{})))
	f.keeps(append(receipts, f.certify().Receipt))
}
