package testvectors

import (
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"math/big"
	"slices"

	"github.com/slicecert/slicecert/audit/report"
	"github.com/transparency-dev/merkle/rfc6962"
	"golang.org/x/mod/sumdb/note"
)

var (
	b64url = base64.RawURLEncoding.EncodeToString
	b64    = base64.StdEncoding.EncodeToString
)

// A forger is an operator who will sign and log anything. It shares no code with
// the product's signer or tree, so its honest receipts also test the formats.
type forger struct {
	key    ed25519.PrivateKey
	p256   *ecdsa.PrivateKey
	logKey note.Signer
	trust  report.Trust
}

func newForger() *forger {
	f := &forger{p256: must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))}
	public, private, err := ed25519.GenerateKey(nil)
	check(err)
	signer, verifier, err := note.GenerateKey(rand.Reader, origin)
	check(err)
	f.key, f.logKey = private, must(note.NewSigner(signer))
	f.trust = report.Trust{
		Keys: []report.Key{must(report.NewKey(public)), must(report.NewKey(f.p256.Public()))},
		Log:  report.Log{Origin: origin, Keys: []string{verifier}},
	}
	return f
}

func (f *forger) header(alg string, key int, t report.Type) string {
	return fmt.Sprintf(`{"alg":%q,"kid":%q,"typ":"slicecert.%s+json"}`, alg, f.trust.Keys[key].ID, t)
}

func compact(header string, payload []byte, sign func(input []byte) []byte) string {
	input := b64url([]byte(header)) + "." + b64url(payload)
	return input + "." + b64url(sign([]byte(input)))
}

func (f *forger) eddsa(input []byte) []byte { return ed25519.Sign(f.key, input) }

func (f *forger) sign(t report.Type, payload []byte) string {
	return compact(f.header("EdDSA", 0, t), payload, f.eddsa)
}

func (f *forger) es256(highS bool) func([]byte) []byte {
	return func(input []byte) []byte {
		digest := sha256.Sum256(input)
		r, s, err := ecdsa.Sign(rand.Reader, f.p256, digest[:])
		check(err)
		if mirror := new(big.Int).Sub(elliptic.P256().Params().N, s); (mirror.Cmp(s) > 0) == highS {
			s = mirror
		}
		return slices.Concat(r.FillBytes(make([]byte, 32)), s.FillBytes(make([]byte, 32)))
	}
}

// hs256 uses the public key as the secret, as in the classic algorithm confusion.
func (f *forger) hs256(input []byte) []byte {
	mac := hmac.New(sha256.New, f.key.Public().(ed25519.PublicKey))
	mac.Write(input)
	return mac.Sum(nil)
}

// A forgedProof is that of entry 1 in a log of three.
type forgedProof struct {
	index      int
	path       [2][]byte
	checkpoint string
}

func leaf(statement string) []byte {
	digest := sha256.Sum256([]byte(statement))
	return rfc6962.DefaultHasher.HashLeaf(digest[:])
}

func (f *forger) prove(statement, origin string) forgedProof {
	p := forgedProof{index: 1, path: [2][]byte{leaf("first"), leaf("third")}}
	root := rfc6962.DefaultHasher.HashChildren(rfc6962.DefaultHasher.HashChildren(p.path[0], leaf(statement)), p.path[1])
	p.checkpoint = string(must(note.Sign(&note.Note{Text: fmt.Sprintf("%s\n3\n%s\n", origin, b64(root))}, f.logKey)))
	return p
}

func (p forgedProof) receipt(statement string) *report.Receipt {
	proof := fmt.Sprintf("c2sp.org/tlog-proof@v1\nindex %d\n%s\n%s\n\n%s", p.index, b64(p.path[0]), b64(p.path[1]), p.checkpoint)
	return &report.Receipt{Format: "slicecert.receipt/v1", Report: statement, Proof: proof}
}

// log gives a statement a proof that is in perfect order.
func (f *forger) log(statement string) *report.Receipt {
	return f.prove(statement, origin).receipt(statement)
}
