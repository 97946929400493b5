package claim

import (
	"math"
	"strconv"
)

// RoundedUp writes an upper bound so that it stays true.
func RoundedUp(x float64) string { return rounded(x, math.Ceil, -1e-9) }

// RoundedDown writes a lower bound so that it stays true.
func RoundedDown(x float64) string { return rounded(x, math.Floor, 1e-9) }

// rounded keeps two significant digits. The nudge leaves a figure that is
// already round, such as 0.05, as it is.
func rounded(x float64, round func(float64) float64, nudge float64) string {
	if x <= 0 {
		return "0"
	}
	unit := math.Pow(10, math.Floor(math.Log10(x))-1)
	return strconv.FormatFloat(round(x/unit+nudge)*unit, 'g', 2, 64)
}
