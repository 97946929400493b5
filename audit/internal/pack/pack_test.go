package pack

import (
	"bytes"
	"encoding/base64"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func TestWhatIsOpenedIsWhatWasPacked(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		data := []byte("{" + strings.Repeat(rapid.StringN(1, 40, -1).Draw(t, "text"), rapid.IntRange(0, 400).Draw(t, "times")))
		from := rapid.IntRange(0, len(data)).Draw(t, "from")
		blob := NewHead(data[:rapid.IntRange(0, from).Draw(t, "head")]).Blob(data, from, rapid.IntRange(from, len(data)).Draw(t, "to"))
		got, err := OpenBlob(blob.Stored, func(name string) ([]byte, error) { return map[string][]byte{blob.SharedName: blob.Shared}[name], nil })
		if err != nil || !bytes.Equal(got, data) {
			t.Fatalf("the blob came back as %q, %v", got, err)
		}

		// Only the canonical spelling can be rebuilt from the payload.
		flaw := rapid.SampledFrom([]string{"", "", "\n", "\r\n", "=", "B", "."}).Draw(t, "flaw")
		jws := "header." + base64.RawURLEncoding.EncodeToString(data) + flaw + ".signature"
		if packed := Statement(jws); packed != nil && OpenStatement(packed) != jws || packed == nil && flaw == "" && len(jws) >= least {
			t.Fatalf("the statement came back as %q", OpenStatement(packed))
		}
	})
}

// A reader then finds that the result is not what was logged.
func TestDamageNeverPanics(t *testing.T) {
	data := []byte("{" + strings.Repeat("0.25,0.5,", 400))
	jws := "header." + base64.RawURLEncoding.EncodeToString(data) + ".signature"
	statement, blob := Statement(jws), NewHead(data[:3]).Blob(data, 5, 9)
	find := func(name string) ([]byte, error) { return map[string][]byte{blob.SharedName: blob.Shared}[name], nil }
	for n := range statement {
		if OpenStatement(statement[:n]) == jws {
			t.Errorf("%d of its bytes gave the whole statement", n)
		}
	}
	for n := range blob.Stored {
		flipped := bytes.Clone(blob.Stored)
		flipped[n] ^= 0xff
		for _, damaged := range [][]byte{blob.Stored[:n], flipped} {
			if got, _ := OpenBlob(damaged, find); bytes.Equal(got, data) {
				t.Errorf("damage at byte %d gave the whole blob", n)
			}
		}
	}
}
