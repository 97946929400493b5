package report

import "github.com/slicecert/slicecert/policies"

// PolicyInput returns what the report's verdict was evaluated on.
func (r *Report) PolicyInput() policies.Input {
	in := policies.Input{
		Attribution: &r.Attribution, Certificates: &r.Certificates, IssuedAt: r.IssuedAt, Source: r.TelemetrySource,
		Halted: r.Verdict.Halted, Refused: r.Verdict.Refused, LiteralMatching: r.Verdict.Matching == "",
	}
	if r.Abridged != nil {
		in.OmittedWarnings = max(0, r.Abridged.Warnings-len(r.Warnings))
	}
	return in
}

// Explain says in plain language what the report and its verdict mean. To leave
// the verdict out, call [policies.Explain] on PolicyInput with no verdict.
func (r *Report) Explain() policies.Explanation { return policies.Explain(r.PolicyInput(), &r.Verdict) }
