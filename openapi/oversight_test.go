package openapi

import (
	"bytes"
	"errors"
	"net/http"
	"slices"
	"sync"
	"testing"

	"github.com/slicecert/slicecert/audit"
	"github.com/slicecert/slicecert/audit/verify"
	"github.com/slicecert/slicecert/openapi/client"
)

func (s *service) mayAct(c certified, requirement verify.Requirement) bool {
	s.t.Helper()
	trust, err := s.ledger.Trust(s.t.Context())
	check(s.t, err)
	_, err = (&client.Client{URL: s.url, Token: s.tokens[audit.Remediator], Trust: trust}).Permission(s.t.Context(), c.Receipt, requirement)
	if !errors.Is(err, verify.ErrNotAllowed) {
		check(s.t, err)
	}
	return err == nil
}

func act(name string) []byte { return []byte(`{"act": "` + name + `", "reason": "seen the graphs"}`) }

var because = []byte(`{"reason": "a drill"}`)

func TestAnApprovalPermitsUntilItIsReversed(t *testing.T) {
	s := start(t, Config{})
	c, other := s.post("", attack(t)), s.post("", attack(t))
	reviews := "POST /v1/attributions/" + c.ID + "/reviews"
	s.call(audit.Reviewer, reviews, []byte(`{"act": "approve"}`)).expect(t, http.StatusUnprocessableEntity)
	if s.mayAct(c, verify.Requirement{}) {
		t.Error("permitted before any review")
	}
	s.call(audit.Reviewer, reviews, act("approve")).expect(t, http.StatusCreated)
	if !s.mayAct(c, verify.Requirement{Target: c.Report.Verdict.Target}) || s.mayAct(c, verify.Requirement{Target: "another"}) || s.mayAct(other, verify.Requirement{}) {
		t.Error("the approval is not bound to its report and target")
	}
	if s.call(audit.Admin, reviews, act("reverse")).expect(t, http.StatusCreated); s.mayAct(c, verify.Requirement{}) {
		t.Error("permitted after the reversal")
	}
	if history := s.call(audit.Auditor, "GET /v1/attributions/"+c.ID+"/history", nil).body; !bytes.Contains(history, []byte(`"by":"the-reviewer"`)) {
		t.Errorf("history: %s", history)
	}
}

func TestNobodyApprovesTheirOwnRequest(t *testing.T) {
	s := start(t, Config{})
	var c certified
	s.call(audit.Admin, "POST /v1/attributions", attack(t)).expect(t, http.StatusCreated, &c)
	s.call(audit.Admin, "POST /v1/attributions/"+c.ID+"/reviews", act("approve")).expect(t, http.StatusForbidden)
}

func TestOfTwoRacingReviewsOneWins(t *testing.T) {
	s := start(t, Config{})
	for range 5 {
		id, statuses := s.post("", attack(t)).ID, make([]int, 2)
		var race sync.WaitGroup
		race.Go(func() {
			statuses[0] = s.call(audit.Reviewer, "POST /v1/attributions/"+id+"/reviews", act("approve")).StatusCode
		})
		race.Go(func() {
			statuses[1] = s.call(audit.Admin, "POST /v1/attributions/"+id+"/reviews", act("reject")).StatusCode
		})
		if race.Wait(); slices.Min(statuses) != http.StatusCreated || slices.Max(statuses) != http.StatusConflict {
			t.Errorf("statuses: %v", statuses)
		}
	}
}

func TestAHaltSuspendsAnAllow(t *testing.T) {
	s := start(t, Config{DefaultPolicy: "automatic-remediation"})
	c := s.post("", attack(t))
	s.call(audit.Reviewer, "POST /v1/halt", because).expect(t, http.StatusCreated)
	if s.mayAct(c, verify.Requirement{}) || s.post("", attack(t)).Report.Verdict.Decision != "review" {
		t.Error("allowed during a halt")
	}
	if s.call(audit.Admin, "POST /v1/resume", because).expect(t, http.StatusCreated); !s.mayAct(c, verify.Requirement{}) {
		t.Error("not allowed after the halt")
	}
}

func TestAContestIsAnsweredOnce(t *testing.T) {
	s := start(t, Config{})
	var contest contested
	var open []audit.OpenContest
	s.call(audit.Reviewer, "POST /v1/attributions/"+s.post("", attack(t)).ID+"/contests", because).expect(t, http.StatusCreated, &contest)
	if s.call(audit.Auditor, "GET /v1/contests", nil).expect(t, http.StatusOK, &open); len(open) != 1 || open[0].ID != contest.ID {
		t.Errorf("open: %+v", open)
	}
	for _, status := range []int{http.StatusCreated, http.StatusConflict} {
		s.call(audit.Admin, "POST /v1/contests/"+contest.ID+"/answer", []byte(`{"outcome": "dismissed", "reason": "no grounds"}`)).expect(t, status)
	}
}

func TestErasureWaitsForTheHoldAndKeepsTheReceipt(t *testing.T) {
	s := start(t, Config{})
	path, early := "/v1/attributions/"+s.post("", attack(t)).ID, []byte(`{"reason": "asked", "early": true}`)
	s.call(audit.Admin, "POST "+path+"/hold", []byte(`{"held": true, "reason": "a case"}`)).expect(t, http.StatusCreated)
	s.call(audit.Admin, "POST "+path+"/erasure", early).expect(t, http.StatusConflict)
	s.call(audit.Admin, "POST "+path+"/hold", []byte(`{"held": false, "reason": "closed"}`)).expect(t, http.StatusCreated)
	s.call(audit.Admin, "POST "+path+"/erasure", early).expect(t, http.StatusCreated)
	s.call(audit.Auditor, "GET "+path+"/evidence", nil).expect(t, http.StatusGone)
	s.call(audit.Auditor, "GET "+path, nil).expect(t, http.StatusOK)
}
