package webhook

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/slicecert/slicecert/audit"
	"github.com/slicecert/slicecert/audit/report"
	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/internal/prose"
	"github.com/slicecert/slicecert/policies"
)

// An event has the standard's three fields.
type event struct {
	Type      string    `json:"type"`
	Timestamp time.Time `json:"timestamp"`
	Data      eventData `json:"data"`
}

type eventData struct {
	ID    string `json:"id"`
	Index int64  `json:"index"`
	// Statement is a copy of the receipt's payload, for display.
	Statement json.RawMessage `json:"statement"`
	Receipt   *report.Receipt `json:"receipt"`
}

func newEvent(s *audit.Logged) (any, error) {
	return event{"slicecert." + string(s.Type), s.IssuedAt, eventData{s.ID, s.Index, s.Payload, s.Receipt}}, nil
}

// Numbers from OCSF 1.3.0.
const (
	ocsfVersion      = "1.3.0"
	findingsCategory = 2
	detectionFinding = 2004

	activityCreate, activityUpdate = 1, 2

	statusNew, statusInProgress, statusSuppressed = 1, 2, 3

	severityInformational, severityMedium, severityHigh = 1, 3, 4
)

// A finding is an OCSF Detection Finding. A review, an action or an outcome updates its report's.
// Only a review changes its status, since an action may be undone after a refusal.
type finding struct {
	Category  int         `json:"category_uid"`
	Class     int         `json:"class_uid"`
	Activity  int         `json:"activity_id"`
	Type      int         `json:"type_uid"`
	Severity  int         `json:"severity_id"`
	Status    int         `json:"status_id,omitempty"`
	Time      int64       `json:"time"`
	Message   string      `json:"message"`
	Metadata  metadata    `json:"metadata"`
	Info      findingInfo `json:"finding_info"`
	Resources []resource  `json:"resources,omitempty"`
	Unmapped  unmapped    `json:"unmapped"`
}

type metadata struct {
	Version string  `json:"version"`
	UID     string  `json:"uid"`
	Product product `json:"product"`
}

type product struct {
	Name   string `json:"name"`
	Vendor string `json:"vendor_name"`
}

type findingInfo struct {
	UID         string `json:"uid"`
	Title       string `json:"title"`
	Description string `json:"desc,omitempty"`
}

type unmapped struct {
	Receipt *report.Receipt `json:"receipt"`
}

type resource struct {
	UID    string   `json:"uid"`
	Type   string   `json:"type"`
	Labels []string `json:"labels,omitempty"`
}

func newFinding(s *audit.Logged) (any, error) {
	f := &finding{Category: findingsCategory, Class: detectionFinding, Activity: activityCreate, Severity: severityMedium, Time: s.IssuedAt.UnixMilli()}
	f.Metadata = metadata{Version: ocsfVersion, UID: s.ID, Product: product{Name: "slicecert", Vendor: "slicecert"}}
	f.Info.UID, f.Info.Title, f.Unmapped.Receipt = s.ID, "Cross-slice attribution", s.Receipt
	var err error
	switch s.Type {
	case report.TypeReport:
		r := new(report.Report)
		err = s.Decode(r)
		f.Status = statusNew
		f.describe(r)
	case report.TypeReview:
		r := new(report.Review)
		err = s.Decode(r)
		f.Activity, f.Info.UID, f.Message = activityUpdate, s.Subject, fmt.Sprintf("A reviewer chose to %s; the decision is now %s.", r.Act, r.State)
		switch f.Status = statusInProgress; r.State {
		case report.StateAllowed, report.StateApproved:
			f.Severity = severityHigh
		case report.StateRejected, report.StateOverridden, report.StateReversed:
			f.Status = statusSuppressed
		}
	case report.TypeAction:
		a := new(report.Action)
		err = s.Decode(a)
		f.Activity, f.Info.UID, f.Message = activityUpdate, s.Subject, fmt.Sprintf("An agent reports %s on %s as %s.", a.Action, a.Target, a.Deed)
		if a.Deed == report.Failed || a.Deed == report.UndoFailed {
			f.Severity = severityHigh
		}
	case report.TypeOutcome:
		o := new(report.Outcome)
		err = s.Decode(o)
		f.Activity, f.Info.UID, f.Message, f.Info.Description = activityUpdate, s.Subject, o.Summary, o.Notice
		if o.Recovery == report.NotRecovered {
			f.Severity = severityHigh
		}
	case report.TypeHalt:
		h := new(report.Halt)
		err = s.Decode(h)
		f.Info.Title, f.Message = "Automatic action", "Automatic action is halted."
		if !h.Halted {
			f.Severity, f.Message = severityInformational, "Automatic action is resumed."
		}
	}
	f.Type = 100*f.Class + f.Activity
	return f, err
}

func (f *finding) describe(r *report.Report) {
	load := prose.LoadFinding(&r.Attribution)
	if r.Outcome != engine.Attributed {
		f.Severity, f.Message = severityInformational, fmt.Sprintf("The outcome is %s; the verdict is %s.", r.Outcome, r.Verdict.Decision)
		f.Info.Description = load
		return
	}
	if r.Verdict.Decision == policies.Allow {
		f.Severity = severityHigh
	}
	f.Message = fmt.Sprintf("Influence spread along %s; the verdict is %s.", strings.Join(r.Path.Slices, " → "), r.Verdict.Decision)
	f.Info.Description = "The path is consistent with MITRE FiGHT techniques FGT1498.502 and FGT1599.502. Telemetry cannot prove intent. " + r.Notice
	if len(r.Culprits) > 0 {
		f.Message = fmt.Sprintf("%s The verdict is %s.", load, r.Verdict.Decision)
	}
	for _, c := range r.Culprits {
		f.involve(c.Slice, "culprit")
	}
	for _, c := range r.Culprits {
		for _, v := range c.Victims {
			f.involve(v.Slice, "victim")
		}
	}
	for _, slice := range r.Path.Slices {
		f.involve(slice)
	}
}

// involve lists a slice, unless it is listed.
func (f *finding) involve(slice string, labels ...string) {
	if !slices.ContainsFunc(f.Resources, func(r resource) bool { return r.UID == slice }) {
		f.Resources = append(f.Resources, resource{slice, "network slice", labels})
	}
}
