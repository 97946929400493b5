package report

import "github.com/slicecert/slicecert/engine"

// An Abridgement gives the full length of each list that a report holds only part of.
type Abridgement struct {
	Links         int `json:"links,omitempty"`
	Warnings      int `json:"warnings,omitempty"`
	Tests         int `json:"tests,omitempty"`
	ResourceTests int `json:"resource_tests,omitempty"`
}

// Bulk has the whole of each list that was abridged. It is part of the [Evidence], so the
// report's signature binds it, and it is erased with the telemetry.
type Bulk struct {
	Links         []engine.Link         `json:"links,omitempty"`
	Warnings      []engine.Warning      `json:"warnings,omitempty"`
	Tests         []engine.Test         `json:"tests,omitempty"`
	ResourceTests []engine.ResourceTest `json:"resource_tests,omitempty"`
}
