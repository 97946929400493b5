package report

import (
	"time"

	"github.com/slicecert/slicecert/engine"
)

// The statements about a path across sites. docs/sites.md specifies them.
const (
	TypeJoin       Type = "join"
	TypeJoinReview Type = "join-review"
)

// A Join statement gives the best path along the links in several sites' reports. It has
// no verdict, no action and no target, and nothing makes it permit anything.
type Join struct {
	Envelope
	// Method is the version of the rules that made it, and that a replay follows.
	Method string `json:"method"`
	// Period is what a site's window had to overlap.
	Period Period `json:"period,omitzero"`
	// Outcome is insufficient_data if no site could be joined.
	Outcome engine.Outcome `json:"outcome" enum:"attributed,no_path,insufficient_data"`
	Summary string         `json:"summary"`
	Path    JoinPath       `json:"path"`
	// Others are up to nine more paths, best first, such as the parts of an attack that a missed
	// link has split. No slice is the source of two hops in a join.
	Others []JoinPath `json:"others"`
	// Level is the largest Error with which a link was admitted.
	Level float64 `json:"level"`
	// Sites are all those configured, by name.
	Sites       []JoinSite `json:"sites"`
	Assumptions []string   `json:"assumptions"`
	Notice      string     `json:"notice"`
	// Requester commits to who asked for it, if that is known.
	Requester Commitment `json:"requester,omitempty"`
}

// A Period includes both its ends.
type Period struct {
	From  time.Time `json:"from"`
	Until time.Time `json:"until"`
}

// A JoinPath is a chain of links from any sites. Its lists are empty if there is none.
type JoinPath struct {
	Slices []string  `json:"slices"`
	Hops   []JoinHop `json:"hops"`
	// Error is the largest of the hops', and 1 without a path.
	Error float64 `json:"error"`
	// Score is Σ log(Γ/τ_causal) over the hops.
	Score float64 `json:"score"`
	// Exhaustive is false if the links were too dense to search in full, or a site's report
	// lists only some of its own.
	Exhaustive bool `json:"exhaustive"`
}

// A JoinHop is a link from one site's report.
type JoinHop struct {
	Site string          `json:"site"`
	From string          `json:"from"`
	To   string          `json:"to"`
	Kind engine.LinkKind `json:"kind" enum:"load,spread,signal"`
	Via  string          `json:"via,omitempty"`
	// MaySkip names up to three slices off the path that a spread hop may have passed through:
	// its site also has a spread link to each from From, or from each to To.
	MaySkip []string `json:"may_skip,omitempty"`
	// Error is the link's p_holm times the number of sites.
	Error float64 `json:"error"`
	// Began is when the link began, by its site's clock. If From is the start of the site's
	// window, it may have begun before.
	Began Period `json:"began"`
	// Order says whether it began after the hop before: that is "shown", only "possible",
	// or "unknown" for want of a clock error. The first hop has none.
	Order string `json:"order,omitempty" enum:"shown,possible,unknown"`
}

// A SiteStatus says what became of a site in a join. Only SiteJoined contributes links.
type SiteStatus string

const (
	SiteJoined  SiteStatus = "joined"
	SiteMissing SiteStatus = "missing"
	// SiteUnverified means that the receipt fails under the site's trust file, as a forged one does.
	SiteUnverified SiteStatus = "unverified"
	// SiteDuplicate means that another site with the same log gave the same report.
	SiteDuplicate   SiteStatus = "duplicate"
	SiteOutOfPeriod SiteStatus = "out_of_period"
	// SiteUncertified means that the report is authentic, and has no error bound to inherit.
	SiteUncertified SiteStatus = "uncertified"
)

// A JoinSite is a configured site, and the receipt that was given for it.
type JoinSite struct {
	// Name, Log and ClockErrorMS are as configured. The last is absent if it is unknown.
	Name         string     `json:"name"`
	Log          string     `json:"log"`
	ClockErrorMS *float64   `json:"clock_error_ms,omitempty"`
	Status       SiteStatus `json:"status" enum:"joined,missing,unverified,duplicate,out_of_period,uncertified"`
	// Reason is a sentence on why the site was not joined.
	Reason string `json:"reason,omitempty"`
	// Report is the ID of an authentic report, and Digest its [Statement.Digest]. Of an unverified
	// receipt there is only a Digest: the SHA-256 of its three fields, each after its length in
	// bytes and a colon.
	Report string `json:"report,omitempty"`
	Digest string `json:"digest,omitempty"`
	// Links counts those that were admitted.
	Links int `json:"links"`
}

// A JoinReview statement is one person's opinion of the join Subject. It permits nothing.
type JoinReview struct {
	Envelope
	JoinDigest string `json:"join_digest"`
	// Confirmed is false if they dismissed it.
	Confirmed bool `json:"confirmed"`
	// Details commits to who did it and why.
	Details Commitment `json:"details"`
}

func (*Join) Type() Type       { return TypeJoin }
func (*JoinReview) Type() Type { return TypeJoinReview }
