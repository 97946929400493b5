package console

import (
	"bytes"
	"encoding/json"
	"slices"
	"strings"

	"github.com/slicecert/slicecert/audit"
	"github.com/slicecert/slicecert/audit/report"
	"github.com/slicecert/slicecert/openapi/internal/console/internal/brief"
	"github.com/slicecert/slicecert/openapi/internal/console/internal/say"
)

// loggedTypes are offered as filters. The log shows any other type too, and its row leads
// to the same filter.
var loggedTypes = []report.Type{
	report.TypeReport, report.TypeReview, report.TypeContest, report.TypeAction, report.TypeOutcome, report.TypeJoin, report.TypeJoinReview,
	report.TypeHalt, report.TypeHold, report.TypeErasure, report.TypePolicy, report.TypeKey, report.TypeClock,
}

type logView struct {
	Rows  []logRow
	Types []report.Type
	Type  report.Type
	pager
}

// A logRow is an entry of any type. Title is empty if its event says enough.
type logRow struct {
	audit.Event
	Subject string
	Title   say.Phrase
}

func (c *Console) logPage(v *visit) error {
	view := logView{Types: loggedTypes, Type: report.Type(v.query("type")), pager: pager{Query: v.URL.Query()}}
	if view.Type != "" && !slices.Contains(loggedTypes, view.Type) {
		view.Types = append(slices.Clone(loggedTypes), view.Type)
	}
	if err := c.browse(v, &view); err != nil {
		if v.refused = asRefusal(err); v.refused == nil {
			return err
		}
	}
	return c.render(v, "log", "Log", view)
}

func (c *Console) browse(v *visit, view *logView) (err error) {
	filter := audit.Filter{Type: view.Type, Cursor: v.query("cursor"), Limit: pageSize}
	if filter.Since, filter.Until, err = v.period(); err != nil {
		return err
	}
	page, err := c.ledger.List(v.Context(), filter)
	if err != nil {
		return err
	}
	for _, e := range page.Entries {
		row, err := c.logRow(v, e)
		if err != nil {
			return err
		}
		view.Rows = append(view.Rows, row)
	}
	view.paginate(v, page.Next)
	return nil
}

func (c *Console) logRow(v *visit, e *audit.Entry) (row logRow, err error) {
	row.Subject = e.Subject
	if row.Title, err = title(e.Statement); err == nil {
		row.Event, err = c.ledger.Event(v.Context(), e.ID)
	}
	return row, err
}

func title(s *report.Statement) (say.Phrase, error) {
	switch s.Type {
	case report.TypeReport:
		var r report.Report
		err := s.Decode(&r)
		return brief.Headline(&r), err
	case report.TypeJoin:
		var j report.Join
		err := s.Decode(&j)
		return brief.OfJoin(&j).Headline, err
	case report.TypeJoinReview:
		var r report.JoinReview
		err := s.Decode(&r)
		if r.Confirmed {
			return say.F("Join confirmed"), err
		}
		return say.F("Join dismissed"), err
	case report.TypePolicy:
		var p report.Policy
		err := s.Decode(&p)
		return say.F("Policy %v recorded", say.Name(p.Name)), err
	case report.TypeKey:
		var k report.KeyChange
		err := s.Decode(&k)
		if k.Revoke != nil {
			return say.F("Signing key revoked"), err
		}
		return say.F("New key taken into use"), err
	case report.TypeClock:
		var c report.Clock
		err := s.Decode(&c)
		if c.IssuedAt.Before(c.Previous) {
			return say.F("The log's clock was set back"), err
		}
		return say.F("The log's clock was vouched for"), err
	}
	return nil, nil
}

type entryView struct {
	logRow
	// Decision is the one that the entry is, or is about.
	Decision *audit.Decision
	Fields   []field
}

// A field is one member of a statement. Block is set if its value has several lines.
type field struct {
	Name, Value string
	Block       bool
}

func (c *Console) entryPage(v *visit) error {
	logged, err := c.ledger.Statement(v.Context(), v.PathValue("id"))
	if err != nil {
		return err
	}
	var view entryView
	if view.logRow, err = c.logRow(v, &logged.Entry); err != nil {
		return err
	}
	if view.Decision, err = c.concerned(v, logged.Statement); err != nil {
		return err
	}
	// A report has a page of its own, which may have to hide its verdict.
	if logged.Type != report.TypeReport {
		if view.Fields, err = fields(logged.Payload); err != nil {
			return err
		}
	}
	return c.render(v, "entry", "Entry "+logged.ID, view)
}

// fieldLength is how much of a field is shown. The receipt has all of it.
const fieldLength = 20_000

// fields lists the members of a JSON object in their order, whatever its type.
func fields(payload []byte) (all []field, err error) {
	dec := json.NewDecoder(bytes.NewReader(payload))
	for _, err = dec.Token(); err == nil && dec.More(); {
		var name json.Token
		var raw json.RawMessage
		if name, err = dec.Token(); err == nil {
			err = dec.Decode(&raw)
		}
		var value bytes.Buffer
		var f field
		if bytes.HasPrefix(raw, []byte(`"`)) {
			err = json.Unmarshal(raw, &f.Value)
		} else if err == nil {
			err = json.Indent(&value, raw, "", "  ")
			f.Value = value.String()
		}
		f.Name, _ = name.(string)
		lines := strings.Split(say.Clip(f.Value, fieldLength), "\n")
		for i, line := range lines {
			lines[i] = say.Visible(line)
		}
		f.Value, f.Block = strings.Join(lines, "\n"), len(lines) > 1
		all = append(all, f)
	}
	return all, err
}
