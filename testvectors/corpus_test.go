package testvectors

import (
	"flag"
	"path/filepath"
	"strings"
	"testing"

	"github.com/slicecert/slicecert/audit/report"
	"github.com/slicecert/slicecert/testvectors/internal/corpus"
)

var (
	signWith  = flag.String("sign", "", "sign a corpus anew with this slicecert `binary`; never do this once its method is released")
	signDir   = flag.String("corpus", "", "the `folder` in testvectors that -sign rewrites")
	signFlags = flag.String("with", "", "more `flags` for every certify that -sign runs")
)

// Every later build must recompute each method's reports, sentences included.
func TestCorpus(t *testing.T) {
	if *signWith != "" {
		check(must(corpus.Open(*signDir)).Sign(*signWith, strings.Fields(*signFlags)))
	}
	dirs := must(filepath.Glob("da-gc-*"))
	if len(dirs) == 0 {
		t.Fatal("there is no corpus")
	}
	for _, dir := range dirs {
		t.Run(dir, func(t *testing.T) {
			c, version := must(corpus.Open(dir)), strings.Replace(dir, "da-gc-", "da-gc/", 1)
			var reports []*report.Report
			for _, k := range c.Cases {
				result, err := c.Replay(t.Context(), k.Name)
				if err != nil {
					t.Errorf("%s: %v\n%s", k.Name, err, k.Why)
				} else if got := result.Report.Method.Version; got != version {
					t.Errorf("%s was signed under %s", k.Name, got)
				} else {
					reports = append(reports, result.Report)
				}
			}
			if !t.Failed() {
				checkReach(t, dir, reports)
			}
		})
	}
}
