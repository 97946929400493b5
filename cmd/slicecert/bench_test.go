package main

import (
	"bufio"
	"bytes"
	"encoding/json"
	"flag"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/slicecert/slicecert/engine"
)

var loadTime = flag.Duration("load", 60*time.Second, "how long BenchmarkLoad runs")

// A benchService is the built command, serving a new ledger on loopback.
type benchService struct {
	binary, dir, url, token string
	pid                     int
	client                  *http.Client
}

func startBenchService(b *testing.B) *benchService {
	s := &benchService{dir: b.TempDir(), client: &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: 8}}}
	s.binary = filepath.Join(s.dir, "slicecert")
	if out, err := exec.Command("go", "build", "-o", s.binary, ".").CombinedOutput(); err != nil {
		b.Fatalf("%v: %s", err, out)
	}
	s.token = strings.TrimSpace(string(s.run(b, "token", "create", "bench", "--role", "remediator", "--data", filepath.Join(s.dir, "d"))))
	cmd := exec.Command(s.binary, "serve", "--data", filepath.Join(s.dir, "d"), "--listen", "127.0.0.1:0")
	out, _ := cmd.StdoutPipe()
	if err := cmd.Start(); err != nil {
		b.Fatal(err)
	}
	b.Cleanup(func() { _, _ = cmd.Process.Kill(), cmd.Wait() })
	if _, err := fmt.Fscanf(bufio.NewReader(out), "Listening on %s", &s.url); err != nil {
		b.Fatal(err)
	}
	s.pid = cmd.Process.Pid
	return s
}

func (s *benchService) run(b *testing.B, args ...string) []byte {
	out, err := exec.Command(s.binary, args...).Output()
	if err != nil {
		b.Fatal(err)
	}
	return out
}

// post returns the milliseconds from the request to the last byte of the durable receipt.
func (s *benchService) post(b *testing.B, window []byte) float64 {
	start := time.Now()
	r, _ := http.NewRequest("POST", s.url+"/v1/attributions?policy=automatic-remediation", bytes.NewReader(window))
	r.Header.Set("Authorization", "Bearer "+s.token)
	reply, err := s.client.Do(r)
	if err == nil {
		_, err = io.Copy(io.Discard, reply.Body)
		reply.Body.Close()
	}
	if err != nil || reply.StatusCode != http.StatusCreated {
		b.Errorf("%v: %v", err, reply)
	}
	return time.Since(start).Seconds() * 1e3
}

// megabytes reads VmRSS, or its peak VmHWM, from Linux.
func (s *benchService) megabytes(field string) (mb float64) {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", s.pid))
	_, rest, _ := strings.Cut(string(status), field+":")
	_, _ = fmt.Sscan(rest, &mb)
	return mb * 1024 / 1e6
}

// storedBytes is the size of the database, taken from a backup so as to leave out its WAL.
func (s *benchService) storedBytes(b *testing.B) float64 {
	s.run(b, "backup", filepath.Join(s.dir, "copy"), "--data", filepath.Join(s.dir, "d"))
	info, err := os.Stat(filepath.Join(s.dir, "copy", "ledger.db"))
	if err != nil {
		b.Fatal(err)
	}
	return float64(info.Size())
}

func (s *benchService) report(b *testing.B, times []float64) {
	slices.Sort(times)
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(times[len(times)/2], "ms/p50")
	b.ReportMetric(times[len(times)*99/100], "ms/p99")
	b.ReportMetric(times[len(times)*99/100]/100, "p99/budget")
	b.ReportMetric(s.megabytes("VmHWM"), "MB/peak")
	b.ReportMetric(s.megabytes("RssFile"), "MB/of-it-the-binary")
}

// withMemory adds a third resource to a window, and each slice's wandering use of it. With gaps,
// each slice then loses one scrape in a hundred.
func withMemory(b *testing.B, data []byte, gaps bool) []byte {
	w, err := engine.ParseWindow(data)
	if err != nil {
		b.Fatal(err)
	}
	rng, count := rand.New(rand.NewPCG(1, 1)), float64(len(w.Slices))
	memory := engine.Resource{Name: "memory", UsageMetric: "memory_mb", Capacity: 200 * count, Utilisation: make(engine.Series, w.Samples())}
	for _, s := range w.Slices {
		use, level := make(engine.Series, w.Samples()), 0.0
		for t := range use {
			level = 0.9*level + 3*rng.NormFloat64()
			use[t] = math.Round(100*(100+level)) / 100
			memory.Utilisation[t] += use[t] / memory.Capacity
		}
		s.Metrics[memory.UsageMetric], s.Allocation[memory.Name] = use, engine.Series{1 / count}
		for t := 0; gaps && t < len(use); t++ {
			if rng.IntN(100) == 0 {
				for _, series := range s.Metrics {
					series[t] = math.NaN()
				}
			}
		}
	}
	w.Resources = append(w.Resources, memory)
	data, _ = json.Marshal(w) // Only an infinity fails.
	return data
}

// BenchmarkRoundTrip is one client, at 300 samples and 3 resources.
func BenchmarkRoundTrip(b *testing.B) {
	for _, count := range []string{"15", "100-with-use", "100-with-use-and-gaps", "200", "500"} {
		b.Run(count, func(b *testing.B) {
			s := startBenchService(b)
			var window []byte
			if strings.HasPrefix(count, "100-with-use") {
				window = withMemory(b, s.run(b, "simulate", "miner", "--slices", "100"), strings.HasSuffix(count, "gaps"))
			} else {
				window = s.run(b, "simulate", "--hops", "4", "--slices", count)
			}
			var times []float64
			for b.Loop() {
				times = append(times, s.post(b, window))
			}
			s.report(b, times)
			b.ReportMetric(s.storedBytes(b)/1e3/float64(len(times)), "kB/stored")
		})
	}
}

// BenchmarkLoad is eight clients that send 15 slices without a pause. In its second case,
// a ninth sends 500 slices of 2,000 samples.
func BenchmarkLoad(b *testing.B) {
	for _, name := range []string{"alone", "beside-huge"} {
		b.Run(name, func(b *testing.B) {
			s := startBenchService(b)
			window, huge := s.run(b, "simulate", "--hops", "4"), s.run(b, "simulate", "--slices", "500", "--samples", "2000")
			times, end := make([][]float64, 8), time.Now().Add(*loadTime)
			var clients sync.WaitGroup
			send := func(window []byte, times *[]float64) {
				for time.Now().Before(end) && len(*times) < 100_000 && !b.Failed() {
					*times = append(*times, s.post(b, window))
				}
			}
			for i := range times {
				clients.Go(func() { send(window, &times[i]) })
			}
			if name != "alone" {
				clients.Go(func() { send(huge, new([]float64)) })
			}
			time.Sleep(*loadTime / 4)
			early := s.megabytes("VmRSS")
			clients.Wait()
			all := slices.Concat(times...)
			s.report(b, all)
			b.ReportMetric(float64(len(all))/loadTime.Seconds(), "receipts/s")
			b.ReportMetric(s.megabytes("VmRSS")/early, "×memory/first-quarter")
		})
	}
}
