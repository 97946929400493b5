package sites_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/slicecert/slicecert/audit/report"
	"github.com/slicecert/slicecert/audit/sites"
	"github.com/slicecert/slicecert/audit/verify"
	"github.com/slicecert/slicecert/certs"
	"github.com/slicecert/slicecert/engine"
)

func TestAReplayCatchesASignedLie(t *testing.T) {
	f, hub := newFleet("x", "y", "z"), newSigner("log.example/hub")
	f.give("x", finding(link("a>b", 5))).give("y", finding(link("b>c", 10)))
	edited := func(edit func(*report.Join)) *report.Receipt {
		join := f.joiner().Join()
		edit(join)
		return hub.sign(join)
	}
	// from is the honest join of other inputs.
	from := func(all []sites.Site, x, y *report.Receipt) *report.Receipt {
		return hub.sign((&fleet{sites: all, receipts: map[string]*report.Receipt{"x": x, "y": y}}).joiner().Join())
	}
	x, y := f.receipts["x"], f.receipts["y"]
	otherKey, otherClock := append([]sites.Site{}, f.sites...), append([]sites.Site{}, f.sites...)
	otherKey[1].Trust, otherClock[1].ClockErrorMS = newSigner("log.example/y").trust, nil
	payload := must(report.ParseStatement(edited(func(*report.Join) {}).Report)).Payload
	for want, lie := range map[string]*report.Receipt{
		"join.path.error":              edited(func(j *report.Join) { j.Path.Error /= 3 }),
		"join.path.slices[0]":          edited(func(j *report.Join) { j.Path.Slices[0] = "innocent" }),
		"join.notice":                  edited(func(j *report.Join) { j.Notice = "Act on it." }),
		"this build computes":          edited(func(j *report.Join) { j.Method = "min-sum/0" }),
		"are not the same":             from(f.sites[:2], x, y),
		"join.sites[1].status":         from(otherKey, x, y),
		"join.sites[1].clock_error_ms": from(otherClock, x, y),
		"was not given":                from(f.sites, x, f.signers["y"].sign(finding())),
		"join.verdict":                 hub.signPayload(report.TypeJoin, bytes.Replace(payload, []byte("{"), []byte(`{"verdict":"allow",`), 1)),
		"not in the trust file":        newSigner("log.example/hub").sign(f.joiner().Join()),
		"not join":                     hub.sign(finding()),
	} {
		result, err := sites.Replay(lie, hub.trust, f.sites, f.all())
		if _, failed := errors.AsType[*verify.Failure](err); !failed || !strings.Contains(err.Error(), want) || result.Replayed || result.Checks[len(result.Checks)-1].Passed {
			t.Errorf("want %q, got %v", want, err)
		}
	}
}

func TestAReplaySaysWhatItCouldNotCheck(t *testing.T) {
	f, hub := newFleet("x", "y", "z"), newSigner("log.example/hub")
	f.give("x", finding(link("a>b", 5))).receipts["y"] = new(report.Receipt)
	late := f.signers["z"].sign(finding())
	result := must(sites.Replay(hub.sign(f.joiner().Join()), hub.trust, f.sites, []*report.Receipt{late, f.receipts["x"]}))
	if got := result.Checks[len(result.Checks)-1].Detail; !strings.Contains(got, "word that y was unverified and z was missing; it does not cite 1 receipt") {
		t.Error(got)
	}
}

const vectors = "../../testvectors/min-sum-1"

var create = flag.Bool("create", false, "write the signed vectors, which must never change once released")

// TestSignedJoinsStillReplay pins the method, its sentences and its ties.
func TestSignedJoinsStillReplay(t *testing.T) {
	if *create {
		writeVectors()
	}
	receipt := func(path string) *report.Receipt { return must(report.ParseReceipt(must(os.ReadFile(path)))) }
	var receipts []*report.Receipt
	for _, path := range must(filepath.Glob(vectors + "/receipts/*.json")) {
		receipts = append(receipts, receipt(path))
	}
	trust, all := must(report.ParseTrust(must(os.ReadFile(vectors+"/trust.json")))), must(sites.Load(vectors+"/sites.yaml"))
	for _, name := range []string{"path", "dense", "no-path", "nothing"} {
		result, err := sites.Replay(receipt(vectors+"/"+name+".json"), trust, all, receipts)
		if err != nil {
			t.Errorf("%s: %v", name, err)
		} else if _, err := result.Allows(verify.Requirement{Now: at(60)}); !errors.Is(err, report.ErrWrongType) {
			t.Errorf("%s: asked for a permission, and got %v", name, err)
		}
	}
}

func writeVectors() {
	write := func(name string, data []byte) {
		must(0, os.MkdirAll(filepath.Dir(filepath.Join(vectors, name)), 0o777))
		must(0, os.WriteFile(filepath.Join(vectors, name), data, 0o666))
	}
	save := func(name string, v any) { write(name+".json", append(must(json.Marshal(v)), '\n')) }
	f, hub := newFleet(strings.Fields("a b c quiet missing forged twin copy stale gc1 private short fdr ks odd")...), newSigner("log.example/hub")
	f.sites[1].ClockErrorMS, f.sites[2].ClockErrorMS, f.sites[7].Trust = new(20.0), nil, f.sites[6].Trust
	file := "sites:\n"
	for _, s := range f.sites {
		save("trust/"+s.Name, s.Trust)
		file += fmt.Sprintf("  - {name: %s, trust: trust/%[1]s.json, clock_error_ms: %s}\n", s.Name, must(json.Marshal(s.ClockErrorMS)))
	}
	write("sites.yaml", []byte(file))
	save("trust", hub.trust)
	sign := func(name string) {
		for site, r := range f.receipts {
			save("receipts/"+site, r)
		}
		save(name, hub.sign(f.joiner().Join()))
	}
	sign("nothing")
	f.give("quiet", finding())
	sign("no-path")

	f.give("a", finding(link("s1>s2", 5), link("s2>s3", 5.5), link("t1>t2", 0), unsure("s1>skipped"), link("u1>u2", 7)))
	f.give("b", finding(link("s3>s4", 9), link("s3>early", 1), link("t2>t3", 0), link("t2>tie", 0)))
	c, doubted := overuse("s4>s5", 12), finding(link("v1>v2", 5), link("v3>v4", 5))
	doubted.Links[0].Doubt = "common_period"
	c.Links, c.Window.Signals = append(c.Links, doubted.Links...), append(c.Window.Signals, doubted.Window.Signals...)
	f.give("c", c)
	f.give("twin", finding())
	f.receipts["copy"], f.receipts["forged"] = f.receipts["twin"], hub.sign(finding())
	for name, change := range map[string]func(*report.Report){
		"stale":   func(r *report.Report) { r.Window.Start = start.AddDate(0, 0, -1) },
		"gc1":     func(r *report.Report) { r.Method.Version = "da-gc/1" },
		"private": func(r *report.Report) { r.Certificates.Privacy.Release = new(certs.Release) },
		"short":   func(r *report.Report) { r.Outcome = engine.InsufficientData },
		"fdr":     func(r *report.Report) { r.Certificates.FDR.Status = certs.Fails },
		"ks":      func(r *report.Report) { r.Certificates.KS.Status = certs.Fails },
		"odd":     func(r *report.Report) { r.Window.Samples = 0 },
	} {
		r := finding(link("s5>s6", 20))
		change(r)
		f.give(name, r)
	}
	sign("path")

	const slices = 14
	var links []engine.Link
	for i := range slices * slices {
		if l := link(fmt.Sprintf("%d>%d", i/slices, i%slices), 5); l.From != l.To {
			l.Gamma = 0.2 + float64(i*i%37)/50
			links = append(links, l)
		}
	}
	clear(f.receipts)
	f.give("missing", finding(links...))
	sign("dense")
}
