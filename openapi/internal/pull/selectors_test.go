package pull

import (
	"fmt"
	"strings"
	"testing"
)

func TestSelectors(t *testing.T) {
	for query, want := range map[string]string{
		`x`: `x`,
		`sum by (a, b) (irate(x{c=~"}|by", d!='\''}[2m])) / 1e3`:           `x{c=~"}|by", d!='\''}`,
		`SUM(x) WITHOUT (a) * on (a) group_left (b) y {c="d"} > bool 0.5`:  `x; y{c="d"}`,
		`x / ignoring(a) group_left sum(y) or {__name__="z"} unless x`:     `x; y; {__name__="z"}`,
		`label_replace(x, "a", "$1:offset", "b", "(.*)") # or y @ 5`:       `x`,
		`histogram_quantile(0.9, sum by (le) (rate(x_bucket[5m]))) < +Inf`: `x_bucket`,
		`x offset 5m`:                  `it moves time`,
		`x @ end()`:                    `it moves time`,
		`max_over_time(x[5m:1m])`:      `it moves time`,
		`slice:latency:p99{slice="a"}`: `it reads a recording rule`,
		`vector(8)`:                    `it reads no series`,
		`sum by (`:                     `it reads no series`,
	} {
		all, err := selectors(query)
		if got := strings.Join(all, "; "); got != want && !strings.HasPrefix(fmt.Sprint(err), want) {
			t.Errorf("%s: got %q, %v", query, got, err)
		}
	}
}
