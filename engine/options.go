package engine

import (
	"fmt"
	"strings"
)

// A Profile selects how the pipeline's steps are carried out.
type Profile string

const (
	// Robust is the default: the method with every repair in docs/method.md.
	Robust Profile = "robust"
	// Paper is the published algorithm with only the repairs that it needs to
	// run. It is for comparison, and its error rates are far above nominal.
	Paper Profile = "paper"
)

// Segmenting says whether change points are looked for.
type Segmenting string

const (
	SegmentsAuto Segmenting = "auto"
	SegmentsOff  Segmenting = "off"
)

// MaxLags is the largest lag order that Options may ask for.
const MaxLags = 20

// Options are the caller's choices. The zero value of each field selects its
// default. An attribution records them with the defaults filled in, and passing
// that record back repeats the run.
type Options struct {
	// Version is the method's version; the default is DefaultMethod.
	Version  string     `json:"version"`
	Profile  Profile    `json:"profile"`
	Segments Segmenting `json:"segments"`
	// OwnLags (p) and SourceLags (q) are 5 by default.
	OwnLags    int `json:"own_lags"`
	SourceLags int `json:"source_lags"`
	// Alpha is the false discovery rate to hold, 0.05 by default.
	Alpha float64 `json:"alpha"`
	// AllPairs lists every test in the attribution. It changes no decision.
	AllPairs bool `json:"all_pairs"`
	// Model is DefaultModel for the robust profile and PaperModel for the
	// paper profile, unless set.
	Model *Model `json:"-"`
	// Threads caps the cores in use; the default is all. It changes no result.
	Threads int `json:"-"`
}

// Validate returns an [*InputError] if an option is out of range.
func (o Options) Validate() error {
	_, err := o.resolved()
	return err
}

func (o Options) resolved() (Options, error) {
	setDefault(&o.Version, DefaultMethod)
	setDefault(&o.Profile, Robust)
	setDefault(&o.Segments, SegmentsAuto)
	setDefault(&o.OwnLags, 5)
	setDefault(&o.SourceLags, 5)
	setDefault(&o.Alpha, 0.05)
	switch {
	case methods[o.Version].find == nil:
		return o, inputErrorf("version", "this build computes the methods %s, not %q", strings.Join(Methods(), " and "), o.Version)
	case o.Profile != Robust && o.Profile != Paper:
		return o, inputErrorf("profile", "must be robust or paper, not %q", o.Profile)
	case o.Segments != SegmentsAuto && o.Segments != SegmentsOff:
		return o, inputErrorf("segments", "must be auto or off, not %q", o.Segments)
	case o.OwnLags < 1 || o.OwnLags > MaxLags:
		return o, inputErrorf("own_lags", "must be from 1 to %d, not %d", MaxLags, o.OwnLags)
	case o.SourceLags < 1 || o.SourceLags > MaxLags:
		return o, inputErrorf("source_lags", "must be from 1 to %d, not %d", MaxLags, o.SourceLags)
	case !(o.Alpha > 0 && o.Alpha <= 0.5):
		return o, inputErrorf("alpha", "must be above 0 and at most 0.5, not %v", o.Alpha)
	}
	if o.Model == nil && o.Profile == Paper {
		o.Model = PaperModel()
	} else if o.Model == nil {
		o.Model = DefaultModel()
	}
	return o, o.Model.Validate()
}

func setDefault[T comparable](field *T, value T) {
	var zero T
	if *field == zero {
		*field = value
	}
}

// An InputError says what is wrong with a window, a model or the options. The
// caller should correct the input: trying again will not help.
type InputError struct {
	// Field locates the fault, as in slices[2].metrics["latency_ms"][17]. It
	// is empty if the fault lies in the input as a whole.
	Field  string
	Reason string
	// TooLarge is set if the input is refused only for passing a limit.
	TooLarge bool
}

func (e *InputError) Error() string {
	if e.Field == "" {
		return e.Reason
	}
	return e.Field + ": " + e.Reason
}

func inputErrorf(field, format string, args ...any) *InputError {
	return &InputError{Field: field, Reason: fmt.Sprintf(format, args...)}
}
