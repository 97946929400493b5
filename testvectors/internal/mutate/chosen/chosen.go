// Package chosen tells code that mutate has rewritten which mutant it is.
package chosen

import (
	"os"
	"strconv"
	"sync/atomic"
)

// Variable names the environment variable that holds the mutant's number.
const Variable = "SLICECERT_MUTANT"

// mutant is 0, which changes nothing, if the variable is not set.
var mutant, _ = strconv.Atoi(os.Getenv(Variable))

var reached [1 << 14]atomic.Bool

// Or returns the changed value in the mutant with this number, and the original
// in any other.
func Or[T any](number int, changed, original T) T {
	if number == mutant {
		return changed
	}
	if mutant == 0 && !reached[number].Load() {
		reached[number].Store(true)
	}
	return original
}

// Reached returns the mutants whose values have been asked for since the last call.
func Reached() (numbers []int) {
	for i := range reached {
		if reached[i].Swap(false) {
			numbers = append(numbers, i)
		}
	}
	return numbers
}
