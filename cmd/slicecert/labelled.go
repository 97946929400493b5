package main

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/slicecert/slicecert/engine"
)

const labelledHelp = `A FOLDER has windows and a truth.txt. Each line of that has a file's name, a tab,
and the true path's slices in order: none for no attack, or one if only the
origin is known.`

// forEachLabelled reads the windows that a folder's truth.txt lists.
func forEachLabelled(cmd *cobra.Command, in *windowInput, dir string, use func(name string, w *engine.Window, truth []string) error) error {
	data, err := os.ReadFile(filepath.Join(dir, "truth.txt"))
	if err != nil {
		return withHint(err, `"slicecert simulate --out FOLDER" makes a folder with a truth.txt`)
	}
	lines := strings.FieldsFunc(strings.TrimPrefix(string(data), "\ufeff"), func(r rune) bool { return r == '\n' || r == '\r' })
	if len(strings.Fields(string(data))) == 0 {
		return fmt.Errorf("%s lists no windows", filepath.Join(dir, "truth.txt"))
	}
	for i, line := range lines {
		showProgress(cmd.ErrOrStderr(), dir, i, len(lines))
		name, truth, tabbed := strings.Cut(line, "\t")
		if !tabbed {
			name, truth, _ = strings.Cut(strings.TrimSpace(line), " ")
		}
		if name == "" {
			continue
		}
		w, err := in.read(cmd, filepath.Join(dir, name))
		if err != nil {
			return err
		}
		if err := use(name, w, strings.Fields(truth)); err != nil {
			return fmt.Errorf("%s: %w", filepath.Join(dir, name), err)
		}
	}
	showProgress(cmd.ErrOrStderr(), dir, len(lines), len(lines))
	return nil
}

// showProgress keeps one line up to date on a terminal. Elsewhere it writes a
// line as each task starts.
func showProgress(w io.Writer, task string, done, total int) {
	switch {
	case !isTerminal(w) && done == 0:
		fmt.Fprintf(w, "%s: %d to do\n", safe(task), total)
	case !isTerminal(w):
	case done == total:
		fmt.Fprint(w, "\r\x1b[K")
	default:
		fmt.Fprintf(w, "\r\x1b[K%s: %d of %d", safe(task), done, total)
	}
}
