package verify

import (
	"encoding/json"

	"github.com/slicecert/slicecert/audit/internal/recovery"
	"github.com/slicecert/slicecert/audit/report"
)

// replayOutcome recomputes an outcome by the rule that it names. The evidence holds the
// report and the action's statements, so nothing else is needed.
func (r *Result) replayOutcome(file []byte) error {
	var o report.Outcome
	if err := r.Statement.Decode(&o); err != nil {
		return &Failure{StepType, err}
	}
	e, err := report.OpenOutcomeEvidence(file, o.Evidence)
	if err != nil {
		return r.badEvidence(file, err)
	}
	for _, text := range append([]string{e.Report}, e.Actions...) {
		if _, _, err := signed(text, r.trust); err != nil {
			return failf(StepEvidence, "a statement in it is not authentic: %v", err)
		}
	}
	r.pass(StepEvidence, "it is the report, the action and the window that the outcome commits to")

	if o.Effect, err = recovery.Judge(&o, e); err != nil {
		return failf(StepReplay, "the outcome cannot be recomputed: %w", err)
	}
	again, err := json.Marshal(o)
	if err == nil {
		r.Differences, err = diffJSON(r.Statement.Payload, again)
	}
	if err != nil {
		return &Failure{StepReplay, err}
	} else if len(r.Differences) > 0 {
		return failf(StepReplay, "the outcome is not what its evidence gives: %s", r.Differences[0])
	}
	r.pass(StepReplay, "the rule %s gives the same figures and the same outcome", o.Rule)
	r.Replayed = true
	return nil
}
