package table

import (
	"encoding/csv"
	"slices"
	"strings"
	"testing"

	"github.com/slicecert/slicecert/engine/telemetry/internal/cell"
)

// Whatever encoding/csv accepts must give the same cells on the same lines.
func FuzzScannerAgreesWithEncodingCSV(f *testing.F) {
	for _, text := range []string{"a,b\n1,2\n", "\"a,\"\"b\"\"\",\"c\nd\"\n\n,\nx", "a,\n", `"`, ` "a" ,b"c`} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		s := scanner{text: text, delimiter: ','}
		other := csv.NewReader(strings.NewReader(text))
		other.FieldsPerRecord = -1
		for !strings.Contains(text, "\r") {
			want, err := other.Read()
			if err != nil {
				break
			}
			for i := range want {
				want[i] = cell.Trim(want[i])
			}
			if filled(want) == 0 {
				continue
			}
			line, _ := other.FieldPos(0)
			if got, err := s.next(); err != nil || !slices.Equal(got.cells, want) || got.line != line {
				t.Fatalf("line %d %q, %v; want line %d %q", got.line, got.cells, err, line, want)
			}
		}
		for r, err := s.next(); err == nil && r.cells != nil; r, err = s.next() {
			if filled(r.cells) == 0 {
				t.Fatalf("line %d is blank", r.line)
			}
		}
	})
}
