package certs

// Privacy says what the report reveals, and what a private run protects.
type Privacy struct {
	Statement
	// EpsilonMin is the least ε at which any release could name the right path.
	EpsilonMin float64 `json:"epsilon_min"`
	// Release is set for a private run.
	Release *Release `json:"release,omitempty"`
}

// A Release describes the noise that a private run added.
type Release struct {
	Epsilon float64 `json:"epsilon"`
	Delta   float64 `json:"delta"`
	// Unit says in plain words what is protected.
	Unit  string  `json:"unit"`
	Sigma float64 `json:"sigma"`
}
