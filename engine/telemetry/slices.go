package telemetry

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/slicecert/slicecert/engine/telemetry/internal/names"
)

// findSlices gives each entry its slice, if it has one, and drops the entries
// of slices that the mapping ignores.
func (c *converter) findSlices(entries []*entry) ([]*entry, error) {
	keys, err := c.sliceKeys(entries)
	if err != nil {
		return nil, err
	}
	used := make([]string, len(entries))
	for i, e := range entries {
		e.to.slice = e.slice
		if j := slices.IndexFunc(keys, func(key string) bool { return e.labels[key] != "" }); j >= 0 {
			used[i], e.to.slice = keys[j], e.labels[keys[j]]
		}
		if used[i] == "sst" && e.labels["sd"] != "" {
			e.to.slice = "sst " + e.to.slice + " sd " + e.labels["sd"]
		}
	}
	byFile := c.Mapping.SliceLabel == "" && c.filesCollide(entries)
	kept := entries[:0]
	for i, e := range entries {
		isSNSSAI := strings.HasSuffix(used[i], "nssai")
		e.origin = names.Fold(names.Slice(e.to.slice, isSNSSAI))
		switch {
		case e.rule.Slice != "":
			e.to.slice = expand(e.rule.Slice, e.stars, e)
		case byFile && used[i] != "" && e.column != "":
			e.to.slice, e.origin = e.stem, e.stem
			c.record.step(fmt.Sprintf("Took each file for one slice, as the column %q does not tell the files apart", labelAsGiven(e, used[i])), e.Source)
		case used[i] != "":
			c.record.step(fmt.Sprintf("Took the slices from %q", labelAsGiven(e, used[i])), "")
		}
		if e.to.slice != "" && !c.rename(e, isSNSSAI) {
			continue
		}
		kept = append(kept, e)
		if e.key = used[i]; e.key == "sst" {
			delete(e.labels, "sd")
		}
	}
	respell(kept, func(e *entry) *string { return &e.to.slice })
	for _, e := range kept {
		e.slice = e.to.slice
	}
	return kept, nil
}

func labelAsGiven(e *entry, key string) (given string) {
	for label := range e.Labels {
		if names.Key(label) == key {
			given = max(given, label)
		}
	}
	return given
}

// sliceKeys returns the labels that may name a slice, the best first.
func (c *converter) sliceKeys(entries []*entry) ([]string, error) {
	values := map[string]map[string]bool{} // up to two of each label
	placed := false
	for _, e := range entries {
		placed = placed || e.slice != "" || e.rule.Slice != ""
		if e.rule.role == utilisation || e.rule.role == secondReading || e.rule.role == capacity || e.namedCapacity() || e.meaning.Shared() && e.meaning.Utilisation() {
			continue
		}
		for key, value := range e.labels {
			if values[key] == nil {
				values[key] = map[string]bool{}
			}
			if len(values[key]) < 2 {
				values[key][value] = true
			}
		}
	}
	all := slices.Sorted(maps.Keys(values))
	if given := names.Key(c.Mapping.SliceLabel); given != "" {
		if values[given] == nil {
			return nil, refuse("slice_label", "no series has a label or column named %.60q; there are: %s", c.Mapping.SliceLabel, cmp.Or(list(all, 20), "none"))
		}
		return append([]string{given}, names.SliceKeys...), nil
	}
	present := func(key string) bool { return values[key] != nil }
	varies := func(key string) bool { return len(values[key]) > 1 }
	if slices.ContainsFunc(names.SliceKeys, present) {
		return names.SliceKeys, nil
	}
	if i := slices.IndexFunc(names.WorkloadKeys, varies); i >= 0 {
		return names.WorkloadKeys[i : i+1], nil
	}
	varying := slices.DeleteFunc(all, func(key string) bool { return !varies(key) || key == "resource" })
	switch i := slices.IndexFunc(names.WorkloadKeys, present); {
	case len(varying) == 1 && !placed:
		return varying, nil
	case len(varying) > 1 && !placed:
		return nil, refuse("", "nothing says which slice a series belongs to; set slice_label (--slice-label) to one of: %s", list(varying, 20))
	case i >= 0:
		return names.WorkloadKeys[i : i+1], nil
	}
	return nil, nil
}

// filesCollide reports whether two tables give one slice different values over
// the same time. Their slice column then means something else, such as the
// class of the device that each file is about.
func (c *converter) filesCollide(entries []*entry) bool {
	seen := map[string]*entry{}
	for _, e := range entries {
		times := e.samples.Times
		if e.column == "" || e.to.slice == "" || len(times) < 3 || e.meaning.Utilisation() || names.Read(e.stem).Metric() {
			continue
		}
		key := e.to.slice + "\x00" + e.Name + labelKey(e.labels)
		other := seen[key]
		if seen[key] = e; other == nil || other.stem == e.stem {
			continue
		}
		from, to := max(times[0], other.samples.Times[0]), min(times[len(times)-1], slices.Max(other.samples.Times))
		a, b := e.samples.Between(from, to).Finite(), other.samples.Between(from, to).Finite()
		if min(len(a.Times), len(b.Times)) < 3 {
			continue
		}
		c.record.guess("Whether files that cover the same slice and time are copies was judged from their values; set slice_label (--slice-label), or give each slice's samples once.")
		if !slices.Equal(a.Values, b.Values) {
			return true
		}
	}
	return false
}

// rename gives a slice its final id, or returns false if it is to be ignored.
func (c *converter) rename(e *entry, isSNSSAI bool) bool {
	given := e.to.slice
	id := names.Slice(given, isSNSSAI)
	for i, pattern := range c.plan.slices {
		stars, ok := pattern.Match(given)
		if !ok {
			stars, ok = pattern.Match(id)
		}
		if r := c.Mapping.Slices[i]; ok && r.Ignore {
			c.record.step("Left out slices, as the mapping says", given)
			return false
		} else if ok {
			id = names.Slice(expand(r.ID, stars, e), false)
			break
		}
	}
	if e.to.slice = id; id != given {
		c.record.step("Renamed slices", given+" to "+e.to.slice)
	}
	return true
}

// respell gives names that differ only as names.Fold allows the spelling that
// has the most samples.
func respell(entries []*entry, name func(*entry) *string) {
	samples, best := map[string]int{}, map[string]string{}
	for _, e := range entries {
		samples[*name(e)] += e.given + 1
	}
	for _, spelling := range slices.Sorted(maps.Keys(samples)) {
		if key := names.Fold(spelling); best[key] == "" || samples[spelling] >= samples[best[key]] {
			best[key] = spelling
		}
	}
	for _, e := range entries {
		*name(e) = best[names.Fold(*name(e))]
	}
}
