package testvectors

import (
	"context"
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/slicecert/slicecert/audit"
	"github.com/slicecert/slicecert/audit/report"
	"github.com/slicecert/slicecert/engine/simulate"
	"github.com/slicecert/slicecert/policies"
)

const origin = "vectors.example/log"

var epoch = time.Date(2026, 1, 5, 9, 1, 0, 0, time.UTC)

// A generator writes one version's folder.
type generator struct {
	dir     string
	vectors []vector
	forger  *forger
	// allow and review are honest reports on one window.
	allow, review *audit.Certified
}

func generate(dir string) {
	check(os.RemoveAll(dir))
	g := &generator{dir: dir, forger: newForger()}
	g.save("forger-trust.json", g.forger.trust)
	g.honest()
	g.signatures()
	g.proofs()
	g.lies()
	g.save("vectors.json", g.vectors)
}

func (g *generator) write(name string, data []byte) string {
	path := filepath.Join(g.dir, name)
	check(os.MkdirAll(filepath.Dir(path), 0o755))
	check(os.WriteFile(path, append(slices.Clip(data), '\n'), 0o644))
	return name
}

func (g *generator) save(name string, value any) string {
	return g.write(name, must(json.MarshalIndent(value, "", "  ")))
}

func (g *generator) add(name, want, why string, v vector) {
	v.Name, v.Want, v.Why = name, want, why
	g.vectors = append(g.vectors, v)
}

// forged adds a vector for a receipt of the forger's, and returns it for changes.
func (g *generator) forged(name, want, why string, receipt any) *vector {
	g.add(name, want, why, vector{Receipt: g.save("forged/"+name+".json", receipt), Trust: "forger-trust.json"})
	return &g.vectors[len(g.vectors)-1]
}

// honest runs a real ledger through every type of statement.
func (g *generator) honest() {
	ctx, who := context.Background(), audit.Details{By: "reviewer-a", Reason: "A test vector."}
	l := must(audit.Open(ctx, filepath.Join(g.dir, "data"), audit.Options{Origin: origin, Now: func() time.Time { return epoch }}))
	defer l.Close()
	window := must(simulate.Run(simulate.Config{Slices: 3, Samples: 150, Resources: 1, Hops: 1, Coupling: 2}, 1)).Window
	certify := func(policy string) *audit.Certified {
		return must(l.Certify(ctx, audit.Request{Window: window, Policy: must(policies.Shipped(policy)), Requester: "remediator-a"}))
	}
	g.allow = certify(policies.AutomaticRemediation)
	oldTrust := g.save("trust-before-rotation.json", must(l.Trust(ctx)))
	must(l.RotateKey(ctx, audit.NewKey{}))
	g.review = certify(policies.HumanReview)
	erased := certify(policies.Forensic)
	approved := must(l.Review(ctx, audit.ReviewRequest{ID: g.review.ID, Act: report.Approve, Details: who}))
	standing := g.write("honest/status.jws", []byte(must(l.Status(ctx, g.allow.ID)).JWS))
	must(l.Contest(ctx, audit.ContestRequest{ID: g.review.ID, Details: who}))
	must(l.Hold(ctx, g.review.ID, true, who))
	erasure := must(l.Erase(ctx, audit.EraseRequest{ID: erased.ID, Details: who, Early: true}))
	must(l.Halt(ctx, who))
	halted := g.write("honest/status-halted.jws", []byte(must(l.Status(ctx, g.allow.ID)).JWS))
	must(l.Resume(ctx, who))

	trust, evidence := g.save("trust.json", must(l.Trust(ctx))), g.write("honest/evidence.json", must(l.Evidence(ctx, g.allow.ID)))
	allow, review := g.save("honest/allow.json", g.allow.Receipt), g.save("honest/review.json", g.review.Receipt)
	approval, gone := g.save("honest/approval.json", approved.Receipt), g.save("honest/erased.json", erased.Receipt)
	soon := epoch.Add(30 * time.Second)

	g.add("good", "ok", "An honest receipt.", vector{Receipt: review, Trust: trust})
	g.add("replayed", "ok", "Its evidence gives the same report.", vector{Receipt: allow, Trust: oldTrust, Evidence: evidence})
	g.add("signed-before-rotation", "ok", "Old entries must still verify after a key rotation; sigstore-python's once did not.", vector{Receipt: allow, Trust: trust})
	g.add("trust-file-too-old", "signature", "The key is newer than the trust file, and must not be fetched or taken on faith.", vector{Receipt: review, Trust: oldTrust})
	g.add("wrong-type", "type", "An authentic review is not a report. cosign once accepted a statement of the wrong type.", vector{Receipt: approval, Trust: trust})
	g.add("other-evidence", "evidence", "The window is the same, but the salt is another report's.", vector{Receipt: review, Trust: trust, Evidence: evidence})
	g.add("erased", "ok", "Erasure leaves the proof valid.", vector{Receipt: gone, Trust: trust})
	g.add("erased-replay", "evidence", "The erasure's receipt shows why no replay is possible.", vector{Receipt: gone, Trust: trust, Evidence: g.save("honest/erasure.json", erasure.Receipt)})
	g.add("allow", "ok", "An unexpired allow, with a fresh status.", vector{Receipt: allow, Trust: trust, ActAt: soon, Status: standing})
	g.add("allow-expired", "not_allowed", "An allow ends at expires_at exactly.", vector{Receipt: allow, Trust: trust, ActAt: g.allow.Report.Verdict.ExpiresAt})
	g.add("allow-from-the-future", "not_allowed", "The report is dated an hour ahead.", vector{Receipt: allow, Trust: trust, ActAt: epoch.Add(-time.Hour)})
	g.add("allow-halted", "not_allowed", "The status tells of a halt.", vector{Receipt: allow, Trust: trust, ActAt: soon, Status: halted})
	g.add("status-stale", "not_allowed", "The allow stands, but the status is too old.", vector{Receipt: allow, Trust: trust, ActAt: epoch.Add(2 * time.Minute), Status: standing})
	g.add("review-unapproved", "not_allowed", "Authentic is not allowed.", vector{Receipt: review, Trust: trust, ActAt: soon})
	g.add("review-approved", "ok", "The approval is bound to this report.", vector{Receipt: review, Trust: trust, ActAt: soon, Approval: approval})
	g.add("approval-of-another", "not_allowed", "The approval is bound to another report.", vector{Receipt: allow, Trust: trust, ActAt: soon, Approval: approval})
}

// replace changes the first match, which must exist.
func replace[T ~string | ~[]byte](text T, from, to string) T {
	if !strings.Contains(string(text), from) {
		panic("nothing to replace: " + from)
	}
	return T(strings.Replace(string(text), from, to, 1))
}

// signatures logs each bad statement properly, so that only its own fault shows.
func (g *generator) signatures() {
	f, payload := g.forger, []byte(g.review.Payload)
	good, header := f.sign(report.TypeReport, payload), f.header("EdDSA", 0, report.TypeReport)
	changed := replace(payload, `"decision":"review"`, `"decision":"allow"`)
	stranger := newForger()
	withKey := replace(header, "{", `{"jwk":`+string(must(json.Marshal(stranger.trust.Keys[0])))+",")
	spareBits := good[:len(good)-1] + string(good[len(good)-1]+1)
	for _, c := range []struct{ name, want, why, statement string }{
		{"eddsa", "ok", "The forger behaving, as a control for the others.", good},
		{"es256", "ok", "A P-256 key, with the lower s.", compact(f.header("ES256", 1, report.TypeReport), payload, f.es256(false))},
		{"es256-high-s", "signature", "The mirrored signature is valid ECDSA, and would give one report two entries.", compact(f.header("ES256", 1, report.TypeReport), payload, f.es256(true))},
		{"payload-changed", "signature", "The verdict was changed after signing.", replace(good, b64url(payload), b64url(changed))},
		{"alg-none", "signature", "The key decides the algorithm.", compact(f.header("none", 0, report.TypeReport), payload, func([]byte) []byte { return nil })},
		{"alg-hs256", "signature", "The public key is used as an HMAC secret.", compact(f.header("HS256", 0, report.TypeReport), payload, f.hs256)},
		{"key-in-header", "signature", "The header brings the key that signed it.", compact(withKey, payload, stranger.eddsa)},
		{"key-by-url", "signature", "The header points to keys. An offline check must not use the network, as cosign's once did.", compact(replace(header, "{", `{"jku":"https://keys.invalid/",`), payload, f.eddsa)},
		{"line-break", "signature", "Many base64 decoders skip line breaks.", good[:len(good)-8] + "\n" + good[len(good)-8:]},
		{"spare-bits", "signature", "The last character has spare bits set, and decodes to the same signature.", spareBits},
		{"typ-and-format-differ", "type", "The header says report, and the payload says review.", f.sign(report.TypeReport, replace(payload, "slicecert.report/v1", "slicecert.review/v1"))},
		{"later-format", "type", "A version that the verifier does not know.", f.sign(report.TypeReport, replace(payload, "slicecert.report/v1", "slicecert.report/v2"))},
		{"repeated-key", "type", "Readers would disagree on the decision.", f.sign(report.TypeReport, replace(payload, `"decision":"review"`, `"decision":"review","decision":"allow"`))},
		{"other-issuer", "checkpoint", "The report names another log than the one that holds it.", f.sign(report.TypeReport, replace(payload, origin, "elsewhere.example/log"))},
	} {
		g.forged(c.name, c.want, c.why, f.log(c.statement))
	}
	g.forged("own-trust", "signature", "The receipt brings trust of its own. A server could once reset immudb's client so.", struct {
		*report.Receipt
		report.Trust
	}{stranger.log(stranger.sign(report.TypeReport, payload)), stranger.trust})
}

func (g *generator) proofs() {
	f := g.forger
	statement := f.sign(report.TypeReport, g.review.Payload)
	own, other := f.prove(statement, origin), f.prove("another statement", origin)
	with := func(change func(*forgedProof)) *report.Receipt {
		p := own
		change(&p)
		return p.receipt(statement)
	}
	text, _, _ := strings.Cut(own.checkpoint, "\n\n")
	_, otherSignature, _ := strings.Cut(other.checkpoint, "\n\n")
	g.forged("proof-of-another-entry", "inclusion", "The proof is valid, but of an unrelated entry. cosign once accepted that.", other.receipt(statement))
	g.forged("root-not-the-signed-one", "inclusion", "The path gives some root, but not the checkpoint's. A Rekor client once took the root from the proof.", with(func(p *forgedProof) { p.path[1] = leaf("forged") }))
	g.forged("root-swapped", "checkpoint", "The checkpoint has the fitting root under another checkpoint's signature.", with(func(p *forgedProof) { p.checkpoint = text + "\n\n" + otherSignature }))
	g.forged("wrong-index", "inclusion", "The position decides which keys are valid, so it must be proved.", with(func(p *forgedProof) { p.index = 0 }))
	g.forged("index-past-the-tree", "inclusion", "The index is not below the tree's size.", with(func(p *forgedProof) { p.index = 5 }))
	g.forged("checkpoint-by-a-stranger", "checkpoint", "The key has the log's name, and is not the log's.", newForger().log(statement))
	g.forged("checkpoint-of-another-log", "checkpoint", "The log's key signed it, for another origin.", f.prove(statement, "elsewhere.example/log").receipt(statement))
	g.forged("no-proof", "format", "A signature alone is no receipt.", &report.Receipt{Format: report.ReceiptFormat, Report: statement})

	for _, c := range []struct {
		name, want, why string
		change          func(*report.Key)
	}{
		{"key-revoked", "key", "The key is revoked from this entry on, whatever date the signer wrote.", func(k *report.Key) { k.Revoked, k.UntilIndex = true, new(int64(1)) }},
		{"key-revoked-later", "ok", "The key is revoked only from the next entry on.", func(k *report.Key) { k.Revoked, k.UntilIndex = true, new(int64(2)) }},
		{"key-not-yet-valid", "key", "The key signs only from the next entry on.", func(k *report.Key) { k.FromIndex = 2 }},
	} {
		trust := report.Trust{Keys: slices.Clone(f.trust.Keys), Log: f.trust.Log}
		c.change(&trust.Keys[0])
		g.add(c.name, c.want, c.why, vector{Receipt: "forged/eddsa.json", Trust: g.save("forged/"+c.name+".trust.json", trust)})
	}
}

// lies are correctly signed and logged. Only a replay catches them.
func (g *generator) lies() {
	for _, c := range []struct {
		name, want, why string
		change          func(*report.Report)
	}{
		{"no-lie", "ok", "The forger behaving, as a control for the lies.", func(*report.Report) {}},
		{"lie-path", "replay", "The path is turned round, to blame the victim.", func(r *report.Report) { slices.Reverse(r.Path.Slices) }},
		{"lie-error-bound", "replay", "The path's error is halved, though both values are tiny.", func(r *report.Report) { r.Certificates.FDR.PathError /= 2 }},
		{"lie-radius", "replay", "The proved radius is the paper's.", func(r *report.Report) { r.Certificates.Breakdown.Proved = 0.95 }},
		{"lie-target", "policy", "The verdict names another slice.", func(r *report.Report) { r.Verdict.Target = r.Path.Slices[1] }},
		{"lie-expiry", "policy", "The allow lasts longer than the policy says.", func(r *report.Report) { r.Verdict.ExpiresAt = epoch.AddDate(1, 0, 0) }},
		{"lie-policy", "policy", "The verdict claims another policy's digest.", func(r *report.Report) { r.Verdict.Policy = g.review.Report.Verdict.Policy }},
	} {
		r := new(report.Report)
		check(json.Unmarshal(g.allow.Payload, r))
		c.change(r)
		g.forged(c.name, c.want, c.why, g.forger.log(g.forger.sign(report.TypeReport, must(json.Marshal(r))))).Evidence = "honest/evidence.json"
	}
}
