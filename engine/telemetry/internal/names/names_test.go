package names

import (
	"regexp"
	"slices"
	"strings"
	"testing"
)

func TestSlice(t *testing.T) {
	for given, want := range map[string]string{
		"1-ABCDEF": "1-abcdef", "001:0x00000a": "1-00000a", "0x80000001": "128-000001", `{"sst":2,"sd":"00000B"}`: "2-00000b",
		"sst1-sd1": "1-000001", "SST 3": "3", "1-FFFFFF": "1", "256-000001": "256-000001", "01000001": "01000001", "1-2": "1-2", "eMBB": "eMBB",
	} {
		if got := Slice(given, false); got != want {
			t.Errorf("Slice(%q) = %q, want %q", given, got, want)
		}
	}
}

func FuzzPatternAgreesWithRegexp(f *testing.F) {
	for _, seed := range [][2]string{{"upf-*-*", "UPF-embb-7d9-x"}, {"*a", "aa"}, {"a*a", "a"}, {"a", "ab"}, {"**", ""}, {"cpu(m)", "CPU(m)"}} {
		f.Add(seed[0], seed[1])
	}
	f.Fuzz(func(t *testing.T, pattern, name string) {
		stars, ok := NewPattern(pattern).Match(name)
		if pattern == "" || strings.ContainsFunc(pattern+name, func(r rune) bool { return r <= ' ' || r > '~' }) {
			return
		}
		want := regexp.MustCompile("(?i)^" + strings.ReplaceAll(regexp.QuoteMeta(pattern), `\*`, "(.*?)") + "$").FindStringSubmatch(name)
		if ok != (want != nil) || ok && !slices.Equal(stars, want[1:]) {
			t.Errorf("%q on %q = %q, %v; want %q", pattern, name, stars, ok, want)
		}
	})
}

func TestUseOf(t *testing.T) {
	for want, list := range map[string]string{
		"cpu":     "cores cpu_percent container_cpu_usage_seconds_total process_cpu_seconds_total k8s.pod.cpu.time k8s.pod.cpu.node.utilization CpuUsage(m)",
		"memory":  "container_memory_working_set_bytes process_resident_memory_bytes k8s.pod.memory.usage mem_mb",
		"network": "container_network_transmit_bytes_total k8s.pod.network.io throughput_mbps dl_brate",
		"prb":     "RRU.PrbUsedDl RRU.PrbTotDl prb_usage sum_granted_prbs",
		"": "latency_ms network_latency_ms network_time disk_io_time_seconds_total container_cpu_cfs_throttled_seconds_total cpu_limit cpu_allocation " +
			"container_network_transmit_packets_dropped_total node_cpu_seconds_total memory_free_bytes memory_bandwidth slice_prb RRU.PrbAvailDl",
	} {
		for name := range strings.FieldsSeq(list) {
			if got, _ := UseOf(name); got != want {
				t.Errorf("%s is the use of %q, want %q", name, got, want)
			}
		}
	}
}
