package study

// An Overuse is one slice's use of a resource beyond its limit. Use is measured as a
// share of the capacity.
type Overuse struct {
	Slice, Resource int
	// Use and Usual are medians, in the samples of overuse and in the calm ones.
	Use, Usual float64
	// Limit is the allocation if Allocated is set, and else the slice's own baseline.
	Limit     float64
	Allocated bool
	Capacity  float64
	// Share is its part of the rise in all use, leaving aside that of the slices With
	// which it overused.
	Share                float64
	With                 []int
	Onset, Last, Samples int
	// These are as in the engine's Culprit.
	Utilisation, UsualUtilisation, OtherLoad float64
	HarmLead                                 int
	Callers, Leaders                         []int
	// UseMargin is how far its use must be falsified to undo the overuse, and
	// ShareMargin how far the utilisation must be to undo the share.
	UseMargin, ShareMargin float64
}

// An Outside is a rise in the use that no slice accounts for.
type Outside struct {
	Resource          int
	Use, Usual, Share float64
	Onset, Samples    int
	Harmed            []Harm
}

// A Harm compares a slice's harm metric in an incident with its usual level.
type Harm struct {
	Slice         int
	Usual, During float64
	// Spreads is how much worse it was, in units of its usual spread, and Relative
	// the same as a share of the usual level.
	Spreads, Relative float64
	PastObjective     bool
}

// A Mover is a slice whose use rose at sample Onset, before that of the rest of its path.
type Mover struct {
	Slice, Onset int
	Harmed       []Harm
}

// A Pair is a link of some Kind between two slices.
type Pair struct {
	From, To int
	Kind     string
}

// The kinds of link.
const Load, Spread, Signal = "load", "spread", "signal"
