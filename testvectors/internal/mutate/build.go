package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
)

const (
	module = "github.com/slicecert/slicecert/"
	self   = "testvectors/internal/mutate"
	// shared is where the overlay puts package chosen, so that all may import it.
	shared = "internal/chosen"
)

// build compiles the replay program on the rewritten files, and returns its path.
func build(m *mutator, scratch string) (string, error) {
	replay, err := os.ReadFile(self + "/replay/main.go")
	if err != nil {
		return "", err
	}
	sources := map[string][]byte{self + "/replay/main.go": bytes.Replace(replay, []byte(self+"/chosen"), []byte(shared), 1)}
	for _, file := range m.files {
		if sources[m.fset.File(file.Pos()).Name()], err = m.rewrite(file); err != nil {
			return "", err
		}
	}
	overlay := struct{ Replace map[string]string }{map[string]string{shared + "/chosen.go": self + "/chosen/chosen.go"}}
	for path, source := range sources {
		overlay.Replace[path] = filepath.Join(scratch, fmt.Sprintf("%d.go", len(overlay.Replace)))
		if err := os.WriteFile(overlay.Replace[path], source, 0o666); err != nil {
			return "", err
		}
	}
	data, err := json.Marshal(overlay)
	if err != nil {
		return "", err
	}
	binary, overlayFile := filepath.Join(scratch, "replay"), filepath.Join(scratch, "overlay.json")
	if err := os.WriteFile(overlayFile, data, 0o666); err != nil {
		return "", err
	}
	_, err = goCommand("build", "-overlay", overlayFile, "-o", binary, "./"+self+"/replay")
	return binary, err
}
