// Package prose words a finding for people. Its text holds the operator's names, so escape it
// for the medium. None of it is signed.
package prose

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// MaxListed keeps an explanation readable when a window has hundreds of slices.
const MaxListed = 8

// Names lists one or more names, and counts those past [MaxListed].
func Names(list []string) string {
	if len(list) > MaxListed {
		list = append(slices.Clone(list[:MaxListed]), Count(len(list)-MaxListed, "other"))
	}
	if len(list) == 1 {
		return list[0]
	}
	return strings.Join(list[:len(list)-1], ", ") + " and " + list[len(list)-1]
}

// Count gives a number with its noun, in the plural unless it is 1.
func Count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return strconv.Itoa(n) + " " + noun
}

// Sentences joins the parts that are not empty, each with a full stop.
func Sentences(parts []string) string {
	var out []string
	for _, part := range parts {
		if part != "" {
			out = append(out, strings.TrimSuffix(part, ".")+".")
		}
	}
	return strings.Join(out, " ")
}

// Milliseconds gives a duration, in seconds if it is that long.
func Milliseconds(ms float64) string {
	if ms >= 1000 {
		return fmt.Sprintf("%.6g s", ms/1000)
	}
	return fmt.Sprintf("%.4g ms", ms)
}

// significant keeps so many digits, and all of those before the point.
func significant(x float64, digits int) string {
	if size := math.Abs(x); size >= math.Pow(10, float64(digits-1)) && size < 1e15 {
		return strconv.FormatFloat(x, 'f', 0, 64)
	}
	return strconv.FormatFloat(x, 'g', digits, 64)
}

// Percent gives a share to two digits.
func Percent(share float64) string { return significant(100*share, 2) + "%" }

// spelt is [Count], with a small number in words.
func spelt(n int, noun string) string {
	words := []string{"two", "three", "four", "five", "six", "seven", "eight", "nine"}
	if n < 2 || n-2 >= len(words) {
		return Count(n, noun)
	}
	return words[n-2] + " " + noun + "s"
}
