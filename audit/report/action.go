package report

import (
	"fmt"
	"time"

	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/policies"
)

// The types of statement that follow a permission.
const (
	TypeAction  Type = "action"
	TypeOutcome Type = "outcome"
)

// A Deed is what an agent says became of an action.
type Deed string

const (
	Done Deed = "done"
	// Failed means that the action may have been applied in part, or not at all.
	Failed Deed = "failed"
	Undone Deed = "undone"
	// UndoFailed means that the action may still be in force.
	UndoFailed Deed = "undo_failed"
)

// An ActionCause is why an action failed or was to be undone.
type ActionCause string

const (
	OnExpiry ActionCause = "expiry"
	// OnRefusal is a person's reversal, override or rejection.
	OnRefusal ActionCause = "refusal"
	OnHalt    ActionCause = "halt"
	// OnNoStatus means that no authentic status confirmed the permission in time.
	OnNoStatus ActionCause = "no_status"
	OnShutdown ActionCause = "shutdown"
	// OnRestart means that the agent found the action left over from an earlier process.
	OnRestart ActionCause = "restart"
	// OnError means that applying the action gave an error or took too long.
	OnError ActionCause = "error"
)

// A Claim is an agent's word on an action. The service cannot check it.
type Claim struct {
	// Run names one application of the action, from its start to its undoing.
	Run   string      `json:"run" pattern:"^[A-Z2-7]{26}$" doc:"26 random base32 characters, which name one application of the action."`
	Deed  Deed        `json:"act" enum:"done,failed,undone,undo_failed"`
	At    time.Time   `json:"at" doc:"When it happened, by the agent's clock."`
	Cause ActionCause `json:"cause,omitempty" enum:"expiry,refusal,halt,no_status,shutdown,restart,error" doc:"Required, except with done."`
}

// An Action statement records that an agent reported something of the action that
// the report Subject permitted. It does not say that the agent told the truth.
type Action struct {
	Envelope
	ReportDigest string `json:"report_digest"`
	// Action and Target repeat the verdict's.
	Action string `json:"action"`
	Target string `json:"target"`
	// State is where the decision stood when this was logged.
	State State `json:"state"`
	Claim
	// Details commits to who reported it, and to any error's text.
	Details Commitment `json:"details"`
}

// A Recovery says how the victims of an attack fared after an action.
type Recovery string

const (
	Recovered       Recovery = "recovered"
	NotRecovered    Recovery = "not_recovered"
	RecoveryUnknown Recovery = "unknown"
)

// An Effect is what a rule makes of the telemetry after an action.
type Effect struct {
	// Rule is the version of the rule.
	Rule     string   `json:"rule"`
	Recovery Recovery `json:"outcome"`
	// Victims are those of the verdict's target, in the report's order.
	Victims []VictimRecovery `json:"victims"`
	// Summary says the same in a sentence, and Notice what it does not show.
	Summary string `json:"summary"`
	Notice  string `json:"notice"`
}

// A VictimRecovery is one victim's harm before and after an action.
type VictimRecovery struct {
	Slice  string `json:"slice"`
	Metric string `json:"metric"`
	// Usual and Before are the report's medians, in calm and under attack. After is
	// the median since the action, and is absent if there were too few Samples.
	Usual   float64  `json:"usual"`
	Before  float64  `json:"before"`
	After   *float64 `json:"after,omitempty"`
	Samples int      `json:"samples"`
	// Harmed counts the Samples that were still clearly bad.
	Harmed   int      `json:"harmed"`
	Recovery Recovery `json:"outcome"`
}

// An Outcome statement gives the effect that followed an action reported as done.
type Outcome struct {
	Envelope
	ReportDigest string `json:"report_digest"`
	// Run is the action's.
	Run string `json:"run"`
	// Telemetry says how the window came: posted, pushed or pulled. It is absent
	// if there was none.
	Telemetry policies.Source `json:"telemetry,omitempty"`
	Effect
	// Evidence commits to an [OutcomeEvidence] file, which is erased with the report's.
	Evidence Commitment `json:"evidence"`
	// Details commits to who asked.
	Details Commitment `json:"details"`
}

func (*Action) Type() Type  { return TypeAction }
func (*Outcome) Type() Type { return TypeOutcome }

// OutcomeEvidenceFormat is the format field of an outcome's evidence file.
const OutcomeEvidenceFormat = "slicecert.outcome-evidence/v1"

// OutcomeEvidence is all that the replay of an outcome needs.
type OutcomeEvidence struct {
	Format string `json:"format"`
	Salt   string `json:"salt"`
	// Report is the report's JWS, and Actions are those of the run so far, in order.
	Report  string         `json:"report"`
	Actions []string       `json:"actions"`
	Window  *engine.Window `json:"window,omitempty"`
}

// Marshal returns the file whose commitment an outcome carries.
func (e *OutcomeEvidence) Marshal() ([]byte, error) { return marshal(e) }

// OpenOutcomeEvidence is [OpenEvidence] for an outcome.
func OpenOutcomeEvidence(data []byte, want Commitment) (*OutcomeEvidence, error) {
	e := new(OutcomeEvidence)
	if err := openCommitted(data, want, e); err != nil {
		return nil, err
	}
	if e.Format != OutcomeEvidenceFormat {
		return nil, fmt.Errorf("the evidence has format %q, and this build reads %q", e.Format, OutcomeEvidenceFormat)
	}
	return e, nil
}
