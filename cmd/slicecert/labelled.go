package main

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/slicecert/slicecert/engine"
)

const labelledHelp = `A FOLDER has windows and a truth.jsonl, or else a truth.txt, with a line for each.
In truth.txt that is the file's name, a tab, and the true path's slices in
order: none for no attack, or one for a culprit or if only the origin is known.
In truth.jsonl it is an object with "file" and "path", and optionally "family",
"via" (the resource that the path's first slice overused), "onset" (a sample)
and "culprits" (all of them, if there are several).`

// forEachLabelled reads the windows that a folder's truth file lists.
func forEachLabelled(cmd *cobra.Command, in *windowInput, dir string, use func(*engine.Window, truthLine) error) error {
	lines, err := readTruth(dir)
	if err != nil {
		return err
	}
	for i, line := range lines {
		showProgress(cmd.ErrOrStderr(), dir, i, len(lines))
		w, err := in.read(cmd, filepath.Join(dir, line.File))
		if err != nil {
			return fmt.Errorf("%s: %w", line.place, err)
		}
		if err := use(w, line.truthLine); err != nil {
			return fmt.Errorf("%s: %s: %w", line.place, filepath.Join(dir, line.File), err)
		}
	}
	showProgress(cmd.ErrOrStderr(), dir, len(lines), len(lines))
	return nil
}

// A placedTruth is a line of a truth file, with the file's name and the line's number.
type placedTruth struct {
	truthLine
	place string
}

func readTruth(dir string) (lines []placedTruth, _ error) {
	path, parse := filepath.Join(dir, "truth.jsonl"), parseTruthJSON
	data, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		path, parse = filepath.Join(dir, "truth.txt"), parseTruthText
		data, err = os.ReadFile(path)
	}
	if err != nil {
		return nil, withHint(err, `"slicecert simulate --out FOLDER" makes a folder with a truth.jsonl and a truth.txt`)
	}
	text := strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(strings.TrimPrefix(string(data), "\ufeff"))
	for i, line := range strings.Split(text, "\n") {
		if strings.TrimSpace(line) == "" {
			continue
		}
		place := fmt.Sprintf("%s, line %d", path, i+1)
		truth, err := parse(line)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", place, err)
		}
		if truth.File != "" {
			lines = append(lines, placedTruth{truth, place})
		}
	}
	if len(lines) == 0 {
		return nil, fmt.Errorf("%s lists no windows", path)
	}
	return lines, nil
}

func parseTruthText(line string) (truthLine, error) {
	file, path, tabbed := strings.Cut(line, "\t")
	if !tabbed {
		file, path, _ = strings.Cut(strings.TrimSpace(line), " ")
	}
	return truthLine{File: file, Path: strings.Fields(path)}, nil
}

func parseTruthJSON(line string) (t truthLine, _ error) {
	if err := checkTruthKeys(line); err != nil {
		return t, err
	}
	if err := json.Unmarshal([]byte(line), &t); err != nil {
		if e, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
			return t, fmt.Errorf("%q cannot hold a JSON %s", e.Field, e.Value)
		}
		return t, err
	}
	repeats := func(ids []string) bool { return len(slices.Compact(slices.Sorted(slices.Values(ids)))) < len(ids) }
	switch {
	case t.File == "":
		return t, errors.New(`"file" is missing`)
	case t.Path == nil:
		return t, errors.New(`"path" is missing; write [] for no attack`)
	case repeats(t.Path) || repeats(t.Culprits):
		return t, errors.New("a list has the same slice twice")
	case t.Via != nil && (*t.Via == "" || len(t.Path) == 0):
		return t, errors.New(`"via" must be null, or the resource that the path's first slice overused`)
	case len(t.Culprits) > 0 && (len(t.Path) == 0 || !slices.Contains(t.Culprits, t.Path[0])):
		return t, errors.New(`"path" must start at one of the "culprits"`)
	case t.Onset != nil && *t.Onset < 0:
		return t, errors.New(`"onset" must not be negative`)
	}
	return t, nil
}

// checkTruthKeys refuses the keys that json.Unmarshal lets by: unknown, repeated, or in another case.
func checkTruthKeys(line string) error {
	unseen := []string{"file", "family", "path", "via", "onset", "culprits"}
	d := json.NewDecoder(strings.NewReader(line))
	if open, _ := d.Token(); open != json.Delim('{') || !json.Valid([]byte(line)) {
		return errors.New("not one JSON object")
	}
	for d.More() {
		key, err := d.Token()
		if err = cmp.Or(err, d.Decode(new(json.RawMessage))); err != nil {
			return err
		}
		at := slices.IndexFunc(unseen, func(known string) bool { return key == known })
		if at < 0 {
			return fmt.Errorf("the key %.40q is unknown or repeated", key)
		}
		unseen = slices.Delete(unseen, at, at+1)
	}
	return nil
}

// firstWord matches heavy in heavy-3, and cpu_fault in 0427-cpu_fault.
var firstWord = regexp.MustCompile(`\pL+([-_]\pL+)*`)

// family returns the family as given, or else as the file's name suggests.
func (t truthLine) family() string {
	return cmp.Or(t.Family, firstWord.FindString(strings.TrimSuffix(t.File, filepath.Ext(t.File))), "windows")
}

// culprits returns the slices that the line says overused a resource.
func (t truthLine) culprits() []string {
	if len(t.Culprits) == 0 && t.Via != nil {
		return t.Path[:1]
	}
	return t.Culprits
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
