package certs

// Breakdown brackets δ*, the smallest falsification of the utilisation that
// erases a hop of the path.
type Breakdown struct {
	Statement
	// Channels is the number of resources that the adversary may falsify.
	Channels int `json:"channels"`
	// Proved is a radius below which no hop can be erased.
	Proved float64 `json:"proved"`
	// Witness is the size of a perturbation that did erase a hop. It is absent
	// unless one was searched for and found.
	Witness *float64 `json:"witness,omitempty"`
	// SecondReadings has an entry for each resource that was read twice.
	SecondReadings []SecondReading `json:"second_readings"`
}

// A SecondReading compares two independent readings of one resource.
type SecondReading struct {
	Resource string `json:"resource"`
	// Gap is the largest difference between the two, over the Compared samples
	// that both have.
	Gap      float64 `json:"gap"`
	Compared int     `json:"compared"`
	// WithinProved is set if every sample of the first reading has a second
	// one, and Gap is below the proved radius.
	WithinProved bool `json:"within_proved"`
}
