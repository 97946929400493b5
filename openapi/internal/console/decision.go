package console

import (
	"encoding/json"
	"net/url"
	"slices"
	"time"

	"github.com/slicecert/slicecert/audit"
	"github.com/slicecert/slicecert/audit/report"
	"github.com/slicecert/slicecert/certs"
	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/openapi/internal/console/internal/draw"
	"github.com/slicecert/slicecert/policies"
)

// The page shows the head of each long list. The receipt has all of it.
const (
	shownOrigins  = 5
	shownWarnings = 20
	shownLinks    = 100
	shownVictims  = 6
)

func decisionPath(id string) string { return Prefix + "decisions/" + url.PathEscape(id) }

// findings is all that a report says of the telemetry. It holds nothing of the
// verdict unless Explanation is replaced.
type findings struct {
	*engine.Attribution
	Explanation  policies.Explanation
	Across, Down *draw.Graph
	Charts       *charts
	Certificates []certificate
	Notice       string
	Origins      sample[engine.Origin]
	Warnings     sample[engine.Warning]
	Links        sample[engine.Link]

	counterFree []certs.HopName
}

// Tested says which metrics were tested.
func (f findings) Tested() string { return policies.Tested(f.Attribution) }

// A backedLink is a link, and whether it stands whatever any utilisation counter says.
type backedLink struct {
	engine.Link
	CounterFree bool
}

// Backed looks a link up among the counter-free ones.
func (f findings) Backed(l engine.Link) backedLink {
	return backedLink{l, slices.Contains(f.counterFree, certs.HopName{From: l.From, To: l.To, Kind: l.Kind})}
}

func (c *Console) findings(v *visit, r *report.Report) (findings, error) {
	charts, err := c.charts(v, r)
	return findings{
		Attribution: &r.Attribution, Explanation: policies.Explain(r.PolicyInput(), nil),
		Across: draw.Across(&r.Attribution), Down: draw.Down(&r.Attribution), Charts: charts,
		Certificates: certificates(&r.Certificates), Notice: r.Notice, counterFree: r.Certificates.Breakdown.CounterFree,
		Origins: head(shownOrigins, r.Origins), Warnings: head(shownWarnings, r.Warnings), Links: head(shownLinks, r.Links),
	}, err
}

type decisionView struct {
	*audit.Decision
	Findings  findings
	History   []audit.Event
	Contests  []audit.OpenContest
	Retention audit.Retention
	Choices   []choice
	// Logged is the statement that the visitor has just made, if any.
	Logged *audit.Event
}

func (c *Console) decisionPage(v *visit) error { return c.showDecision(v, v.PathValue("id")) }

func (c *Console) showDecision(v *visit, id string) error {
	d, err := c.ledger.Decision(v.Context(), id)
	if err != nil {
		return err
	}
	view := decisionView{Decision: d, Choices: choices(d)}
	if view.Findings, err = c.findings(v, d.Report); err != nil {
		return err
	}
	view.Findings.Explanation = d.Report.Explain()
	if view.Retention, err = c.ledger.Retention(v.Context(), id); err != nil {
		return err
	}
	if view.History, err = c.ledger.History(v.Context(), id); err != nil {
		return err
	}
	view.Contests, view.Logged = unanswered(view.History), justLogged(v, view.History)
	return c.render(v, "decision", "Decision "+id, view)
}

// justLogged returns the event that the address names, if it is the visitor's own.
func justLogged(v *visit, events []audit.Event) *audit.Event {
	id := v.query("logged")
	if i := slices.IndexFunc(events, func(e audit.Event) bool { return e.ID == id && e.By == v.user.Name }); i >= 0 {
		return &events[i]
	}
	return nil
}

func unanswered(history []audit.Event) (open []audit.OpenContest) {
	for _, e := range history {
		switch {
		case e.Contest == nil:
		case e.Contest.Answers == "":
			open = append(open, audit.OpenContest{Event: e, Overdue: !time.Now().Before(e.Contest.DueAt)})
		default:
			open = slices.DeleteFunc(open, func(o audit.OpenContest) bool { return o.ID == e.Contest.Answers })
		}
	}
	return open
}

func (c *Console) downloadReceipt(v *visit) error {
	logged, err := c.ledger.Statement(v.Context(), v.PathValue("id"))
	if err != nil {
		return err
	}
	return v.downloadJSON(string(logged.Type)+"-"+logged.ID+".receipt.json", logged.Receipt)
}

func (c *Console) downloadEvidence(v *visit) error {
	evidence, err := c.ledger.Evidence(v.Context(), v.PathValue("id"))
	if err != nil {
		return err
	}
	return v.download("report-"+v.PathValue("id")+".evidence.json", evidence)
}

func (c *Console) downloadTrust(v *visit) error {
	trust, err := c.ledger.Trust(v.Context())
	if err != nil {
		return err
	}
	return v.downloadJSON("trust.json", trust)
}

func (v *visit) downloadJSON(name string, value any) error {
	data, err := json.MarshalIndent(value, "", "  ")
	if err != nil {
		return err
	}
	return v.download(name, append(data, '\n'))
}
