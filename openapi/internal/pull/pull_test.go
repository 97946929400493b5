package pull

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/slicecert/slicecert/engine"
	"github.com/slicecert/slicecert/openapi/internal/remote"
)

var end = time.Date(2026, 1, 5, 9, 0, 0, 0, time.UTC)

func source(t *testing.T, c Config, handler http.HandlerFunc) *Source {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	c.Config, c.Step = remote.Config{URL: server.URL + "/prefix/"}, time.Second
	c.Queries = append(c.Queries, Query{Name: "load", Query: "x"})
	s, err := New(c)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// matrix answers as Prometheus does, for two slices whose value depends on the
// seconds until the end. The query "absent" has no series.
func matrix(metric string, value func(ago int) int) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		from, _ := time.Parse(time.RFC3339, r.FormValue("start"))
		to, _ := time.Parse(time.RFC3339, r.FormValue("end"))
		if r.URL.Path != "/prefix/api/v1/query_range" || r.FormValue("step") != "1000ms" || to.Sub(from) > 11_000*time.Second {
			http.Error(w, `{"status":"error","error":"exceeded maximum resolution"}`, http.StatusBadRequest)
			return
		}
		var points, series []string
		for at := from.Unix(); at <= to.Unix(); at++ {
			points = append(points, fmt.Sprintf(`[%d,"%d"]`, at, value(int(end.Unix()-at))))
		}
		for _, slice := range []string{"a", "b"} {
			if r.FormValue("query") != "absent" {
				series = append(series, fmt.Sprintf(`{"metric":{"__name__":%q,"slice":%q},"values":[%s]}`, metric, slice, strings.Join(points, ",")))
			}
		}
		fmt.Fprintf(w, `{"status":"success","data":{"resultType":"matrix","result":[%s]}}`, strings.Join(series, ","))
	}
}

func pulled(t *testing.T, s *Source) *engine.Window {
	t.Helper()
	w, err := s.Pull(t.Context(), time.Time{}, end.Add(time.Second/2))
	if err != nil {
		t.Fatal(err)
	}
	return w
}

func TestPagesJoinWithNoGapOrOverlap(t *testing.T) {
	c := Config{Window: 24_000 * time.Second}
	c.Mapping.Interval = "4s"
	// Every row is the mean of four rates of a counter, so a lost point would show.
	w := pulled(t, source(t, c, matrix("x_total", func(ago int) int { return 1e6 - 3*ago })))
	got := w.Slices[0].Metrics["load"]
	pages := slices.DeleteFunc(w.Conversion.Sources, func(s engine.Source) bool { return s.Name != "load" })
	if len(pages) != 3 || len(got) < 6000 || slices.ContainsFunc(got, func(v float64) bool { return v != 3 }) {
		t.Errorf("%d pages and %d rows, from %v to %v", len(pages), len(got), slices.Min(got), slices.Max(got))
	}
}

func TestWarnings(t *testing.T) {
	for held, want := range map[int][]string{1: {"empty_query"}, 5: {"repeated_samples", "empty_query"}} {
		c := Config{Queries: []Query{{Name: "extra", Query: "absent", Optional: true}}}
		w := pulled(t, source(t, c, matrix("x", func(ago int) int { return (ago / held) * (ago / held) % 1009 })))
		var got []string
		for _, warning := range w.Conversion.Warnings {
			got = append(got, warning.Code)
		}
		if got = slices.Compact(got); !slices.Equal(got, want) || w.Samples() != 301 || !w.TimeAt(300).Equal(end) {
			t.Errorf("values held for %d steps: %v in %d rows from %v", held, got, w.Samples(), w.Start)
		}
	}
}

func TestAnswersThatMakeNoWindow(t *testing.T) {
	const data = `"data":{"resultType":"matrix","result":[]}`
	for _, c := range []struct {
		status     int
		body, want string
		again      bool
	}{
		{200, `{"status":"success","warnings":["a store is down"],` + data + `}`, "partial", true},
		{200, `{"status":"success","data":{"resultType":"mat`, "query load", true},
		{200, `<html>Sign in</html>`, "query load", true},
		{302, ``, "redirects are not followed", true},
		{503, `{"status":"error","error":"query timed out"}`, "query timed out", true},
		{400, `{"status":"error","error":"parse error"}`, "parse error", false},
		{200, `{"status":"success",` + data + `}`, "no series", false},
	} {
		_, err := source(t, Config{}, func(w http.ResponseWriter, r *http.Request) {
			if r.URL.Path == "/elsewhere" {
				t.Error("followed a redirect")
			}
			w.Header().Set("Location", "/elsewhere")
			w.WriteHeader(c.status)
			io.WriteString(w, c.body)
		}).Pull(t.Context(), time.Time{}, end)
		_, final := errors.AsType[*engine.InputError](err)
		if err == nil || !strings.Contains(err.Error(), c.want) || errors.Is(err, ErrUnavailable) != c.again || final == c.again {
			t.Errorf("%d %s: got %v", c.status, c.body, err)
		}
	}
}
