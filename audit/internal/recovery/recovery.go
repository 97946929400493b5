// Package recovery judges whether an attack's victims recovered after an action. It is
// pure. An outcome must replay for ever, so a released rule never changes, sentences included.
package recovery

import (
	"errors"
	"fmt"
	"time"

	"github.com/slicecert/slicecert/audit/report"
	"github.com/slicecert/slicecert/engine"
)

// Latest is the rule for new outcomes.
const Latest = "recovery/1"

var rules = map[string]func(trial) report.Effect{"recovery/1": first}

// A trial is an action that was in force from one time until another.
type trial struct {
	report      *report.Report
	from, until time.Time
	window      *engine.Window // or nil
}

// Judge applies the rule that o names to its evidence. Of o it reads only the rule, the
// run, the report's digest and the time.
func Judge(o *report.Outcome, e *report.OutcomeEvidence) (report.Effect, error) {
	rule := rules[o.Rule]
	if rule == nil {
		return report.Effect{}, fmt.Errorf("this build lacks the rule %.40q", o.Rule)
	}
	t := trial{report: new(report.Report), until: o.IssuedAt, window: e.Window}
	if s, err := decode(e.Report, t.report); err != nil {
		return report.Effect{}, err
	} else if s.ID != o.Subject || s.Digest() != o.ReportDigest {
		return report.Effect{}, errors.New("the evidence holds another report")
	}
	for _, text := range e.Actions {
		var a report.Action
		switch _, err := decode(text, &a); {
		case err != nil:
			return report.Effect{}, err
		case a.Run != o.Run || a.ReportDigest != o.ReportDigest:
			return report.Effect{}, errors.New("the evidence holds another action")
		case a.Deed == report.Done:
			t.from = a.At
		case a.At.Before(t.until):
			t.until = a.At
		}
	}
	if t.from.IsZero() {
		return report.Effect{}, errors.New("the evidence holds no action that was done")
	}
	effect := rule(t)
	effect.Rule = o.Rule
	return effect, nil
}

func decode(text string, body report.Body) (*report.Statement, error) {
	s, err := report.ParseStatement(text)
	if err != nil {
		return nil, err
	}
	return s, s.Decode(body)
}
