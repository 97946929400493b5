package brief

import (
	"slices"

	"github.com/slicecert/slicecert/audit/report"
	"github.com/slicecert/slicecert/internal/prose"
	"github.com/slicecert/slicecert/openapi/internal/console/internal/say"
)

// A Joined is a brief of a path across sites.
type Joined struct {
	Headline, Found, Sure say.Phrase
	Doubts                []say.Phrase
	// Others says how sure each other path is.
	Others []say.Phrase
}

// absences say why a site is not part of a join, the gravest first.
var absences = []struct {
	status report.SiteStatus
	format string
}{
	{report.SiteUnverified, "What came from %v could not be verified, and may be forged."},
	{report.SiteDuplicate, "%v gave the same report as another site."},
	{report.SiteMissing, "Nothing came from %v."},
	{report.SiteOutOfPeriod, "What came from %v is about another time."},
	{report.SiteUncertified, "What came from %v has no error rate to rely on."},
}

// OfJoin tells a join.
func OfJoin(j *report.Join) Joined {
	var d doubts
	joined := len(j.Sites)
	for _, absence := range absences {
		var names []string
		for _, site := range j.Sites {
			if site.Status == absence.status {
				names = append(names, site.Name)
			}
		}
		d.add(len(names) > 0, absence.format, say.Names(names, 2, "site"))
		joined -= len(names)
	}
	found := say.F("The reports of %v of %v could be used.", joined, prose.Count(len(j.Sites), "site"))
	if len(j.Path.Hops) == 0 {
		d.add(true, nothingProved)
		return Joined{say.F("No path was found across sites"), found, say.F("This join blames no slice."), d, nil}
	}
	var sites []string
	for _, hop := range j.Path.Hops {
		sites = appendNew(sites, hop.Site)
	}
	d.add(slices.ContainsFunc(j.Path.Hops[1:], func(h report.JoinHop) bool { return h.Order != "shown" }), "Not every step is shown to have begun after the one before.")
	d.add(true, "Steps are often missed, so the first slice may itself be a victim. Steps that meet in a slice need not be one attack.")
	sure := func(path report.JoinPath) say.Phrase {
		return say.F("Allowing for every site, chance %v.", chance(path.Error))
	}
	var others []say.Phrase
	for _, other := range j.Others {
		others = append(others, sure(other))
	}
	return Joined{
		say.F("A path from %v, seen at %v", say.Name(j.Path.Slices[0]), prose.Count(len(sites), "site")),
		found.And("They show a path of %v to %v.", prose.Count(len(j.Path.Hops), "step"), say.Name(j.Path.Slices[len(j.Path.Hops)])),
		sure(j.Path), d, others,
	}
}
