package format

import (
	"strings"

	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/engine/telemetry/internal/cell"
	"github.com/slicecert/slicecert/engine/telemetry/internal/fault"
	"github.com/slicecert/slicecert/engine/telemetry/internal/table"
)

// Records and workbooks are written out as CSV, a line for each row. That is the
// smallest way to hold their cells, and gives all tables one set of rules.

func (b *Budget) addRendered(n int) error {
	if b.rendered += n; b.rendered > engine.MaxBytes {
		return fault.OverLimit("", engine.MaxBytes, "bytes in cells", fewer)
	}
	return nil
}

var quoted = strings.NewReplacer(`"`, `""`, "\r", " ", "\n", " ")

// render adds a row of width cells, of which the last may be left out.
func (b *Budget) render(text *strings.Builder, cells []string, width int) error {
	size := width
	for _, c := range cells {
		size += len(c)
	}
	if err := b.addRendered(size); err != nil {
		return err
	}
	for i := range width {
		if i > 0 {
			text.WriteByte(',')
		}
		if c := table.Cell(cells, i); strings.ContainsAny(c, "\",\r\n") {
			text.WriteString(`"` + quoted.Replace(c) + `"`)
		} else {
			text.WriteString(c)
		}
	}
	text.WriteByte('\n')
	return nil
}

// unmistakable spells a stored number so that its point cannot be taken to group thousands.
func unmistakable(number string) string {
	if n, ok := cell.ParseNumber(number); ok && n.Doubtful == '.' && n.Unit.Scale == 0 {
		return number + "0"
	}
	return number
}
