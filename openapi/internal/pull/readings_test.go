package pull

import (
	"fmt"
	"math"
	"math/rand/v2"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/engine/telemetry"
	"github.com/slicecert/slicecert/openapi/internal/remote"
)

// recorded is how many seconds before the end the recordings start.
const recorded = 3000

// record writes OpenMetrics text for a series that is sampled from a first second
// of the recording on, each next(second) later. Its value is the second, times a rate.
func record(text *strings.Builder, series string, rate, first float64, next func(second float64) float64) {
	for second := first; second <= recorded; second += next(second) {
		fmt.Fprintf(text, "%s %v %.3f\n", series, rate*second, float64(end.Unix()-recorded)+second)
	}
}

func every(seconds float64) func(float64) float64 { return func(float64) float64 { return seconds } }

// backfilled runs the real Prometheus over samples that promtool has stored for it.
func backfilled(t *testing.T, openMetrics string) (url string) {
	for _, program := range []string{"prometheus", "promtool"} {
		if _, err := exec.LookPath(program); err != nil {
			t.Skipf("%s is not installed", program)
		}
	}
	dir := t.TempDir()
	for name, text := range map[string]string{"samples.txt": openMetrics + "# EOF\n", "prometheus.yml": "{}"} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	fill := exec.Command("promtool", "tsdb", "create-blocks-from", "openmetrics", "samples.txt", "data")
	fill.Dir = dir
	if out, err := fill.CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	address := listener.Addr().String()
	listener.Close()
	server := exec.CommandContext(t.Context(), "prometheus", "--config.file=prometheus.yml", "--storage.tsdb.path=data",
		"--storage.tsdb.retention.time=100y", "--web.listen-address="+address)
	server.Dir = dir
	if err := server.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { server.Wait() })
	for range 1200 {
		if reply, err := http.Get("http://" + address + "/-/ready"); err == nil {
			if reply.Body.Close(); reply.StatusCode == http.StatusOK {
				return "http://" + address
			}
		}
		time.Sleep(50 * time.Millisecond)
	}
	t.Fatal("Prometheus did not start")
	return ""
}

// summary gives a window's clock error in seconds, each slice's gaps, and the warnings' codes.
func summary(w *engine.Window) string {
	parts := []string{"clock unknown"}
	if w.ClockErrorMS != nil {
		parts[0] = fmt.Sprint("clock ", *w.ClockErrorMS/1000)
	}
	for _, s := range w.Slices {
		if gaps := len(s.Metrics["x"]) - len(slices.DeleteFunc(slices.Clone(s.Metrics["x"]), math.IsNaN)); gaps > 0 {
			parts = append(parts, fmt.Sprint(s.ID, " lacks ", gaps))
		}
	}
	for _, warning := range w.Conversion.Warnings {
		parts = append(parts, warning.Code+" "+warning.Slice)
	}
	return strings.Join(parts, "; ")
}

func TestOwnTimesOnPrometheus(t *testing.T) {
	var text strings.Builder
	random := rand.New(rand.NewPCG(1, 1))
	both := func(name string, a, b float64, next func(float64) float64) {
		record(&text, name+`{slice="a",pod="p"}`, 2, a, every(15))
		record(&text, name+`{slice="b",pod="q"}`, 2, b, next)
	}
	both("on_step", 0, 0, every(15))
	both("together", 5, 5, every(15))
	both("apart", 1, 13, every(15))
	both("sent_total", 1, 8, every(15))
	both("rule:apart", 0, 0, every(15))
	both("outage", 5, 5, func(second float64) float64 { return map[bool]float64{true: 165, false: 15}[second == 2000] })
	record(&text, `pods{slice="a",pod="p"}`, 1, 14, every(15))
	record(&text, `pods{slice="a",pod="r"}`, 1, 4, every(15))
	record(&text, `pods{slice="b",pod="q"}`, 1, 14, every(15))
	record(&text, `info{pod="p",tenant="a"}`, 0, 13, every(15))
	record(&text, `info{pod="q",tenant="b"}`, 0, 13, every(15))
	record(&text, `size{}`, 1, 5, every(15))
	for _, slice := range []string{"a", "b"} { // cAdvisor's housekeeping
		record(&text, `jittered{slice="`+slice+`"}`, 1, 0, func(float64) float64 { return 10 + float64(random.IntN(10_000))/1000 })
	}
	url := backfilled(t, text.String())
	pull := func(step time.Duration, q Query, declared *float64) *engine.Window {
		t.Helper()
		q.Name = "x"
		c := Config{Config: remote.Config{URL: url}, Step: step * time.Second, Window: 2400 * time.Second, Queries: []Query{q}}
		if c.Mapping.ClockErrorMS = declared; q.Query != "sent_total" {
			c.Mapping.Series = []telemetry.SeriesRule{{Match: "x", Kind: telemetry.Gauge}}
		}
		s, err := New(c)
		if err != nil {
			t.Fatal(err)
		}
		return pulled(t, s)
	}

	for _, c := range []struct {
		step     time.Duration
		query    Query
		declared *float64
		want     string
	}{
		{15, Query{Query: "on_step"}, nil, "clock 0"},
		{15, Query{Query: "together"}, nil, "clock 0"},
		{15, Query{Query: "together"}, new(500.0), "clock 0.5"},
		{15, Query{Query: "apart"}, nil, "clock 12; skewed_sampling a"},
		{15, Query{Query: "apart"}, new(0.0), "clock 12; skewed_sampling a"},
		{60, Query{Query: "apart"}, nil, "clock 12"},
		{15, Query{Query: "avg by (slice) (deriv(apart[1m])) * 1000"}, nil, "clock 12; skewed_sampling a"},
		{15, Query{Query: "sum by (slice) (pods)"}, nil, "clock 10; skewed_sampling a"},
		{15, Query{Query: "sum by (tenant) (apart + on (pod) group_left (tenant) info)"}, nil, "clock 12; skewed_sampling a; skewed_sampling b"},
		{15, Query{Query: "outage"}, nil, "clock 0; b lacks 10"},
		{15, Query{Query: "outage / scalar(size)"}, nil, "clock 0; b lacks 10"},
		{5, Query{Query: "together"}, nil, "clock 0; repeated_samples a; repeated_samples b"},
		{28, Query{Query: "sent_total"}, nil, "clock 8; skewed_sampling a; skewed_sampling b"},
		{15, Query{Query: "rule:apart"}, nil, "clock unknown"},
		{15, Query{Query: "rule:apart", Times: "apart"}, nil, "clock 12; skewed_sampling a"},
		{15, Query{Query: `label_replace(together, "slice", "$1", "pod", "(.*)")`}, nil, "clock unknown"},
	} {
		w := pull(c.step, c.query, c.declared)
		if got := summary(w); got != c.want {
			t.Errorf("%+v every %d s:\n got %s\nwant %s", c.query, c.step, got, c.want)
		}
		if said := strings.Contains(fmt.Sprint(w.Conversion.Steps), "Could not learn when"); said != (w.ClockErrorMS == nil) {
			t.Errorf("%+v: the steps are %q", c.query, w.Conversion.Steps)
		}
	}

	// A counter that gains 2 a second must do so in every row, however it is read.
	uneven := pull(28, Query{Query: "sent_total"}, nil)
	if rates := uneven.Slices[0].Metrics["x"]; slices.Min(rates) != 2 || slices.Max(rates) != 2 || !strings.Contains(uneven.Conversion.Warnings[0].Message, "no multiple of the scrape interval") {
		t.Errorf("rates from %v to %v, and %v", slices.Min(rates), slices.Max(rates), uneven.Conversion.Warnings)
	}

	// The values are the seconds at which they were taken, which gives the clock error
	// and the repeats independently.
	for step, repeats := range map[time.Duration]bool{15: true, 30: false} {
		w := pull(step, Query{Query: "jittered"}, nil)
		a, b, widest := w.Slices[0].Metrics["x"], w.Slices[1].Metrics["x"], 0.0
		for i := range a {
			if apart := math.Abs(a[i] - b[i]); apart > widest {
				widest = apart
			}
			if i > 0 && (a[i] == a[i-1] || b[i] == b[i-1]) {
				t.Errorf("every %d s: row %d repeats", step, i)
			}
		}
		if got := summary(w); math.Abs(*w.ClockErrorMS-1000*widest) > 0.01 || strings.Contains(got, "repeated_samples") != repeats || !strings.Contains(got, "skewed_sampling") {
			t.Errorf("every %d s: got %s, want a clock error of %v", step, got, widest)
		}
	}
}

// imitation answers for two slices that are scraped 5 s before each step of 15 s. It
// stands in for servers that are not run here: evaluated gives the time whose result
// a point gets, and timestamp gives what timestamp() says at a time.
func imitation(t *testing.T, evaluated, timestamp func(at float64) float64) *engine.Window {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		from, _ := time.Parse(time.RFC3339, r.FormValue("start"))
		to, _ := time.Parse(time.RFC3339, r.FormValue("end"))
		var points, series []string
		for at := float64(from.UnixMilli()) / 1000; at <= float64(to.UnixMilli())/1000; at += 15 {
			value := math.Mod(evaluated(at)*7, 11)
			if strings.Contains(r.FormValue("query"), "timestamp(") {
				value = timestamp(evaluated(at))
			}
			points = append(points, fmt.Sprintf(`[%.3f,"%.3f"]`, at, value))
		}
		for _, labels := range []string{`"slice":"a"`, `"slice":"b"`} {
			series = append(series, fmt.Sprintf(`{"metric":{%s},"values":[%s]}`, labels, strings.Join(points, ",")))
		}
		if strings.HasPrefix(r.FormValue("query"), "min(") {
			series = series[:1]
		}
		fmt.Fprintf(w, `{"status":"success","data":{"resultType":"matrix","result":[%s]}}`, strings.Join(series, ","))
	}))
	defer server.Close()
	s, err := New(Config{Config: remote.Config{URL: server.URL}, Step: 15 * time.Second, Queries: []Query{{Name: "x", Query: "x"}}})
	if err != nil {
		t.Fatal(err)
	}
	return pulled(t, s)
}

// VictoriaMetrics gives every point in the last 30 s the value of the point before them.
func TestPointsThatTheServerFreezesAreLeftOut(t *testing.T) {
	w := imitation(t, func(at float64) float64 { return min(at, float64(end.Unix()-30)) }, func(at float64) float64 { return at - 5 })
	if last := w.TimeAt(w.Samples() - 1); !last.Equal(end.Add(-30*time.Second)) || summary(w) != "clock 0" {
		t.Errorf("the window ends at %v, with %s", last, summary(w))
	}
}

func TestTimesThatAreNotTheSamplesOwnLeaveTheClockErrorUnknown(t *testing.T) {
	for name, timestamp := range map[string]func(float64) float64{
		"the query's time": func(at float64) float64 { return at },
		"a later time":     func(at float64) float64 { return at + 1 },
		"no time":          func(float64) float64 { return 0 },
		"no number":        func(float64) float64 { return math.NaN() },
	} {
		w := imitation(t, func(at float64) float64 { return at }, timestamp)
		if summary(w) != "clock unknown" || w.Samples() != 301 || !strings.Contains(fmt.Sprint(w.Conversion.Steps), "timestamp()") {
			t.Errorf("%s: %s in %d rows, after %q", name, summary(w), w.Samples(), w.Conversion.Steps)
		}
	}
}
