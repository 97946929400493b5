package audit

import (
	"context"
	"time"

	"github.com/slicecert/slicecert/audit/report"
)

// ActionFigures count what agents reported in a period, by run.
type ActionFigures struct {
	Done   int `json:"done"`
	Failed int `json:"failed"`
	Undone int `json:"undone"`
	// Stuck counts the runs whose undoing failed and has not succeeded since.
	Stuck int `json:"stuck"`
	// The outcomes, each run's latest.
	Recovered    int `json:"recovered"`
	NotRecovered int `json:"not_recovered"`
	Unknown      int `json:"unknown"`
}

func (m Remediation) figures(ctx context.Context, since time.Time) (ActionFigures, error) {
	deeds, stuck, outcomes := map[report.Deed]int{}, map[string]bool{}, map[string]report.Recovery{}
	err := m.ledger.each(ctx, Filter{Type: report.TypeAction, Since: since, OldestFirst: true}, func(e *Entry) error {
		var a report.Action
		err := e.Decode(&a)
		if deeds[a.Deed]++; a.Deed == report.UndoFailed {
			stuck[a.Subject+a.Run] = true
		} else {
			delete(stuck, a.Subject+a.Run)
		}
		return err
	})
	if err != nil {
		return ActionFigures{}, err
	}
	err = m.ledger.each(ctx, Filter{Type: report.TypeOutcome, Since: since, OldestFirst: true}, func(e *Entry) error {
		var o report.Outcome
		err := e.Decode(&o)
		outcomes[o.Subject+o.Run] = o.Recovery
		return err
	})
	count := map[report.Recovery]int{}
	for _, recovery := range outcomes {
		count[recovery]++
	}
	return ActionFigures{
		Done: deeds[report.Done], Failed: deeds[report.Failed], Undone: deeds[report.Undone], Stuck: len(stuck),
		Recovered: count[report.Recovered], NotRecovered: count[report.NotRecovered], Unknown: count[report.RecoveryUnknown],
	}, err
}
