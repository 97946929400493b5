package rig

import (
	"encoding/json"
	"math"
	"strconv"

	"github.com/slicecert/slicecert/engine/telemetry"
)

const utilisationMetric = "core_busy"

// These are the parts of OTLP/JSON that a gauge needs.
type (
	export struct {
		ResourceMetrics []resourceMetrics `json:"resourceMetrics"`
	}
	resourceMetrics struct {
		ScopeMetrics []scopeMetrics `json:"scopeMetrics"`
	}
	scopeMetrics struct {
		Metrics []metric `json:"metrics"`
	}
	metric struct {
		Name  string `json:"name"`
		Gauge struct {
			Points []point `json:"dataPoints"`
		} `json:"gauge"`
	}
	point struct {
		Attributes []attribute `json:"attributes,omitempty"`
		Time       int64       `json:"timeUnixNano,string"`
		Value      float64     `json:"asDouble"`
	}
	attribute struct {
		Key   string      `json:"key"`
		Value stringValue `json:"value"`
	}
	stringValue struct {
		Text string `json:"stringValue"`
	}
)

// Export returns samples as one line of OTLP/JSON, which [Network.Mapping] explains.
func (n Network) Export(samples []Sample) ([]byte, error) {
	metrics := []metric{{Name: utilisationMetric}, {Name: usageMetric}, {Name: harmMetric}}
	for _, s := range samples {
		add := func(m *metric, value float64, attributes ...attribute) {
			if !math.IsNaN(value) {
				m.Gauge.Points = append(m.Gauge.Points, point{attributes, s.Time.UnixNano(), value})
			}
		}
		add(&metrics[0], s.Utilisation)
		for i, slice := range n {
			label := attribute{"slice", stringValue{slice.ID}}
			add(&metrics[1], s.CPUPercent[i], label)
			add(&metrics[2], s.LatencyMS[i], label)
		}
	}
	line, err := json.Marshal(export{[]resourceMetrics{{[]scopeMetrics{{metrics}}}}})
	return append(line, '\n'), err
}

// Mapping declares what [Network.Window] does: the metrics' roles, the capacity and the allocations.
func (n Network) Mapping() telemetry.Mapping {
	shares := map[string]string{}
	for _, slice := range n {
		shares[slice.ID] = strconv.FormatFloat(slice.Allocation, 'f', -1, 64)
	}
	return telemetry.Mapping{
		Signal: harmMetric, HarmMetric: harmMetric, ClockErrorMS: new(0.0), Interval: Interval.String(), SliceLabel: "slice",
		Allocations: map[string]map[string]string{resource: shares},
		Series: []telemetry.SeriesRule{
			{Match: utilisationMetric, Utilisation: resource, Kind: telemetry.Gauge, Unit: "fraction"},
			{Match: usageMetric, Metric: usageMetric, UsageOf: resource, Kind: telemetry.Gauge, Capacity: "100"},
			{Match: harmMetric, Metric: harmMetric, Kind: telemetry.Gauge},
		},
	}
}
