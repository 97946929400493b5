package sites

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"regexp"
	"slices"

	"github.com/slicecert/slicecert/audit/report"
	"github.com/slicecert/slicecert/audit/verify"
	"github.com/slicecert/slicecert/internal/cite"
)

var validDigest = regexp.MustCompile(`^sha256:[0-9a-f]{64}$`)

// Replay verifies a join's receipt against the trust file of the log that signed it, and
// recomputes the join from the receipts that it cites, which may come in any order. The sites
// must be the auditor's own list, as it stood at the time. Any error is a [*verify.Failure].
//
// No receipt can show that a site was missing. That is taken as signed, and so is an unverified
// receipt that is not given. The last check names those sites, and counts the receipts left over.
func Replay(receipt *report.Receipt, trust *report.Trust, sites []Site, receipts []*report.Receipt) (*verify.Result, error) {
	result, err := verify.Statement(receipt, trust, report.TypeJoin)
	if err != nil {
		return result, err
	}
	detail, err := replay(result.Statement, sites, receipts)
	if err != nil {
		result.Checks = append(result.Checks, verify.Check{Step: verify.StepReplay, Detail: err.Error()})
		return result, &verify.Failure{Step: verify.StepReplay, Err: err}
	}
	result.Checks, result.Replayed = append(result.Checks, verify.Check{Step: verify.StepReplay, Passed: true, Detail: detail}), true
	return result, nil
}

func replay(s *report.Statement, sites []Site, receipts []*report.Receipt) (detail string, err error) {
	var signed report.Join
	if err := s.Decode(&signed); err != nil {
		return "", err
	} else if signed.Method != method {
		return "", fmt.Errorf("its method is %.40q, and this build computes %s", signed.Method, method)
	}
	j, err := NewJoiner(sites, signed.Period)
	if err != nil {
		return "", err
	} else if err := j.sameSites(signed.Sites); err != nil {
		return "", err
	}
	unused, given := map[string]bool{}, map[string][]*report.Receipt{}
	for _, r := range receipts {
		whole, statement := cite.Unverified(r), (&report.Statement{JWS: r.Report}).Digest()
		unused[r.Report], given[whole], given[statement] = true, append(given[whole], r), append(given[statement], r)
	}
	var unchecked []string
	for i, cited := range signed.Sites {
		switch copies := given[cited.Digest]; {
		case len(copies) > 0:
			r := soundest(copies, j.members[i].Trust)
			delete(unused, r.Report)
			err = errors.Join(err, j.Add(cited.Name, r))
		case cited.Status == report.SiteUnverified:
			if !validDigest.MatchString(cited.Digest) {
				return "", fmt.Errorf("it cites the receipt of site %s by %.80q, which is no digest", cited.Name, cited.Digest)
			}
			j.members[i].refuse(cited.Digest)
			fallthrough
		case cited.Status == report.SiteMissing:
			unchecked = append(unchecked, fmt.Sprintf("%s was %s", cited.Name, cited.Status))
		default:
			return "", fmt.Errorf("it cites the report %.40q of site %s, whose receipt was not given", cited.Report, cited.Name)
		}
	}
	if err != nil {
		return "", err
	}
	again := j.Join()
	again.Envelope, again.Requester = signed.Envelope, signed.Requester
	detail = "the sites' receipts give the same join"
	if len(unchecked) > 0 {
		detail += "; it is only the signer's word that " + list(unchecked)
	}
	if len(unused) > 0 {
		detail += "; it does not cite " + count(len(unused), "receipt") + " that you gave"
	}
	return detail, compare(s.Payload, again)
}

// soundest chooses among receipts of one statement, which differ in their proofs.
func soundest(copies []*report.Receipt, trust *report.Trust) *report.Receipt {
	for _, r := range copies[1:] {
		if _, err := verify.Receipt(r, trust); err == nil {
			return r
		}
	}
	return copies[0]
}

// sameSites refuses a join that left a site out of its count, which would shrink its bound.
func (j *Joiner) sameSites(signed []report.JoinSite) error {
	if !slices.EqualFunc(signed, j.members, func(s report.JoinSite, m *member) bool { return s.Name == m.Name }) {
		return fmt.Errorf("its %s and the %d of the sites file are not the same; use the file as it was at the time", count(len(signed), "site"), len(j.members))
	}
	return nil
}

// compare goes by the payload as signed, so that a field which this build lacks still counts.
func compare(payload []byte, again *report.Join) error {
	var signed, recomputed any
	data, err := json.Marshal(again)
	if err := errors.Join(err, json.Unmarshal(payload, &signed), json.Unmarshal(data, &recomputed)); err != nil {
		return err
	}
	return firstDifference("join", signed, recomputed)
}

func firstDifference(field string, signed, recomputed any) error {
	if reflect.DeepEqual(signed, recomputed) {
		return nil
	}
	switch a := signed.(type) {
	case map[string]any:
		if b, ok := recomputed.(map[string]any); ok {
			// What differs at a site is the cause of the rest.
			for _, name := range slices.Concat([]string{"sites", "status", "path"}, slices.Sorted(maps.Keys(a)), slices.Sorted(maps.Keys(b))) {
				if err := firstDifference(field+"."+name, a[name], b[name]); err != nil {
					return err
				}
			}
		}
	case []any:
		if b, ok := recomputed.([]any); ok && len(a) == len(b) {
			for i := range a {
				if err := firstDifference(fmt.Sprintf("%s[%d]", field, i), a[i], b[i]); err != nil {
					return err
				}
			}
		}
	}
	return fmt.Errorf("%.100s is signed as %.160s but recomputes as %.160s", field, fmt.Sprint(signed), fmt.Sprint(recomputed))
}
