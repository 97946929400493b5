package engine

// A Calibration records how a model's θ was learned, and how well it is known.
type Calibration struct {
	// TrainingDigest binds the Windows labelled windows, in their order.
	TrainingDigest string `json:"training_digest"`
	Windows        int    `json:"windows"`
	// Lambda is the penalty that cross-validation chose from CrossValidation.
	Lambda          float64     `json:"lambda"`
	CrossValidation []Validated `json:"cross_validation"`
	// Sharpness is the likelihood's exponent β, which is fitted along with θ.
	Sharpness float64 `json:"sharpness"`
	// Radius bounds the Euclidean distance from θ to the value that endless
	// windows of the same kind would give, at Confidence, by a bootstrap of so
	// many Resamples. From 1 up it promises nothing, as when the windows are too few.
	Radius     float64 `json:"radius"`
	Confidence float64 `json:"confidence"`
	Resamples  int     `json:"resamples"`
	// WeaklyIdentified names the parameters that the likelihood hardly depends
	// on. The penalty sets those, so their small share of the radius does not
	// show that they are right.
	WeaklyIdentified []string `json:"weakly_identified"`
	Mixing           Mixing   `json:"mixing"`
}

// Validated is the mean held-out log-likelihood of a window under one penalty.
type Validated struct {
	Lambda        float64 `json:"lambda"`
	LogLikelihood float64 `json:"log_likelihood"`
	// Error is the standard error of the shortfall from the best penalty.
	Error float64 `json:"error"`
}

// Mixing is the paper's estimate of β(m) ≤ C·exp(−Rate·m). Only its published
// figures use it.
type Mixing struct {
	C    float64 `json:"c"`
	Rate float64 `json:"rate"`
}

func (c *Calibration) validate() error {
	if c != nil && !(c.Radius >= 0 && c.Radius < 100 && inUnit(c.Confidence) && c.Lambda >= 1e-12 && c.Lambda < 1e12 &&
		c.Mixing.C >= 0 && c.Mixing.C < 1e12 && c.Mixing.Rate >= 1e-12 && c.Mixing.Rate < 1e12) {
		return inputErrorf("model.calibration", "radius, confidence, lambda or mixing is out of range")
	}
	return nil
}
