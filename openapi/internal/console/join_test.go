package console

import (
	"os"
	"testing"

	"github.com/slicecert/slicecert/audit"
	"github.com/slicecert/slicecert/audit/report"
	"github.com/slicecert/slicecert/audit/sites"
)

// join logs a path across sites, with a site left out for each reason.
func (s *site) join() *audit.Joined {
	const folder = "../../../testvectors/min-sum-1/"
	all := must(sites.Load(folder + "sites.yaml"))
	joiner := must(sites.NewJoiner(all, report.Period{}))
	for _, site := range all {
		if site.Name == "missing" {
			continue
		}
		if err := joiner.Add(site.Name, must(report.ParseReceipt(must(os.ReadFile(folder+"receipts/"+site.Name+".json"))))); err != nil {
			s.t.Fatal(err)
		}
	}
	return must(s.Joins().Sign(s.t.Context(), joiner, "remediator-a"))
}

func TestAJoinGoesToAPerson(t *testing.T) {
	s := newSite(t)
	j, p := s.join(), s.signIn("reviewer-a", audit.Reviewer)
	page, headline := "joins/"+j.ID, "A path from "+j.Join.Path.Slices[0]+", seen at 3 sites"
	p.get("").want(200, "Across sites", headline)
	p.get("log").want(200, headline)
	p.get(page).want(200, headline, "The reports of 4 of 15 sites could be used. They show a path of 4 steps to s5.", j.Join.Summary, j.Join.Notice, "What came from forged could not be verified", "Nothing came from missing", "permits no action",
		"It may have passed through skipped.", "Another path, perhaps of the same attack Allowing for every site", "The use of u2 followed that of u1").unchosen()
	s.as(audit.Auditor).get(page).want(200, headline).without("<textarea")

	p.post(page+"/review", "reason", "Long thoughts.").want(422, "Choose whether", "Long thoughts.")
	p.post(page+"/review", "opinion", "dismiss").want(422)
	review := p.post(page+"/review", "opinion", "dismiss", "reason", "A failover.").want(200, "Signed and logged", "Dismissed by reviewer-a", "A failover.")
	p.get("").want(200, "Nothing waits").without("Across sites")
	p.get("decisions?q="+review.Request.URL.Query().Get("logged")).want(200, "Join dismissed", "Read the join")
	p.get("joins/" + s.pending()).want(404)
}
