package openapi

import (
	"bytes"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/slicecert/slicecert/policies"
)

func TestTheSupersededPolicyOnOffer(t *testing.T) {
	const corrected, v1 = policies.AutomaticRemediation, policies.AutomaticRemediationV1
	old, _ := policies.Shipped(v1)
	current, _ := policies.Shipped(corrected)
	write := func(text string) string {
		file := filepath.Join(t.TempDir(), "ours.yaml")
		if err := os.WriteFile(file, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		return file
	}
	copied := write(old.Text())
	for name, c := range map[string]struct {
		config Config
		want   map[string]*policies.Policy
		warns  bool
	}{
		"no configuration": {Config{}, map[string]*policies.Policy{corrected: current, v1: old}, false},
		"as the default":   {Config{DefaultPolicy: v1}, map[string]*policies.Policy{"": old, corrected: current}, true},
		"a copy beside the shipped ones": {Config{Policies: []string{copied}, DefaultPolicy: corrected},
			map[string]*policies.Policy{"": current, corrected: current, v1: old}, true},
		"a copy alone": {Config{Policies: []string{copied}, DefaultPolicy: corrected, OnlyListedPolicies: true},
			map[string]*policies.Policy{"": old, corrected: old, v1: old}, true},
		"taken off offer": {Config{Policies: []string{corrected}, DefaultPolicy: corrected, OnlyListedPolicies: true},
			map[string]*policies.Policy{corrected: current, v1: nil}, false},
	} {
		var log bytes.Buffer
		offered, err := c.config.loadPolicies(slog.New(slog.NewTextHandler(&log, nil)))
		if err != nil || strings.Contains(log.String(), "to upgrade") != c.warns {
			t.Fatalf("%s: %v, and the log is %q", name, err, &log)
		}
		for as, want := range c.want {
			if got := offered[as]; (got == nil) != (want == nil) || got != nil && got.Digest() != want.Digest() {
				t.Errorf("%s: the wrong policy is named %q", name, as)
			}
		}
	}
	edited := Config{Policies: []string{write(old.Text() + "# Ours.\n")}}
	if _, err := edited.loadPolicies(slog.New(slog.DiscardHandler)); err == nil || !strings.Contains(err.Error(), "rename it") {
		t.Errorf("an edited copy with the shipped name: %v", err)
	}
}
