package sites

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/slicecert/slicecert/audit/report"
	"github.com/slicecert/slicecert/engine"
)

const notice = "A join is a lead for a person, and permits no action under any review or policy. " +
	"Links are often missed, so a path may be only part of an attack, and its first slice may itself be a victim. " +
	"Links that meet in a slice are not shown to be one attack. " +
	"A join reads the sites' findings and not their verdicts, and cannot know of a later review, contest or halt at a site."

// maxNamed is how many sites or slices a sentence names. The statement lists them all.
const maxNamed = 5

var gravestFirst = []report.SiteStatus{report.SiteUnverified, report.SiteDuplicate, report.SiteMissing, report.SiteOutOfPeriod, report.SiteUncertified}

func summary(join *report.Join) string {
	var left []string
	for _, status := range gravestFirst {
		for _, s := range join.Sites {
			if s.Status == status {
				left = append(left, fmt.Sprintf("%s (%s)", s.Name, strings.ReplaceAll(string(status), "_", " ")))
			}
		}
	}
	text := fmt.Sprintf("%d of %s could be joined. ", len(join.Sites)-len(left), count(len(join.Sites), "site"))
	switch p := join.Path; join.Outcome {
	case engine.Attributed:
		text += fmt.Sprintf("The best path leads from %q to %q in %s, at %s.", p.Slices[0], p.Slices[len(p.Hops)], count(len(p.Hops), "hop"), list(sitesOf(p.Hops))) +
			remainder(join)
	case engine.NoPath:
		text += "No link was admitted from their receipts once all the sites were allowed for, which does not show that there was no attack."
	default:
		text += "There is nothing to find a path in."
	}
	if len(left) > 0 {
		text += " A path may run unseen through " + list(left) + "."
	}
	return text
}

// remainder tells of what the best path may skip, and of the links that are not on it.
func remainder(join *report.Join) (text string) {
	var skipped []string
	for _, hop := range join.Path.Hops {
		for _, name := range hop.MaySkip {
			if name = strconv.Quote(name); !slices.Contains(skipped, name) {
				skipped = append(skipped, name)
			}
		}
	}
	if len(skipped) > 0 {
		text += " It may skip " + list(skipped) + "."
	}
	if len(join.Others) > 0 {
		text += " The join lists " + count(len(join.Others), "other path") + ", which may belong to the same attack."
	}
	unlisted := -len(allHops(join))
	for _, s := range join.Sites {
		unlisted += s.Links
	}
	if unlisted > 0 {
		text += " For " + count(unlisted, "more admitted link") + ", see the sites' reports."
	}
	return text
}

func allHops(join *report.Join) []report.JoinHop {
	hops := slices.Clone(join.Path.Hops)
	for _, other := range join.Others {
		hops = append(hops, other.Hops...)
	}
	return hops
}

// assumptions gives the bound's meaning first, and then what weakens this very join.
func assumptions(join *report.Join) []string {
	if join.Outcome != engine.Attributed {
		return []string{}
	}
	all := []string{
		"If the assumptions in the sites' fdr certificates hold, then no hop of a path is false at the level of that path's error. " +
			"That allows for every test at every listed site, joined or not, and for the choice of the paths, but not for other joins.",
		"A hop is false if its first slice does not help to predict its second, or a resource that does. Slices that overused a resource together are judged together.",
		"The bound does not cover the hops' order, nor that a hop is direct. " +
			"A hop may skip a slice that lies between, even one that is not named, or join two slices with a common cause, whether or not its site sees that third slice.",
		"It is assumed that each site's report was made from true telemetry and was not chosen among several by its result, and that an ID means the same slice at every site.",
		"A link off its own site's path had no ks check, and no check of steadiness if it is a load or spread link.",
	}
	if slices.ContainsFunc(allHops(join), func(h report.JoinHop) bool { return h.Order == orderUnknown }) {
		all = append(all, "A clock error is unknown, so some hops were not checked for time order, and may have begun the other way round.")
	}
	logs := map[string]bool{}
	for _, s := range join.Sites {
		logs[s.Log] = true
	}
	if len(logs) < len(join.Sites) {
		all = append(all, "Some sites share a log, so their receipts do not prove which of them a window came from.")
	}
	if !join.Path.Exhaustive {
		all = append(all, "The links are too many to search in full, or for a site's receipt to list, so the path may not be the best.")
	}
	return all
}

func count(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

func list(names []string) string {
	if len(names) > maxNamed {
		names = append(names[:maxNamed:maxNamed], fmt.Sprintf("%d more", len(names)-maxNamed))
	}
	if last := len(names) - 1; last > 0 {
		return strings.Join(names[:last], ", ") + " and " + names[last]
	}
	return names[0]
}
