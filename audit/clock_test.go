package audit

import (
	"bytes"
	"slices"
	"testing"
	"time"

	"github.com/slicecert/slicecert/audit/archive"
	"github.com/slicecert/slicecert/audit/report"
)

func TestAClockThatJumpedErasesNothing(t *testing.T) {
	for _, jump := range []time.Duration{300 * day, 730 * day} {
		var now time.Time
		f := openFixture(t, t.TempDir(), setClock(&now))
		c := f.allowed()
		now = now.Add(jump)
		f = f.reopen()
		// Neither asking again, nor being ready, nor a new entry makes the clock more credible.
		for range 2 {
			f.refused(ErrClock, ignoring(f.Expire(f.ctx)))
			f.refused(ErrClock, ignoring(f.Erase(f.ctx, EraseRequest{ID: c.ID, Details: byAdmin})))
			f.Ready(f.ctx)
			f.tryCertify()
			now = now.Add(2 * time.Hour)
		}
		f.ok(ignoring(f.Evidence(f.ctx, c.ID)))
		f.ok(ignoring(f.ConfirmClock(f.ctx, byAdmin)))
		if got, err := f.Expire(f.ctx); err != nil || got.Erased != 1 {
			t.Errorf("once the clock was confirmed: %+v, %v", got, err)
		}
		f.keeps([]*report.Receipt{c.Receipt})
	}
}

func TestAServedLedgerSignsNothingAfterAJump(t *testing.T) {
	var now time.Time
	f := openFixture(t, t.TempDir(), setClock(&now))
	// However long it logs nothing, a service that keeps looking needs no confirmation.
	for range 50 {
		now = now.Add(9 * day)
		f.ok(f.Ready(f.ctx))
	}
	c, right := f.allowed(), now
	now = now.Add(30 * day)
	f = f.reopen()
	f.refused(ErrClock, f.Ready(f.ctx))
	f.refused(ErrClock, ignoring(f.tryCertify()))
	f.refused(ErrClock, ignoring(f.Status(f.ctx, c.ID)))
	f.refused(ErrClock, ignoring(f.Remediation().Permitted(f.ctx, nil, "", 0)))
	now = right
	f.ok(f.Ready(f.ctx))
	f.keeps([]*report.Receipt{f.certify().Receipt})
}

func TestBrakesWorkWhateverTheClockSays(t *testing.T) {
	for _, jump := range []time.Duration{-20_000 * day, -time.Hour, 30 * day, 730 * day} {
		var now time.Time
		f := openFixture(t, t.TempDir(), setClock(&now))
		f.ok(f.Ready(f.ctx))
		c, right := f.allowed(), now
		f.ok(ignoring(f.CreateToken(f.ctx, "leaked", Admin, 0)))
		now = now.Add(jump)
		f.brake(c, "leaked")
		f.refused(ErrClock, ignoring(f.Resume(f.ctx, byAdmin)))
		// The brakes did not drag the log's time along.
		now = right
		if status, err := f.Status(f.ctx, c.ID); err != nil || !status.Halted || status.State != report.StateOverridden {
			t.Errorf("after a jump of %v: %+v, %v", jump, status, err)
		}
		f.check()
	}
}

func TestTheWayBackFromEntriesDatedAhead(t *testing.T) {
	var now time.Time
	f := openFixture(t, t.TempDir(), setClock(&now))
	start, early := now, f.allowed()
	now = start.Add(30 * day)
	ahead := []*Certified{f.allowed(), f.allowed(), f.allowed()}
	now = start.Add(time.Minute)
	f.refused(ErrClock, ignoring(f.tryCertify()))
	f.refused(ErrClock, f.Ready(f.ctx))
	setback, err := f.ConfirmClock(f.ctx, byAdmin)
	f.ok(err)
	now = start.Add(2 * time.Minute)
	late := f.allowed()
	if f = f.reopen(); !late.IssuedAt.Equal(now) {
		t.Errorf("the next report is dated %v", late.IssuedAt)
	}
	f.keeps([]*report.Receipt{early.Receipt, ahead[0].Receipt, setback.Receipt, late.Receipt})

	// Each period has its own entries, and an archive that shows so.
	id := func(c *Certified) string { return c.ID }
	for minute, want := range [][]string{{early.ID}, {id(ahead[0]), id(ahead[1]), id(ahead[2])}, {late.ID}, nil} {
		since, got := start.Add(time.Duration(minute)*time.Minute), []string(nil)
		f.ok(f.each(f.ctx, Filter{Type: report.TypeReport, Since: since, Until: since.Add(time.Minute), OldestFirst: true}, func(e *Entry) error {
			got = append(got, e.ID)
			return nil
		}))
		var file bytes.Buffer
		f.ok(ignoring(f.Export(f.ctx, &file, ExportOptions{Since: since, Until: since.Add(time.Minute)})))
		summary, err := archive.Verify(f.ctx, bytes.NewReader(file.Bytes()), int64(file.Len()), f.trust())
		if f.ok(err); !slices.Equal(got, want) || summary.Types[report.TypeReport] != int64(len(want)) {
			t.Errorf("minute %d lists %v, and its archive has %v; want %v", minute, got, summary.Types, want)
		}
	}

	state := func(c *Certified) report.State {
		status, err := f.Status(f.ctx, c.ID)
		f.ok(err)
		return status.State
	}
	if got := []report.State{state(early), state(ahead[0]), state(late)}; !slices.Equal(got, []report.State{report.StateAllowed, report.StateExpired, report.StateAllowed}) {
		t.Errorf("the states are %v", got)
	}
	if now = ahead[0].IssuedAt; state(ahead[0]) != report.StateExpired {
		t.Error("a misdated allow came to life on its date")
	}
}
