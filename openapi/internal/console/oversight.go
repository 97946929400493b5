package console

import (
	"context"
	"net/http"
	"slices"
	"strconv"
	"time"

	"github.com/slicecert/slicecert/audit"
)

const shownHalts = 10

// periods are the lengths, in days, that the figures can be taken over.
var periods = []int{7, 30, 90, 365}

type oversightView struct {
	*audit.Oversight
	Days     int
	Periods  []int
	Contests []audit.OpenContest
	Halts    []audit.Event
	Logged   *audit.Event
}

func (c *Console) oversightPage(v *visit) (err error) {
	view := oversightView{Days: 30, Periods: periods}
	if days := v.query("days"); days != "" {
		if view.Days, _ = strconv.Atoi(days); !slices.Contains(periods, view.Days) {
			return refusef(http.StatusUnprocessableEntity, "The period must be one of %v days.", periods)
		}
	}
	if view.Oversight, err = c.ledger.Oversight(v.Context(), time.Now().AddDate(0, 0, -view.Days)); err != nil {
		return err
	}
	if view.Contests, err = c.ledger.OpenContests(v.Context()); err != nil {
		return err
	}
	if view.Halts, err = c.ledger.Halts(v.Context(), shownHalts); err != nil {
		return err
	}
	view.Logged = justLogged(v, view.Halts)
	return c.render(v, "oversight", "Oversight", view)
}

func (c *Console) halt(v *visit) error   { return c.throwSwitch(v, c.ledger.Halt) }
func (c *Console) resume(v *visit) error { return c.throwSwitch(v, c.ledger.Resume) }

func (c *Console) throwSwitch(v *visit, throw func(context.Context, audit.Details) (*audit.Logged, error)) error {
	logged, err := throw(v.Context(), v.details("reason"))
	if err != nil {
		return v.retry(err, c.oversightPage)
	}
	return v.showLogged(Prefix+"oversight", logged.ID)
}
