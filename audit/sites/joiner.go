package sites

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/slicecert/slicecert/audit/report"
	"github.com/slicecert/slicecert/audit/verify"
	"github.com/slicecert/slicecert/certs"
	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/internal/cite"
)

// method names the rules of this package and of package minsum. They are frozen, sentences
// included, as every join must replay. Other rules need another name.
const method = "min-sum/1"

const (
	// level is the chance that any admitted link of any site is false.
	level = 0.05
	// periodMargin is added to both ends of the middle window, to make the default period.
	periodMargin = 5 * time.Minute
)

// A Joiner takes the sites' receipts as they come. It is not safe for concurrent use.
type Joiner struct {
	members []*member // by name
	period  report.Period
}

// A member is a site, and the little that is kept of its receipt.
type member struct {
	Site
	cited report.JoinSite
	// window is zero unless the report is authentic and well formed.
	window report.Period
	// skew is the report's own clock error, which is between its series.
	skew  *float64
	links []link
	// spread holds all the report's spread links, admitted or not.
	spread []certs.HopName
	// abridged is set if the report lists only some of its links, and so gives only its path.
	abridged bool
}

// NewJoiner returns a joiner to which every site is still missing. Only windows that overlap
// the period are joined. If it is zero, it is that of the middle window by start, the later
// of two, and five minutes on each side.
func NewJoiner(sites []Site, period report.Period) (*Joiner, error) {
	if err := validate(sites); err != nil {
		return nil, err
	}
	j := &Joiner{period: report.Period{From: period.From.UTC(), Until: period.Until.UTC()}}
	if period.From.IsZero() != period.Until.IsZero() || period.Until.Before(period.From) || !writable(j.period) {
		return nil, errors.New("a period needs both from and until, in that order")
	}
	for _, s := range sites {
		j.members = append(j.members, &member{Site: s, cited: report.JoinSite{
			Name: s.Name, Log: s.Trust.Log.Origin, ClockErrorMS: s.ClockErrorMS, Status: report.SiteMissing, Reason: "No receipt was given for it.",
		}})
	}
	slices.SortFunc(j.members, func(a, b *member) int { return cmp.Compare(a.Name, b.Name) })
	return j, nil
}

// Add verifies a receipt against the named site's trust file. One that fails is no error, as
// the join names its site. It is an error if there is no such site, or if the site has another
// receipt already: a choice among reports would void the error bound.
func (j *Joiner) Add(name string, receipt *report.Receipt) error {
	i := slices.IndexFunc(j.members, func(m *member) bool { return m.Name == name })
	if i < 0 {
		return fmt.Errorf("no site is named %.80q", name)
	}
	m := *j.members[i]
	result, err := verify.Receipt(receipt, m.Trust)
	if _, failed := errors.AsType[*verify.Failure](err); failed {
		m.refuse(cite.Unverified(receipt))
	} else if err != nil {
		return err
	} else {
		m.cited.Digest = result.Statement.Digest()
		m.read(result.Report, len(j.members))
	}
	if earlier := j.members[i].cited.Digest; earlier != "" && earlier != m.cited.Digest {
		return fmt.Errorf("site %q has two different receipts, and a join takes one window from each site", name)
	}
	j.members[i] = &m
	return nil
}

// refuse cites a receipt that failed. Nothing in it can be believed, so none of its text is
// signed. Nor is the check that failed, which a replay without the receipt could not confirm.
func (m *member) refuse(digest string) {
	m.cited.Digest = digest
	m.leaveOut(report.SiteUnverified, "Its receipt does not verify: it is forged, damaged, short of cosignatures or not this site's report, or the trust file is out of date.")
}

func (m *member) leaveOut(status report.SiteStatus, reason string) {
	m.cited.Status, m.cited.Reason, m.links = status, reason, nil
}

// Join returns the unsigned statement for the receipts so far. The order in which they came
// makes no difference, and the error bound holds however many are still missing.
func (j *Joiner) Join() *report.Join {
	join := &report.Join{Method: method, Period: j.period, Outcome: engine.InsufficientData, Level: level, Notice: notice}
	if join.Period.From.IsZero() {
		join.Period = j.middlePeriod()
	}
	var joined []*member
	for _, original := range j.members {
		m := *original
		switch {
		case m.window.From.IsZero():
		case slices.ContainsFunc(j.members, func(other *member) bool { return other != original && other.cited.Digest == m.cited.Digest }):
			m.leaveOut(report.SiteDuplicate, "Another site that shares its log gave the same report, so it is used for neither.")
		case m.window.Until.Before(join.Period.From) || m.window.From.After(join.Period.Until):
			m.leaveOut(report.SiteOutOfPeriod, fmt.Sprintf("Its window starts at %s, and lies outside the period.", m.window.From.Format(time.RFC3339)))
		case m.cited.Status == report.SiteJoined:
			joined, join.Outcome = append(joined, &m), engine.NoPath
		}
		m.cited.Links = len(m.links)
		join.Sites = append(join.Sites, m.cited)
	}
	if join.Path, join.Others = decode(joined); len(join.Path.Hops) > 0 {
		join.Outcome = engine.Attributed
	}
	join.Summary, join.Assumptions = summary(join), assumptions(join)
	return join
}

// middlePeriod is not moved far by a few windows of another day.
func (j *Joiner) middlePeriod() report.Period {
	var windows []report.Period
	for _, m := range j.members {
		if !m.window.From.IsZero() {
			windows = append(windows, m.window)
		}
	}
	if len(windows) == 0 {
		return report.Period{}
	}
	slices.SortStableFunc(windows, func(a, b report.Period) int { return a.From.Compare(b.From) })
	return widened(windows[len(windows)/2])
}

func widened(p report.Period) report.Period {
	return report.Period{From: p.From.Add(-periodMargin), Until: p.Until.Add(periodMargin)}
}

// writable reports whether JSON can hold the period.
func writable(p report.Period) bool { return p.From.Year() >= 1 && p.Until.Year() <= 9999 }
