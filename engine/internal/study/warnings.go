package study

import "fmt"

// A Warning names something in the input that weakens the result.
type Warning struct {
	Code, Slice, Metric, Resource, Message string
}

// Warn adds a warning that concerns no one series.
func (d *Data) Warn(code, format string, args ...any) {
	d.Warnings = append(d.Warnings, Warning{Code: code, Message: fmt.Sprintf(format, args...)})
}

// WarnSlice adds a warning whose sentence has slice i's signal as its subject.
func (d *Data) WarnSlice(i int, code, predicate string, args ...any) {
	d.WarnMetric(i, d.Slices[i].Metric, code, predicate, args...)
}

// WarnMetric adds a warning whose sentence has a metric of slice i as its subject.
func (d *Data) WarnMetric(i int, metric, code, predicate string, args ...any) {
	id := d.Slices[i].ID
	d.Warnings = append(d.Warnings, Warning{
		Code: code, Slice: id, Metric: metric,
		Message: fmt.Sprintf("Metric %q of slice %q %s.", metric, id, fmt.Sprintf(predicate, args...)),
	})
}

// WarnResource adds a warning whose sentence has resource k as its subject.
func (d *Data) WarnResource(k int, code, predicate string, args ...any) {
	name := d.Resources[k].Name
	d.Warnings = append(d.Warnings, Warning{
		Code: code, Resource: name, Message: fmt.Sprintf("Resource %q %s.", name, fmt.Sprintf(predicate, args...)),
	})
}
