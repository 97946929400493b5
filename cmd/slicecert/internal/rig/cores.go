package rig

import (
	"errors"
	"fmt"
	"strings"
	"time"
)

// mostOutside is the part of the core that other programs may use. With more, the slices'
// ordinary traffic leaves no room for the utilisation to rise.
const mostOutside = 0.5

// ErrBusy means that other programs leave no room to measure. Try again when they have ended.
var ErrBusy = errors.New("the host is too busy")

// userHZ is the unit of /proc/stat, which is the same on every architecture that Go supports.
const userHZ = 10 * time.Millisecond

// idleTimes reads from the text of /proc/stat how long each core has been idle.
func idleTimes(stat string) map[int]time.Duration {
	times := map[int]time.Duration{}
	for line := range strings.Lines(stat) {
		if !strings.HasPrefix(line, "cpu") {
			break
		}
		var core int
		var user, nice, system, idle, waiting int64
		if _, err := fmt.Sscanf(line, "cpu%d %d %d %d %d %d", &core, &user, &nice, &system, &idle, &waiting); err == nil && line[3] != ' ' {
			times[core] = time.Duration(idle+waiting) * userHZ
		}
	}
	return times
}

// busyPart returns the part of a span for which a core was not idle.
func busyPart(idle, span time.Duration) float64 {
	return min(max(1-idle.Seconds()/span.Seconds(), 0), 1)
}

// idlest returns the allowed core that was idle longest between two readings a span apart.
// Of equals it takes the last, as the first cores handle most interrupts.
func idlest(allowed []int, before, after map[int]time.Duration, span time.Duration) (int, error) {
	best, most := -1, time.Duration(0)
	for _, core := range allowed {
		if idle, known := after[core]; known && (best < 0 || idle-before[core] >= most) {
			best, most = core, idle-before[core]
		}
	}
	if best < 0 {
		return 0, errors.New("/proc/stat lists none of the cores that this process may use")
	} else if busy := busyPart(most, span); busy > mostOutside {
		return 0, fmt.Errorf("%w: other programs use %.0f%% of its idlest core, and the testbed needs one that is half idle", ErrBusy, 100*busy)
	}
	return best, nil
}
