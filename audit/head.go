package audit

import (
	"bytes"
	"crypto"
	"crypto/ed25519"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/slicecert/slicecert/audit/internal/store"
	"github.com/slicecert/slicecert/audit/report"
	"github.com/slicecert/slicecert/audit/verify"
	"golang.org/x/mod/sumdb/note"
	"golang.org/x/mod/sumdb/tlog"
)

var headKey = store.Key{Kind: "head"}

// sealContext keeps a seal from ever being read as the signature of a
// checkpoint, whose first line has no spaces.
const sealContext = "slicecert head v1\n"

// A head is the state that follows from the log. Every commit stores it under a
// seal by the log's key, so that editing the database cannot change the tree,
// lift a halt or add a key unnoticed.
//
// A seal is not a checkpoint. A checkpoint is signed only for a head that is
// already durable, so a commit that fails leaves none that could contradict
// the next.
type head struct {
	Size   int64     `json:"size"`
	Root   tlog.Hash `json:"root"`
	Time   time.Time `json:"time"`
	Halted bool      `json:"halted"`
	// LastHalt is the index of the latest halt or resumption.
	LastHalt int64         `json:"last_halt"`
	Trust    *report.Trust `json:"trust"`
}

func (h *head) tree() tlog.Tree { return tlog.Tree{N: h.Size, Hash: h.Root} }

// A sealedHead is a head whose seal was made or checked by this process.
type sealedHead struct {
	head
	stored []byte
	// checkpoint must not be called before the head is durable.
	checkpoint func() (string, error)
}

func (l *Ledger) newSealedHead(h head, stored []byte) *sealedHead {
	return &sealedHead{h, stored, sync.OnceValues(func() (string, error) { return l.signCheckpoint(h.Trust, h.tree()) })}
}

func (l *Ledger) seal(h head) (*sealedHead, error) {
	key, err := l.logKey(h.Trust)
	if err != nil {
		return nil, err
	}
	body, err := json.Marshal(h)
	if err != nil {
		return nil, err
	}
	seal, err := key.Sign(slices.Concat([]byte(sealContext), body))
	return l.newSealedHead(h, append(seal, body...)), err
}

// readHead returns the stored head, or ErrNoLedger if the log has not begun.
func (l *Ledger) readHead(r store.Reader) (*sealedHead, error) {
	stored, err := r.Get(headKey)
	if err != nil {
		return nil, err
	}
	if stored == nil {
		return nil, l.explainNoHead(r)
	}
	if known := l.latest.Load(); known != nil && bytes.Equal(known.stored, stored) {
		return known, nil
	}
	h, ok := unseal(stored)
	if !ok {
		return nil, fmt.Errorf("%w: the seal on its head is broken", ErrDamaged)
	}
	sealed := l.newSealedHead(h, stored)
	l.latest.Store(sealed)
	return sealed, nil
}

// unseal checks a head against the log key that it names. That this is the
// right key is settled by logKey, before anything is signed or handed out.
func unseal(stored []byte) (h head, ok bool) {
	if len(stored) < ed25519.SignatureSize {
		return h, false
	}
	seal, body := stored[:ed25519.SignatureSize], stored[ed25519.SignatureSize:]
	if json.Unmarshal(body, &h) != nil || h.Trust == nil || h.Trust.Validate() != nil {
		return h, false
	}
	key, err := note.NewVerifier(h.Trust.Log.Keys[0])
	return h, err == nil && key.Verify(slices.Concat([]byte(sealContext), body), seal)
}

func (l *Ledger) explainNoHead(r store.Reader) error {
	if first, err := r.Entries(0, pageSize); err != nil {
		return err
	} else if len(first) > 0 {
		return fmt.Errorf("%w: it has entries but no head", ErrDamaged)
	}
	return fmt.Errorf("%w in %s", ErrNoLedger, l.dir)
}

// A logKey signs checkpoints and seals. It implements [note.Signer].
type logKey struct {
	note.Verifier
	private crypto.Signer
}

func (k logKey) Sign(text []byte) ([]byte, error) { return k.private.Sign(nil, text, crypto.Hash(0)) }

func logKeyName(v note.Verifier) string { return fmt.Sprintf("log-%08x", v.KeyHash()) }

func (l *Ledger) logKey(trust *report.Trust) (logKey, error) {
	text := trust.Log.Keys[0]
	v, err := note.NewVerifier(text)
	if err != nil {
		return logKey{}, err
	}
	// A verifier key is name+ID+base64, and the base64 starts with a type byte.
	public, _ := base64.StdEncoding.DecodeString(strings.SplitN(text, "+", 3)[2])
	private, err := l.keys.Load(logKeyName(v), ed25519.PublicKey(public[1:]))
	return logKey{v, private}, err
}

// signCheckpoint must be given a durable head's tree, or a proved prefix of it.
// Ed25519 is deterministic, so one tree always gets the same text.
func (l *Ledger) signCheckpoint(trust *report.Trust, t tlog.Tree) (string, error) {
	key, err := l.logKey(trust)
	if err != nil {
		return "", err
	}
	signed, err := note.Sign(&note.Note{Text: report.Checkpoint{Origin: trust.Log.Origin, Tree: t}.String()}, key)
	return string(signed), err
}

// The mark is a recent checkpoint, kept outside the database so that putting an
// older database in its place is noticed. It is a tripwire and not a guarantee:
// it is not synced, and racing processes may leave it a little behind.

func (l *Ledger) writeMark(checkpoint string) {
	// Checkpoints never get shorter, so writing in place needs no truncation.
	if f, err := os.OpenFile(filepath.Join(l.dir, markFile), os.O_WRONLY|os.O_CREATE, 0o600); err == nil {
		f.WriteString(checkpoint)
		f.Close()
	}
}

func (l *Ledger) readMark() string {
	data, _ := os.ReadFile(filepath.Join(l.dir, markFile))
	return string(data)
}

// ownCheckpoint returns the tree of a checkpoint that this log signed.
func ownCheckpoint(signed string, trust *report.Trust) (tlog.Tree, error) {
	c, err := verify.Checkpoint(signed, trust)
	if c == nil {
		return tlog.Tree{}, err
	}
	return c.Tree, nil
}
