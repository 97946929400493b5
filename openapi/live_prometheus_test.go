package openapi

import (
	"cmp"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/slicecert/slicecert/audit"
	"github.com/slicecert/slicecert/audit/report"
	"github.com/slicecert/slicecert/engine/simulate"
)

// program returns the path of the first of the names that is installed, or skips.
func program(t *testing.T, names ...string) string {
	for _, name := range names {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	t.Skipf("%s is not installed", names[0])
	return ""
}

func freeAddress(t *testing.T) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	defer listener.Close()
	return listener.Addr().String()
}

// launch runs a program with a configuration until the test ends, and shows its
// output if the test failed.
func launch(t *testing.T, path, address, config string, args ...string) {
	cmd := exec.CommandContext(t.Context(), path, append(args, "--web.listen-address="+address, "--config.file="+fileWith(t, config))...)
	var output strings.Builder
	cmd.Dir, cmd.Stdout, cmd.Stderr, cmd.Env = t.TempDir(), &output, &output, []string{}
	check(t, cmd.Start())
	t.Cleanup(func() {
		if cmd.Wait(); t.Failed() {
			t.Log(output.String())
		}
	})
}

// exporter serves row i of a recording at each step, and so many rows of history at
// the first scrape. Samples carry their times, so a slow machine changes none. It
// returns the scrape configuration.
func exporter(t *testing.T, step time.Duration, history int, row func(i int, emit func(series string, value float64))) string {
	var mu sync.Mutex
	var origin time.Time
	var next int
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		mu.Lock()
		defer mu.Unlock()
		origin = cmp.Or(origin, time.Now().Truncate(step).Add(-time.Duration(history)*step))
		w.Header().Set("Content-Type", "text/plain; version=0.0.4")
		for ; next <= int(time.Since(origin)/step); next++ {
			row(next, func(series string, value float64) {
				fmt.Fprintln(w, series, value, origin.Add(time.Duration(next)*step).UnixMilli())
			})
		}
	}))
	t.Cleanup(server.Close)
	return fmt.Sprintf("scrape_configs: [{job_name: slices, scrape_interval: 1s, static_configs: [{targets: [%q]}]}]", server.Listener.Addr())
}

func TestAnAttackInScrapedMetricsEndsInAVerifiedReceipt(t *testing.T) {
	prometheus, alertmanager := program(t, "prometheus"), program(t, "prometheus-alertmanager", "alertmanager")
	t.Parallel()
	scenario, err := simulate.Run(simulate.Config{Slices: 6, Samples: 3000, Hops: 2, Coupling: 1.5, Onset: true}, 1)
	check(t, err)
	w, onset := scenario.Window, scenario.Changes[0]
	scrape := exporter(t, 100*time.Millisecond, 500, func(i int, emit func(string, float64)) {
		i = min(i+onset-200, w.Samples()-1)
		for _, slice := range w.Slices {
			emit(fmt.Sprintf("slice_latency_ms{snssai=%q}", slice.ID), slice.Metrics["latency_ms"][i])
		}
		for _, r := range w.Resources {
			emit(fmt.Sprintf("node_busy_ratio{pool=%q}", r.Name), r.Utilisation[i])
		}
	})

	hook, prometheusAt, alertmanagerAt := newReceiver(t), freeAddress(t), freeAddress(t)
	s := start(t, configOf(t, `
webhooks: [{name: soar, %s}]
prometheus:
  url: http://%s
  step: 100ms
  window: 45s
  delay: 2s
  queries: [{name: latency_ms, query: slice_latency_ms}, {name: busy, query: node_busy_ratio}]
  mapping: {series: [{match: busy, utilisation: "${pool}"}]}`, hook.fields, prometheusAt))
	launch(t, alertmanager, alertmanagerAt, fmt.Sprintf(`
route: {receiver: slicecert, group_wait: 0s, group_interval: 1s, repeat_interval: 1ms}
receivers:
  - name: slicecert
    webhook_configs: [{url: %s/v1/alerts, http_config: {authorization: {credentials: %s}}}]`, s.url, s.tokens[audit.Remediator]),
		"--cluster.listen-address=", "--storage.path=data")
	rules := fileWith(t, `groups: [{name: slices, rules: [{alert: LatencyRose, expr: "max(avg_over_time(slice_latency_ms[20s]) / avg_over_time(slice_latency_ms[10m] offset 30s)) > 1.1"}]}]`)
	launch(t, prometheus, prometheusAt, fmt.Sprintf(`
global: {evaluation_interval: 250ms}
rule_files: [%q]
alerting: {alertmanagers: [{static_configs: [{targets: [%q]}]}]}
%s`, rules, alertmanagerAt, scrape), "--storage.tsdb.path=data", "--rules.alert.resend-delay=1s")

	r := hook.verified(s, report.TypeReport).Report
	if !slices.Equal(r.Path.Slices, scenario.Path) || r.Origins[0].Slice != scenario.Path[0] || len(r.Window.Resources) != len(w.Resources) {
		t.Errorf("got the path %v from %s given %v, want %v", r.Path.Slices, r.Origins[0].Slice, r.Window.Resources, scenario.Path)
	}
	// Alertmanager repeats the alert, which must not be certified again.
	await(t, func() bool {
		s.logs.Lock()
		defer s.logs.Unlock()
		return strings.Count(s.logs.String(), `"route":"POST /v1/alerts","status":200`) >= 2
	})
	if s.reports() != 1 {
		t.Errorf("one alert made %d reports", s.reports())
	}
}

// cluster emits a row of the series that the example configurations ask for.
func cluster(random *rand.Rand, totals map[string]float64, emit func(string, float64)) {
	count := func(series string) {
		totals[series] += random.Float64()
		emit(series, totals[series])
	}
	count(`node_cpu_seconds_total{mode="idle",cpu="0"}`)
	emit("node_memory_MemAvailable_bytes", 4+random.Float64())
	emit("node_memory_MemTotal_bytes", 8)
	for _, resource := range []string{"cpu", "memory"} {
		emit(fmt.Sprintf("kube_node_status_capacity{resource=%q}", resource), 8)
	}
	for i, name := range []string{"embb", "urllc"} {
		pod, snssai := fmt.Sprintf(`namespace="slice-%s",pod="open5gs-upf%d-7d9f"`, name, i+1), fmt.Sprintf(`{plmnid="00101",snssai="%d-00000%[1]d"}`, i+1)
		count(`container_cpu_usage_seconds_total{container="upf",` + pod + "}")
		count("container_network_transmit_bytes_total{" + pod + "}")
		count("fivegs_smffunction_sm_pdusessioncreationreq" + snssai)
		emit("fivegs_smffunction_sm_sessionnbr"+snssai, float64(random.IntN(100)))
		emit(`container_memory_working_set_bytes{container="upf",`+pod+"}", random.Float64())
		for _, resource := range []string{"cpu", "memory"} {
			emit(fmt.Sprintf("kube_pod_container_resource_requests{resource=%q,%s}", resource, pod), 2)
		}
	}
}

func example(t *testing.T, name string) Config {
	data, err := os.ReadFile("../docs/examples/" + name + ".yaml")
	check(t, err)
	return configOf(t, "%s", data)
}

func TestTheExampleConfigurationsLoad(t *testing.T) {
	for _, name := range []string{"kubernetes", "open5gs"} {
		if source, err := example(t, name).source(); source == nil {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestTheExampleQueriesRunOnPrometheus(t *testing.T) {
	prometheus := program(t, "prometheus")
	t.Parallel()
	address, random, totals := freeAddress(t), rand.New(rand.NewPCG(1, 2)), map[string]float64{}
	launch(t, prometheus, address, exporter(t, time.Second, 100, func(_ int, emit func(string, float64)) { cluster(random, totals, emit) }), "--storage.tsdb.path=data")
	await(t, func() bool {
		reply, err := http.Get("http://" + address + "/api/v1/query?query=up")
		if err != nil {
			return false
		}
		defer reply.Body.Close()
		body, _ := io.ReadAll(reply.Body)
		return strings.Contains(string(body), `"1"]`)
	})
	for name, want := range map[string]string{
		"kubernetes": "8 cpu by cores; 8 memory by memory_bytes; embb has 3 and [0.25]; urllc has 3 and [0.25]; ",
		"open5gs":    "8 cpu by upf_cores; 1-000001 has 4 and [0.25]; 2-000002 has 4 and [0.25]; ",
	} {
		config := example(t, name)
		p := config.Prometheus
		p.URL, p.Step, p.Window, p.Delay = "http://"+address, time.Second, time.Minute, 20*time.Second
		w, err := config.Pull(t.Context(), time.Time{}, time.Time{})
		check(t, err)
		var got strings.Builder
		for _, r := range w.Resources {
			fmt.Fprintf(&got, "%v %s by %s; ", r.Capacity, r.Name, r.UsageMetric)
		}
		for _, slice := range w.Slices {
			fmt.Fprintf(&got, "%s has %d and %v; ", slice.ID, len(slice.Metrics), slice.Allocation["cpu"])
		}
		if got.String() != want || len(w.Conversion.Warnings) > 0 || w.ClockErrorMS == nil || *w.ClockErrorMS != 0 {
			t.Errorf("%s: got %s%v\nwant %s", name, &got, w.Conversion, want)
		}
	}
}
