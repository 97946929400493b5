package policies

import (
	"slices"

	"github.com/slicecert/slicecert/certs"
	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/policies/internal/expr"
)

// warningCodes are all that the engine, the converter and the live sources give. A test
// compares them with the source code.
var warningCodes = []string{
	"assumed_encoding", "assumed_layout", "assumed_percent", "averaged_utilisation", "clipped", "collinear_resources", "common_period",
	"common_wave", "constant_resource", "constant_series", "constant_sum", "counter_reset", "dense_graph", "derived_utilisation",
	"dropped_samples", "duplicate_series", "duplicate_times", "empty_query", "empty_series", "estimated_capacity", "gaps",
	"incident_outside_window", "infinite_values", "lag_within_clock_error", "lagged_copy", "lags_shortened",
	"looks_like_counter", "many_suspects", "missing_signal", "more_warnings", "mostly_missing", "no_allocations", "no_overlap",
	"no_resources", "overcommitted", "overuse_without_harm", "partial_overlap", "relative_time", "repeated_looks",
	"repeated_samples", "resource_gaps", "resource_mostly_missing", "same_sample_correlation", "same_sample_hop",
	"shared_surge", "short_rows", "short_window", "single_slice", "skewed_sampling", "slow_series", "standing_overuse",
	"stray_samples", "times_disagree", "truncated_file", "unbalanced_accounts", "unchecked_clocks", "unknown_capacity",
	"unknown_usage_metric", "untested_pairs", "unused_rule", "unused_series", "varying_capacity",
}

var linkKinds = words(engine.LoadLink, engine.SpreadLink, engine.SignalLink)

// vocabulary lists the values of each field that has only a few.
var vocabulary = expr.Vocabulary{
	"facts.telemetry_source":   words(Pulled, Pushed, Posted, Queued, CommandLine),
	"Attribution.outcome":      words(engine.Attributed, engine.NoPath, engine.InsufficientData),
	"Options.version":          engine.Methods(),
	"Options.profile":          words(engine.Robust, engine.Paper),
	"Options.segments":         words(engine.SegmentsAuto, engine.SegmentsOff),
	"Warning.code":             warningCodes,
	"Link.kind":                linkKinds,
	"Link.doubt":               warningCodes,
	"HopName.kind":             linkKinds,
	"Statement.status":         words(certs.Holds, certs.Fails, certs.Vacuous, certs.NotApplicable),
	"Statement.basis":          words(certs.Proved, certs.Measured, certs.Assumed),
	"FailedCheck.check":        slices.Concat(warningCodes, []string{"counter_dependent"}),
	"SegmentFailure.check":     {"long_enough", "stable", "white", "no_change_inside"},
	"Breakdown.witness_search": {"not_run", "found", "not_found"},
}

func words[T ~string](values ...T) (out []string) {
	for _, v := range values {
		out = append(out, string(v))
	}
	return out
}
