package remediate

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/slicecert/slicecert/audit"
	"github.com/slicecert/slicecert/audit/report"
	"github.com/slicecert/slicecert/engine"
)

func (g *rig) answer(f func(w http.ResponseWriter, r *http.Request, service http.Handler) bool) {
	g.intercept.Store(&f)
}

func TestEachEndOfAPermissionUndoes(t *testing.T) {
	for name, c := range map[string]struct {
		cause report.ActionCause
		end   func(g *rig, id string, stop func() error)
	}{
		"override": {report.OnRefusal, func(g *rig, id string, _ func() error) { g.review(id, report.Override) }},
		"reversal": {report.OnRefusal, func(g *rig, id string, _ func() error) { g.review(id, report.Reverse) }},
		"halt":     {report.OnHalt, func(g *rig, _ string, _ func() error) { must(g.ledger.Halt(g.t.Context(), byReviewer)) }},
		"shutdown": {report.OnShutdown, func(_ *rig, _ string, stop func() error) { must(0, stop()) }},
		"silence": {report.OnNoStatus, func(g *rig, _ string, _ func() error) {
			g.answer(func(_ http.ResponseWriter, r *http.Request, _ http.Handler) bool {
				if r.Method == http.MethodGet {
					<-r.Context().Done()
				}
				return r.Method == http.MethodGet
			})
		}},
		"another report's status": {report.OnNoStatus, func(g *rig, id string, _ func() error) {
			other := g.certify(miner, allowing)
			g.answer(func(_ http.ResponseWriter, r *http.Request, _ http.Handler) bool {
				r.URL.Path = strings.Replace(r.URL.Path, id+"/status", other+"/status", 1)
				return false
			})
		}},
	} {
		t.Run(name, func(t *testing.T) {
			g := newRig(t)
			g.Grace = 3 * time.Second
			id, stop := g.certify(miner, allowing), g.start()
			if e := g.await(Done, ""); e.Order.Report != id || e.Order.Resource != "cpu" {
				t.Errorf("the order is %+v", e.Order)
			}
			g.expectThrottled(miner)
			c.end(g, id, stop)
			g.awaitLogged(id, "done undone:"+string(c.cause))
			must(0, stop())
			g.expectThrottled("")
			if left := must(filepath.Glob(g.StateDir + "/run-*")); len(left) > 0 {
				t.Errorf("%v are left", left)
			}
			must(g.ledger.Check(t.Context(), audit.CheckOptions{}))
		})
	}
}

func TestExpiryNeedsNoService(t *testing.T) {
	g := newRig(t)
	g.start()
	id := g.certify(miner, brief)
	done := g.await(Done, "")
	g.answer(func(w http.ResponseWriter, _ *http.Request, _ http.Handler) bool {
		w.WriteHeader(http.StatusBadGateway)
		return true
	})
	if e := g.await(Undone, ""); e.Cause != report.OnExpiry || e.Time.Before(done.Order.Until) {
		t.Errorf("got %+v", e)
	}
	g.expectThrottled("")
	g.intercept.Store(nil)
	g.awaitLogged(id, "done undone:expiry")
}

func TestApprovalsAndResumingPermit(t *testing.T) {
	g := newRig(t)
	id := g.certify(miner, reviewing)
	g.start()
	g.review(id, report.Approve)
	g.awaitLogged(id, "done")
	must(g.ledger.Halt(t.Context(), byReviewer))
	g.awaitLogged(id, "done undone:halt")
	must(g.ledger.Resume(t.Context(), byReviewer))
	g.awaitLogged(id, "done undone:halt done")
	g.review(id, report.Reverse)
	g.awaitLogged(id, "done undone:halt done undone:refusal")
}

func TestNothingIsDoneWithoutAVerifiedPermission(t *testing.T) {
	lie := func(g *rig, id, target string) {
		g.answer(func(w http.ResponseWriter, r *http.Request, _ http.Handler) bool {
			if r.URL.Path == "/v1/permissions" {
				fmt.Fprintf(w, `{"items": [{"id": %q, "action": "throttle", "target": %q, "policy_digest": %q}]}`, id, target, allowing.Digest())
			}
			return r.URL.Path == "/v1/permissions"
		})
	}
	for reason, arrange := range map[string]func(*rig){
		"may touch":      func(g *rig) { g.Slices = []string{flooder}; g.certify(miner, allowing) },
		"no such action": func(g *rig) { g.Actions = []string{"isolate"}; g.certify(miner, allowing) },
		"not pinned":     func(g *rig) { g.certify(miner, policyOf("allow", "6m")) },
		"digest is":      func(g *rig) { lie(g, g.certify(miner, policyOf("allow", "6m")), miner) },
		"the target is":  func(g *rig) { lie(g, g.certify(miner, allowing), flooder) },
		"now overridden": func(g *rig) { id := g.certify(miner, allowing); g.review(id, report.Override); lie(g, id, miner) },
		"not in the trust file": func(g *rig) {
			other := must(audit.Open(g.t.Context(), g.t.TempDir(), audit.Options{}))
			defer other.Close()
			g.Client.Trust = must(other.Trust(g.t.Context()))
			g.certify(miner, allowing)
		},
	} {
		t.Run(reason, func(t *testing.T) {
			g := newRig(t)
			arrange(g)
			stop := g.start()
			g.await(Skipped, reason)
			if must(0, stop()); g.world.applied > 0 || len(g.seen("")) != 1 {
				t.Errorf("got %+v", g.seen(""))
			}
		})
	}
}

func TestASecondPermissionWaitsItsTurn(t *testing.T) {
	for _, c := range []struct {
		second, reason string
		most           int
	}{{miner, "in force already", 2}, {flooder, "the cap of 1", 1}} {
		t.Run(c.reason, func(t *testing.T) {
			g := newRig(t)
			g.MaxActive = c.most
			first, second := g.certify(miner, allowing), g.certify(c.second, allowing)
			g.start()
			g.await(Skipped, c.reason)
			g.awaitLogged(first, "done")
			g.expectThrottled(miner)
			g.review(first, report.Reverse)
			g.awaitLogged(second, "done")
			g.expectThrottled(c.second)
		})
	}
}

func TestAStuckCommandHoldsUpNoOtherSlice(t *testing.T) {
	g := newRig(t)
	var stuck atomic.Bool
	release := make(chan struct{})
	defer close(release)
	g.MaxActive, g.world.fault = 2, func(_ string, do func() error) error {
		if stuck.CompareAndSwap(false, true) {
			<-release
		}
		return do()
	}
	g.certify(miner, allowing)
	g.start()
	g.until("the first command", stuck.Load)
	id := g.certify(flooder, allowing)
	g.awaitLogged(id, "done")
	g.review(id, report.Override)
	g.awaitLogged(id, "done undone:refusal")
}

func TestAnUndoingThatKeepsFailingIsLeftToTheNextStart(t *testing.T) {
	g := newRig(t)
	g.world.fault = func(step string, do func() error) error {
		if step == "undo" {
			return errors.New("no route")
		}
		return do()
	}
	id, stop := g.certify(miner, allowing), g.start()
	g.awaitLogged(id, "done")
	g.review(id, report.Reverse)
	g.awaitLogged(id, "done undo_failed:refusal")
	if err := stop(); err == nil || !strings.Contains(err.Error(), "may still be in force") {
		t.Errorf("got %v", err)
	}
	g.world.fault = nil
	g.start()
	g.awaitLogged(id, "done undo_failed:refusal undone:restart")
	g.expectThrottled("")
}

func TestLostAnswersLogNothingTwice(t *testing.T) {
	g := newRig(t)
	var posts atomic.Int64
	g.answer(func(w http.ResponseWriter, r *http.Request, service http.Handler) bool {
		lost := r.Method == http.MethodPost && posts.Add(1)%2 == 1
		if lost {
			service.ServeHTTP(httptest.NewRecorder(), r)
			w.WriteHeader(http.StatusBadGateway)
		}
		return lost
	})
	id := g.certify(miner, allowing)
	g.start()
	g.await(Logged, "done")
	g.review(id, report.Override)
	g.await(Judged, "no telemetry")
	if types := must(g.ledger.Check(t.Context(), audit.CheckOptions{})).Types; types[report.TypeAction] != 2 || types[report.TypeOutcome] != 1 {
		t.Errorf("the log has %v", types)
	}
}

func TestTheOutcomeIsLogged(t *testing.T) {
	for _, want := range []report.Recovery{report.Recovered, report.NotRecovered} {
		t.Run(string(want), func(t *testing.T) {
			g := newRig(t)
			id := g.certify(miner, allowing)
			culprit := must(g.ledger.Get(t.Context(), id)).Report.Culprits[0]
			// The recording's own calm or attacked samples stand for the time after.
			g.Observe, g.Telemetry = 100*time.Millisecond, func(_ context.Context, _ Order, since time.Time) (*engine.Window, error) {
				w := recording(miner)
				after := &engine.Window{Start: since, IntervalMS: 1}
				for _, s := range w.Slices {
					metric, kept := culprit.Victims[0].Metric, engine.Series{}
					for i, x := range s.Metrics[metric] {
						if at := w.TimeAt(i); want == report.Recovered && at.Before(culprit.From) || want != report.Recovered && at.After(culprit.From) {
							kept = append(kept, x)
						}
					}
					after.Slices = append(after.Slices, engine.Slice{ID: s.ID, Metrics: map[string]engine.Series{metric: kept}})
				}
				return after, nil
			}
			g.start()
			if o := g.await(Judged, "").Outcome; o.Recovery != want || len(o.Victims) != len(culprit.Victims) || o.Telemetry != "posted" {
				t.Errorf("got %+v", o)
			}
			if open := must(g.ledger.OpenContests(t.Context())); (len(open) == 1) != (want == report.NotRecovered) {
				t.Errorf("open for a reviewer are %+v", open)
			}
			g.expectThrottled(miner)
		})
	}
}

func TestADryRunLeavesNoTrace(t *testing.T) {
	g := newRig(t)
	g.DryRun = true
	id, stop := g.certify(miner, allowing), g.start()
	g.await(Done, "")
	must(0, stop())
	if files := must(os.ReadDir(g.StateDir)); len(files) > 0 || g.world.applied > 0 || g.logged(id) != "" || len(g.seen(Undone)) != 1 {
		t.Errorf("it left %v, applied %d, and logged %q", files, g.world.applied, g.logged(id))
	}
}

func TestOneAgentToADirectory(t *testing.T) {
	g := newRig(t)
	g.certify(miner, allowing)
	g.start()
	g.await(Done, "")
	if err := Run(t.Context(), g.Config); err == nil || !strings.Contains(err.Error(), "another agent") {
		t.Errorf("got %v", err)
	}
	g.expectThrottled(miner)
}

func TestADamagedRecordStopsTheAgentAfterItUndoesTheRest(t *testing.T) {
	g := newRig(t)
	id := g.certify(miner, allowing)
	g.world.throttled = []string{miner}
	must(0, (&directory{path: g.StateDir}).save(record{Order: Order{Report: id, Run: strings.Repeat("A", 26), Action: "throttle", Slice: miner}}))
	must(0, os.WriteFile(g.StateDir+"/run-B.json", []byte("{"), 0o600))
	if err := Run(t.Context(), g.Config); err == nil || !strings.Contains(err.Error(), "run-B.json") || g.world.applied > 0 {
		t.Errorf("got %v, after %d actions", err, g.world.applied)
	}
	g.expectThrottled("")
}

func TestBadConfigurations(t *testing.T) {
	g := newRig(t)
	for want, spoil := range map[string]func(*Config){
		"trust file":      func(c *Config) { c.Client = nil },
		"pinned":          func(c *Config) { c.PolicyDigests = nil },
		"is not a policy": func(c *Config) { c.PolicyDigests = append(slices.Clone(c.PolicyDigests), "") },
		"slices":          func(c *Config) { c.Slices = nil },
		"action":          func(c *Config) { c.Actuator = nil },
		"state directory": func(c *Config) { c.StateDir = "" },
		"negative":        func(c *Config) { c.MaxActive = -1 },
		"grace":           func(c *Config) { c.Grace = time.Hour },
	} {
		c := g.Config
		spoil(&c)
		if err := Run(t.Context(), c); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want an error about %q, got %v", want, err)
		}
	}
}
