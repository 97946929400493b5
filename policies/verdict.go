package policies

import (
	"slices"
	"sync"
	"time"

	"github.com/slicecert/slicecert/certs"
	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/policies/internal/expr"
)

// A Decision answers "may I act?".
type Decision string

const (
	// Allow permits the action on the target until the verdict expires.
	Allow Decision = "allow"
	// Review permits nothing until a person approves.
	Review Decision = "review"
	// Deny permits nothing. A person may override it, if there is a target.
	Deny Decision = "deny"
)

// stricter returns the decision that permits less.
func stricter(a, b Decision) Decision {
	switch {
	case a == Allow && b == Allow:
		return Allow
	case a == Deny || b == Deny:
		return Deny
	}
	return Review
}

// A Verdict is a policy's answer for one report, and is signed inside it.
type Verdict struct {
	Decision Decision  `json:"decision"`
	Policy   Reference `json:"policy"`
	// Action is what an allow or an approval permits on the slice Target. Target
	// is empty if there is nothing to act on; the decision is then Deny.
	Action string `json:"action"`
	Target string `json:"target"`
	// ExpiresAt ends an allow, or the time in which a person may still permit
	// the action. No permission that rests on this verdict outlasts it.
	ExpiresAt time.Time `json:"expires_at"`
	// LifetimeSeconds is how long a permission lasts from when it is given.
	LifetimeSeconds int64 `json:"lifetime_seconds"`
	// Approvals is the number of different people who must agree to the action
	// when the decision is not Allow.
	Approvals int `json:"approvals"`
	// OnPass is the most that the policy ever decides by itself.
	OnPass Decision `json:"on_pass"`
	// Halted records that automatic action was halted at the time.
	Halted bool `json:"halted"`
	// Refused is set if a person had just refused an action on the target.
	Refused *Refusal `json:"refused,omitempty"`
	// AlwaysReview lists the slices involved that always need a person.
	AlwaysReview []string `json:"always_review"`
	// Matching says how they were found. It is empty if the policy lists no such
	// slices, and in a verdict that was reached with [Input.LiteralMatching].
	Matching string       `json:"matching,omitempty" enum:"any_spelling"`
	Rules    []RuleResult `json:"rules"`
}

// A Reference names a policy and binds its text.
type Reference struct {
	Name   string `json:"name"`
	Digest string `json:"digest"`
}

// A Result is how a rule came out.
type Result string

const (
	Pass Result = "pass"
	Fail Result = "fail"
	// Errored means that the rule could not be evaluated. It counts as Fail.
	Errored Result = "error"
)

// A RuleResult is one rule and how it came out. It holds no computed figure, so
// a replay compares verdicts exactly.
type RuleResult struct {
	Name   string `json:"name"`
	Result Result `json:"result"`
	// OnFail is the most that can be decided unless the rule passes.
	OnFail Decision `json:"on_fail"`
	// Requirement says in plain words what Expression demands.
	Requirement string `json:"requirement"`
	Expression  string `json:"expression"`
}

// An Input is everything besides the policy that decides a verdict.
type Input struct {
	Attribution  *engine.Attribution
	Certificates *certs.Set
	// IssuedAt is the report's time. To replay, pass the signed one.
	IssuedAt time.Time
	// Halted turns an allow into a review. To replay, pass [Verdict.Halted].
	Halted bool
	// Refused does the same. To replay, pass [Verdict.Refused].
	Refused *Refusal
	// Source is how the telemetry came, or empty if that is not known.
	Source Source
	// LiteralMatching is only for the replay of a verdict with no [Verdict.Matching].
	// It compares always_review as text, and only with the target and the path.
	LiteralMatching bool
	// OmittedWarnings counts those that an abridged report leaves out. Only [Explain] reads it.
	OmittedWarnings int
}

// facts holds the variables of a rule.
type facts struct {
	engine.Attribution
	Certificates certs.Set `json:"certificates"`
	IssuedAt     time.Time `json:"issued_at"`
	Target       string    `json:"target"`
	Source       Source    `json:"telemetry_source"`
}

func (in Input) facts(target string) *facts {
	return &facts{*in.Attribution, *in.Certificates, in.IssuedAt, target, in.Source}
}

// The list of all tests is hidden, since asking for it must change no decision.
var environment = sync.OnceValues(func() (*expr.Env[facts], error) {
	return expr.NewEnv[facts]("tests", "resource_tests")
})

// Evaluate runs every rule, and decides the strictest of the policy's on_pass
// and the on_fail of each rule that did not pass. The input's attribution and
// certificates must not be nil.
func (p *Policy) Evaluate(in Input) Verdict {
	f := in.facts("")
	f.Target = p.chooseTarget(f)
	v := Verdict{
		Policy:          p.Reference(),
		Action:          p.action,
		Target:          f.Target,
		LifetimeSeconds: int64(p.lifetime / time.Second),
		Approvals:       p.approvals,
		OnPass:          p.onPass,
		Halted:          in.Halted,
		Refused:         in.Refused,
		Rules:           make([]RuleResult, len(p.rules)),
	}
	v.AlwaysReview, v.Matching = p.needingPerson(f, in.LiteralMatching)
	for i, r := range p.rules {
		v.Rules[i] = RuleResult{r.name, r.run(f), r.onFail, r.requirement, r.expression}
	}
	v.Decision = v.decide()
	validFor := p.reviewWithin
	if v.Decision == Allow {
		validFor = p.lifetime
	}
	v.ExpiresAt = in.IssuedAt.Add(validFor).UTC()
	return v
}

func (v *Verdict) decide() Decision {
	if v.Target == "" {
		return Deny
	}
	d := v.OnPass
	if v.Halted || v.Refused != nil || len(v.AlwaysReview) > 0 {
		d = stricter(d, Review)
	}
	for _, r := range v.Rules {
		if r.Result != Pass {
			d = stricter(d, r.OnFail)
		}
	}
	return d
}

func (r rule) run(f *facts) Result {
	switch ok, err := r.program.Bool(f); {
	case err != nil:
		return Errored
	case ok:
		return Pass
	}
	return Fail
}

// chooseTarget returns "" unless the policy names a slice of the window.
func (p *Policy) chooseTarget(f *facts) string {
	if p.target == nil {
		return ""
	}
	target, err := p.target.String(f)
	if err != nil || !slices.ContainsFunc(f.Window.Signals, func(s engine.Signal) bool { return s.Slice == target }) {
		return ""
	}
	return target
}

// A Field is a value that a rule can read.
type Field struct {
	// Name is dotted, with [] after a list: path.hops[].p.
	Name string `json:"name"`
	// Type is the value's CEL type.
	Type string `json:"type"`
}

// Fields lists everything that a rule can read, sorted by name.
func Fields() ([]Field, error) {
	env, err := environment()
	if err != nil {
		return nil, err
	}
	var fields []Field
	for _, f := range env.Fields() {
		fields = append(fields, Field(f))
	}
	return fields, nil
}
