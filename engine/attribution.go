package engine

import (
	"time"

	"github.com/slicecert/slicecert/engine/internal/study"
)

// An Outcome says whether a path was found.
type Outcome string

const (
	Attributed Outcome = "attributed"
	NoPath     Outcome = "no_path"
	// InsufficientData means that no pair of slices could be tested.
	InsufficientData Outcome = "insufficient_data"
)

// An Attribution is what the engine found in one window. Its JSON is part of
// the signed report, and never holds NaN, an infinity or a null list.
type Attribution struct {
	Outcome Outcome `json:"outcome"`
	// Culprits are the slices whose overuse harmed others. Those that went on into the last
	// quarter of the window come first, and among them the earliest.
	// It and OutsideLoad are nil in da-gc/1, and else lists even if empty.
	Culprits    []Culprit     `json:"culprits,omitzero"`
	OutsideLoad []OutsideLoad `json:"outside_load,omitzero"`
	// Path starts at the first culprit, if there is one.
	Path Path `json:"path"`
	// Links are the accepted links, most significant first.
	Links []Link `json:"links"`
	// Family is all the hypotheses that the links were accepted from.
	Family Family `json:"family"`
	// Origins ranks the slices as likely origins, best first. It is a lead for
	// a person, and OriginsNote says so to the report's reader.
	Origins      []Origin      `json:"origins"`
	OriginsNote  string        `json:"origins_note"`
	ChangePoints []ChangePoint `json:"change_points"`
	Warnings     []Warning     `json:"warnings"`
	Window       Summary       `json:"window"`
	Method       Method        `json:"method"`
	// Tests and ResourceTests are filled only under Options.AllPairs.
	Tests         []Test         `json:"tests,omitempty"`
	ResourceTests []ResourceTest `json:"resource_tests,omitempty"`

	// analysis serves the methods in workings.go. An attribution that was read
	// from JSON has none.
	analysis *analysis
}

// A LinkKind says what a link was seen in. A link of da-gc/1 has none, and is like a signal link.
type LinkKind string

const (
	// LoadLink is harm to one slice by another's overuse of the resource Via.
	LoadLink LinkKind = study.Load
	// SpreadLink is a slice's use predicting another's, as lateral movement makes it.
	SpreadLink LinkKind = study.Spread
	// SignalLink is a slice's signal predicting another's, given the resources.
	SignalLink LinkKind = study.Signal
)

// A Link is an accepted influence of one slice on another.
type Link struct {
	From string   `json:"from"`
	To   string   `json:"to"`
	Kind LinkKind `json:"kind,omitempty" enum:"load,spread,signal"`
	// Doubt is the code of a warning that says why the link's test may not be valid.
	Doubt string `json:"doubt,omitempty"`
	// Via names the resource that the influence passes through, if any.
	Via string `json:"via,omitempty"`
	// F is the classical F statistic, before any retest. Through a resource it
	// is the smaller of the two legs'.
	F float64 `json:"f"`
	// P is the largest p-value among all the tests that the link had to pass.
	P float64 `json:"p"`
	// Weight is the link's in the family: 1, less for a signal link through a resource,
	// and more for a load link.
	Weight float64 `json:"weight"`
	// PBH, PBY and PHolm are P adjusted over the whole family, by Benjamini and
	// Hochberg, Benjamini and Yekutieli, and Holm.
	PBH   float64 `json:"p_bh"`
	PBY   float64 `json:"p_by"`
	PHolm float64 `json:"p_holm"`
	// Phi is F mapped to [0, 1], Rho the contention score, and Gamma the fused
	// strength.
	Phi   float64 `json:"phi"`
	Rho   float64 `json:"rho"`
	Gamma float64 `json:"gamma"`
	// Onset is absent in da-gc/1, and for a load link, which began with its culprit's overuse.
	Onset Onset `json:"onset,omitzero"`
}

// An Onset is the range of times at which a link may have begun, by the window's clock. If
// Earliest is the window's start, it may have begun before that.
type Onset struct {
	Earliest time.Time `json:"earliest"`
	Latest   time.Time `json:"latest"`
}

// A Family counts the hypotheses that were tested, and sums their weights.
type Family struct {
	Size   int     `json:"size"`
	Weight float64 `json:"weight"`
}

// A Hop is a link on the path.
type Hop struct {
	Link
	// Lag is the delay of the strongest effect, in samples.
	Lag   int     `json:"lag"`
	LagMS float64 `json:"lag_ms"`
	// Time estimates when the influence, having come along the path, first
	// reached To.
	Time time.Time `json:"time"`
	// GammaLow and GammaHigh are an approximate 95% interval for Gamma. It does
	// not allow for the hop having been selected.
	GammaLow  float64 `json:"gamma_low"`
	GammaHigh float64 `json:"gamma_high"`
}

// A Path is the best chain of accepted links. Its lists are empty unless the
// outcome is Attributed.
type Path struct {
	Slices []string `json:"slices"`
	Hops   []Hop    `json:"hops"`
	// Score is Σ log(Γ/τ_causal) over the hops, but for a load hop.
	Score float64 `json:"score"`
	// Exhaustive is false if the graph was too dense to search in full, so
	// that a better path may exist.
	Exhaustive bool `json:"exhaustive"`
	// RunnersUp are the next best paths that are not part of a better one.
	RunnersUp []Alternative `json:"runners_up"`
	// Affected are the slices off the path that accepted links lead to from it.
	Affected []string `json:"affected"`
	// FirstMover is set if the first slice of a path of lagged hops is seen to have acted.
	FirstMover *FirstMover `json:"first_mover,omitempty"`
}

// An Alternative is a path that scored less than the best.
type Alternative struct {
	Slices []string `json:"slices"`
	Score  float64  `json:"score"`
}

// An Origin is a slice's place in the ranking of likely origins.
type Origin struct {
	Slice string  `json:"slice"`
	Score float64 `json:"score"`
	// Reasons are plain sentences, the weightiest first.
	Reasons []string `json:"reasons"`
}

// A ChangePoint is a shift in level that the resources do not explain.
type ChangePoint struct {
	// Index is the sample at which the change began.
	Index int       `json:"index"`
	Time  time.Time `json:"time"`
	// Slice is where the change shows most.
	Slice string `json:"slice"`
	// Delay is the number of further samples that a running CUSUM needed to
	// declare it.
	Delay int `json:"delay"`
}

// A Warning names something in the input that weakens the result.
type Warning struct {
	// Code is stable, for programs; docs/window.md lists the codes.
	Code     string `json:"code"`
	Slice    string `json:"slice,omitempty"`
	Metric   string `json:"metric,omitempty"`
	Resource string `json:"resource,omitempty"`
	Message  string `json:"message"`
}

// A Summary describes the window without holding its telemetry.
type Summary struct {
	Start         time.Time `json:"start"`
	IntervalMS    float64   `json:"interval_ms"`
	Samples       int       `json:"samples"`
	IncidentStart time.Time `json:"incident_start,omitzero"`
	Resources     []string  `json:"resources"`
	// Signals has one entry a slice, in the window's order.
	Signals []Signal `json:"signals"`
	// Roles are absent in da-gc/1, and ClockErrorMS also where it is unknown.
	Roles        *Roles   `json:"roles,omitempty"`
	ClockErrorMS *float64 `json:"clock_error_ms,omitempty"`
}

// A Signal names the series that stood for a slice in the tests.
type Signal struct {
	Slice string `json:"slice"`
	// Metric is empty if the slice had no series that could be tested.
	Metric string `json:"metric"`
}

// Method records everything besides the window that decided an attribution.
type Method struct {
	// Options are as asked for, with the defaults filled in. Their Model is not
	// part of the JSON: ModelDigest binds it.
	Options
	// Lags are those used, which are shorter than asked for in a short window.
	Lags Lags `json:"lags_used"`
	// RetestBelow is the p-value under which a link is retested against rivals.
	RetestBelow float64 `json:"retest_below"`
	// FalseAlarmRate is CUSUM's, for the whole window.
	FalseAlarmRate float64 `json:"cusum_false_alarm_rate"`
	// PhiMidpoint is the F at which the robust profile's φ is one half.
	PhiMidpoint float64 `json:"phi_midpoint"`
	ModelName   string  `json:"model_name"`
	ModelDigest string  `json:"model_digest"`
	Theta       Theta   `json:"theta"`
}

// Lags are the lag orders of the regressions.
type Lags struct {
	Own      int `json:"own"`
	Source   int `json:"source"`
	Resource int `json:"resource"`
}

// A Test is the result for one ordered pair of slices, accepted or not.
type Test struct {
	From string `json:"from"`
	To   string `json:"to"`
	Statistic
}

// A ResourceTest is one leg of the hops through a resource.
type ResourceTest struct {
	Slice    string `json:"slice"`
	Resource string `json:"resource"`
	// Direction is "drives" for slice → resource, "follows" for the reverse.
	Direction string `json:"direction"`
	Statistic
}

// A Statistic is the outcome of one Granger test.
type Statistic struct {
	// F is the classical F statistic before any retest, DOF its denominator's
	// degrees of freedom, and PF its p-value.
	F   float64 `json:"f"`
	DOF int     `json:"dof"`
	PF  float64 `json:"p_f"`
	// PRobust is the corrected test's p-value, before any retest: the test with
	// a variance for each row, or the paper profile's Toeplitz test.
	PRobust float64 `json:"p_robust"`
	// P is the p-value that entered the family.
	P float64 `json:"p"`
}
