package certs

import (
	"encoding/json"
	"testing"

	"github.com/slicecert/slicecert/engine"
)

// Any model file that is accepted gives a report that can be written.
func FuzzModel(f *testing.F) {
	for _, model := range []*engine.Model{engine.DefaultModel(), engine.PaperModel()} {
		data, _ := json.Marshal(model)
		f.Add(data)
	}
	for _, theta := range []string{`"omega":0,"tau_causal":1e-9`, `"omega":1,"tau_causal":1e-9`, `"omega":1,"tau_causal":5e-324`} {
		f.Add([]byte(`{"format":"slicecert.model/v1","theta":{` + theta + `,"resources":[{"name":"*","weight":1}]}}`))
	}
	w := scenario(f, "plain", 1).Window
	f.Fuzz(func(t *testing.T, data []byte) {
		if model, err := engine.ParseModel(data); err == nil {
			a, set := certify(t, w, engine.Options{Model: model})
			if _, err := json.Marshal([]any{a, set}); err != nil {
				t.Error(err)
			}
		}
	})
}
