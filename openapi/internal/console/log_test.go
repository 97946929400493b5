package console

import (
	"html"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/slicecert/slicecert/audit"
	"github.com/slicecert/slicecert/audit/report"
)

var entryLink = regexp.MustCompile(`href="/console/(log/[\w-]+)"`)

func TestEveryEntryOfTheLogCanBeRead(t *testing.T) {
	s := newSite(t)
	s.actedOn()
	why := audit.Details{By: "admin-a", Reason: "Counters are suspect."}
	for range pageSize / 2 {
		must(s.Halt(t.Context(), why))
		must(s.Resume(t.Context(), why))
	}
	p := s.as(audit.Auditor)
	var got, want []string
	var text string
	for address := "log"; address != ""; {
		page := p.get(address).want(200)
		for _, match := range entryLink.FindAllStringSubmatch(page.body, -1) {
			got, text = append(got, match[1]), text+p.get(match[1]).want(200).text()
		}
		if address = ""; nextLink.MatchString(page.body) {
			address = html.UnescapeString(nextLink.FindStringSubmatch(page.body)[1])
		}
	}
	for _, e := range must(s.List(t.Context(), audit.Filter{})).Entries {
		want = append(want, "log/"+e.ID)
	}
	if !slices.Equal(got, want) {
		t.Errorf("the log lists %v, want %v", got, want)
	}
	for _, want := range []string{"New key", "Policy human-review recorded", "on_pass: review", "slice-4 overused network", "made by reviewer-b", "No change ticket", "isolate on slice-4", "Resumed"} {
		if !strings.Contains(text, want) {
			t.Errorf("no entry says %q", want)
		}
	}
	p.get("log?type=review").want(200, "Approved by reviewer-b").without("Halted")
	p.get("log?to=2001-01-01").want(200, "No entry matches")
	p.get("log?from=then").want(422, "YYYY-MM-DD")
	p.get("decisions?q="+strings.TrimPrefix(want[0], "log/")).want(200, "Resumed", why.Reason)
}

func TestAStatementOfAnUnknownTypeIsShown(t *testing.T) {
	statement := &report.Statement{Type: "to-come", Payload: []byte(`{"odd_name":"<b>\u202e","big":9007199254740993,"none":null,"list":[1,"` + "\u202e" + `"]}`)}
	view := entryView{logRow: logRow{Event: audit.Event{Type: statement.Type}, Title: must(title(statement))}, Fields: must(fields(statement.Payload))}
	var page strings.Builder
	if err := must(pageTemplates["entry"]()).Execute(&page, frame{View: view}); err != nil {
		t.Fatal(err)
	}
	if text, want := (&reply{body: page.String()}).text(), `Odd name<b>\u202eBig9007199254740993NonenullList[ 1, "\u202e" ]`; !strings.Contains(text, want) || !strings.Contains(text, "To-come") {
		t.Errorf("the page reads %q", text)
	}
}
