package console

import (
	"time"

	"github.com/slicecert/slicecert/audit"
	"github.com/slicecert/slicecert/openapi/internal/console/internal/brief"
	"github.com/slicecert/slicecert/openapi/internal/console/internal/say"
)

// soon is how near its end a decision becomes urgent.
const soon = time.Hour

type queueView struct {
	Waiting []waiting
	pager
	Joins []*audit.Joined
	// Unrecovered are the actions after which the victims did not recover.
	Unrecovered []audit.OpenContest
}

// A waiting decision holds nothing of its verdict, or of anyone's review.
type waiting struct {
	ID, Action, Target string
	Headline           say.Phrase
	Victims            brief.Victims
	Ongoing, Urgent    bool
	Until              time.Time
}

func (c *Console) queuePage(v *visit) error {
	page, err := c.ledger.Queue(v.Context(), v.query("cursor"), pageSize)
	if err != nil {
		return err
	}
	var view queueView
	for _, d := range page.Decisions {
		r := d.Report
		w := waiting{
			ID: r.ID, Action: r.Verdict.Action, Target: r.Verdict.Target, Until: d.Until,
			Headline: brief.Headline(r), Victims: brief.VictimsOf(r), Ongoing: brief.Ongoing(r),
		}
		w.Urgent = time.Until(d.Until) < soon || w.Victims.PastObjective > 0
		view.Waiting = append(view.Waiting, w)
	}
	if view.Unrecovered, err = c.ledger.Remediation().Unrecovered(v.Context()); err != nil {
		return err
	}
	if view.Joins, err = c.ledger.Joins().Waiting(v.Context()); err != nil {
		return err
	}
	view.paginate(v, page.Next)
	return c.render(v, "queue", "Review queue", view)
}
