package sites_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/slicecert/slicecert/audit"
	"github.com/slicecert/slicecert/audit/report"
	"github.com/slicecert/slicecert/audit/sites"
	"github.com/slicecert/slicecert/audit/verify"
	"github.com/slicecert/slicecert/engine/simulate"
)

func newLedger(t *testing.T) *audit.Ledger {
	ledger := must(audit.Open(t.Context(), t.TempDir(), audit.Options{}))
	t.Cleanup(func() { ledger.Close() })
	return ledger
}

var reviewer = audit.Details{By: "reviewer-a", Reason: "The sites' logs agree."}

func TestAJoinWaitsForAPersonOnce(t *testing.T) {
	ctx, ledger := t.Context(), newLedger(t)
	joins, f := ledger.Joins(), newFleet("x", "y").give("x", finding())
	must(joins.Sign(ctx, f.joiner(), ""))
	f.receipts["y"] = new(report.Receipt)
	forged := must(joins.Sign(ctx, f.joiner(), ""))
	path := must(joins.Sign(ctx, f.give("y", finding(link("a>b", 5))).joiner(), "requester-a"))
	if again := must(joins.Sign(ctx, f.joiner(), "another")); again.ID != path.ID {
		t.Error("one join was logged twice")
	}
	if waiting := must(joins.Waiting(ctx)); len(waiting) != 2 || waiting[0].ID != forged.ID || waiting[1].ID != path.ID {
		t.Fatalf("%d wait", len(waiting))
	}
	if _, err := joins.Review(ctx, path.ID, true, audit.Details{By: "reviewer-a"}); !errors.Is(err, audit.ErrInvalid) {
		t.Errorf("with no reason: %v", err)
	}
	review := must(joins.Review(ctx, path.ID, true, reviewer))
	if _, err := joins.Review(ctx, review.ID, true, reviewer); !errors.Is(err, audit.ErrNotFound) {
		t.Errorf("a review of a review: %v", err)
	}
	got := must(joins.Get(ctx, path.ID)).Reviews
	if len(must(joins.Waiting(ctx))) != 1 || len(got) != 1 || !got[0].Confirmed || got[0].By != reviewer.By || got[0].JoinDigest != path.Digest() {
		t.Errorf("got %+v", got)
	}

	must(ledger.Erase(ctx, audit.EraseRequest{ID: path.ID, Details: reviewer, Early: true}))
	if by := must(joins.Get(ctx, path.ID)).Reviews[0].By; by != "" || strings.Contains(string(path.Payload)+string(review.Payload), "er-a") {
		t.Error("a person's name outlived the erasure")
	}
	must(sites.Replay(path.Receipt, must(ledger.Trust(ctx)), f.sites, f.all()))
	must(ledger.Check(ctx, audit.CheckOptions{}))
}

func TestAJoinPermitsNothing(t *testing.T) {
	ctx, ledger := t.Context(), newLedger(t)
	trust, joiner := must(ledger.Trust(ctx)), newFleet("x").give("x", finding(link("a>b", 5))).joiner()
	join := must(ledger.Joins().Sign(ctx, joiner, ""))
	confirmation := must(ledger.Joins().Review(ctx, join.ID, true, reviewer))
	for _, act := range []report.Act{report.Approve, report.Override} {
		if _, err := ledger.Review(ctx, audit.ReviewRequest{ID: join.ID, Act: act, Details: reviewer}); !errors.Is(err, audit.ErrNotFound) {
			t.Errorf("%s: %v", act, err)
		}
	}
	if _, err := ledger.Status(ctx, join.ID); !errors.Is(err, audit.ErrNotFound) {
		t.Errorf("status: %v", err)
	}
	// Nor can the confirmation stand in for the approval of a report.
	pending := must(ledger.Certify(ctx, audit.Request{Window: must(simulate.Run(simulate.Config{Slices: 4, Coupling: 2}, 1)).Window}))
	for _, receipt := range []*report.Receipt{join.Receipt, confirmation.Receipt, pending.Receipt} {
		result := must(verify.Statement(receipt, trust, verify.AnyType))
		if p, err := result.Allows(verify.Requirement{Approval: confirmation.Receipt}); p != nil || !errors.Is(err, report.ErrWrongType) {
			t.Errorf("a %s: %v, %v", result.Statement.Type, p, err)
		}
	}
}

func TestASubscribersNumberIsNotCopiedIntoTheLog(t *testing.T) {
	const imsi = "imsi-001010123456789"
	joins := newLedger(t).Joins()
	for _, f := range []*fleet{
		newFleet(imsi),
		newFleet("x").give("x", finding(link("a>"+imsi, 5))),
		newFleet("x").give("x", finding(link("a>b", 5), link("b>c", 5), link("d>"+imsi, 5))),
		newFleet("x").give("x", finding(link("a>b", 5), unsure("a>"+imsi))),
	} {
		joins.AllowSubscriberIDs = false
		if _, err := joins.Sign(t.Context(), f.joiner(), ""); !errors.Is(err, audit.ErrInvalid) || strings.Contains(err.Error(), imsi) {
			t.Errorf("got %v", err)
		}
		joins.AllowSubscriberIDs = true
		must(joins.Sign(t.Context(), f.joiner(), ""))
	}
}

func TestAPathThroughTheMostSitesCanBeSigned(t *testing.T) {
	var names []string
	for i := range 500 {
		names = append(names, fmt.Sprintf("%s%d", strings.Repeat("s", 60), i))
	}
	f, slice := newFleet(names...), strings.Repeat("x", 253)
	for i, name := range names {
		f.give(name, finding(link(fmt.Sprint(slice, i, ">", slice, i+1), 5)))
	}
	if join := must(newLedger(t).Joins().Sign(t.Context(), f.joiner(), "")); len(join.Join.Path.Hops) != len(names) || len(join.Payload) > 1<<20 {
		t.Errorf("%d hops in %d bytes", len(join.Join.Path.Hops), len(join.Payload))
	}
}
