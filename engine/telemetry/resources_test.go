package telemetry_test

import "testing"

func TestUseAndCapacity(t *testing.T) { check(t, usesAndCapacities()) }

func usesAndCapacities() []reading {
	cores := rows("time,a.cpu_cores,b.cpu_cores,cpu_utilisation", "1,2,0.5", "3,2,0.75")
	const both = second + "a/cpu_cores 1 3; b/cpu_cores 2 2; "
	const busy = "busy cpu by cpu_cores 0.5 0.75"
	prom := func(pairs ...string) string {
		return matrix(append([]string{"cpu_cores slice=a", "1 3", "cpu_cores slice=b", "2 2"}, pairs...)...)
	}
	return []reading{
		{name: "none is given", files: one(cores), want: both + busy},
		{name: "in the rule of the use", files: one(cores), mapping: `series: [{match: cpu_cores, usage_of: cpu, capacity: 8000m}]`, want: both + busy + "; cpu has 8"},
		{name: "in a column", files: one(rows("time,a.cpu_cores,b.cpu_cores,cpu_utilisation,cpu_capacity_millicores", "1,2,0.5,8000", "3,2,0.75,8000")), want: both + busy + "; cpu has 8"},
		{name: "repeated in each slice's row", files: one("time,slice,cpu_cores,node_cpu_capacity_cores\n1768467600,a,1,8\n1768467600,b,2,8\n1768467601,a,3,8\n1768467601,b,2,8\n"),
			want: both + "busy cpu by cpu_cores 0.375 0.625; cpu has 8", warnings: "derived_utilisation cpu"},
		{name: "a slice's own limit is not the resource's", files: one(prom("cpu_utilisation", "0.5 0.75", "cpu_capacity_cores slice=a", "4 4")),
			want: second + "a/cpu_capacity_cores 4 4; a/cpu_cores 1 3; b/cpu_cores 2 2; " + busy},
		{name: "two exporters, two nodes", files: one(prom("cpu_utilisation", "0.5 0.75", "machine_cpu_cores instance=x", "4 4", "machine_cpu_cores instance=y", "4 4",
			"node_cpu_capacity_cores", "8 8")), want: both + busy + "; cpu has 8"},
		{name: "it varies", files: one(prom("cpu_utilisation", "0.5 0.75", "cpu_capacity_cores", "6 8")), want: both + busy + "; cpu has 8", warnings: "varying_capacity cpu"},
		{name: "named, in no known unit", files: one(prom("cpu_utilisation", "0.5 0.75", "cpu_capacity", "8 8")), want: both + busy},
		{name: "stated, in no known unit", files: one(prom("cpu_utilisation", "0.5 0.75", "size", "8 8")), mapping: `series: [{match: size, capacity_of: cpu}]`, want: both + busy + "; cpu has 8"},
		{name: "stated, in another dimension", files: one(cores), mapping: `series: [{match: cpu_cores, usage_of: cpu, capacity: 8 GiB}]`, fault: []string{"capacity of cpu", "GiB", "cores"}},
		{name: "stated, with a prefix that the use may lack", files: one(rows("time,a.sent,b.sent", "1,2", "3,2")), mapping: `series: [{match: sent, usage_of: link, capacity: 30 Mbps}]`, fault: []string{"no known unit"}},
		{name: "far below the use", files: one(cores), mapping: `series: [{match: cpu_cores, usage_of: cpu, capacity: 1}]`, fault: []string{"far above the capacity"}},
		{name: "percent may be of one core", files: one(rows("time,a.cpu_percent,b.cpu_percent,cpu_utilisation,cpu_capacity_cores", "1,2,0.5,8", "3,2,0.75,8")),
			want: second + "a/cpu_percent 1 3; b/cpu_percent 2 2; busy cpu by cpu_percent 0.5 0.75"},
		{name: "a standard share of the cell", files: one(matrix("RRU.PrbTotDl snssai=a", "10 30", "RRU.PrbTotDl snssai=b", "20 20")),
			want: second + "a/RRU.PrbTotDl 10 30; b/RRU.PrbTotDl 20 20; busy prb by RRU.PrbTotDl 0.3 0.5; prb has 100", warnings: "derived_utilisation prb"},
		{name: "shares of different nodes", files: one(matrix("k8s.pod.cpu.node.utilization slice=a node=x", "0.1 0.3", "k8s.pod.cpu.node.utilization slice=b node=y", "0.2 0.2", "cpu_util", "0.5 0.5")),
			want: second + "a/k8s.pod.cpu.node.utilization 0.1 0.3; b/k8s.pod.cpu.node.utilization 0.2 0.2; busy cpu by k8s.pod.cpu.node.utilization 0.5 0.5"},
		{name: "Kubernetes, with no mapping", files: one(matrix(
			"container_cpu_usage_seconds_total namespace=a pod=p container=c", "0 1 4", "container_cpu_usage_seconds_total namespace=a pod=p", "0 1 4",
			"container_cpu_usage_seconds_total namespace=b pod=q container=c", "0 2 4",
			"kube_pod_container_resource_requests namespace=a resource=cpu unit=core", "2 2 2",
			"kube_node_status_allocatable namespace=monitoring node=x resource=cpu unit=core", "8 8 8",
			"node_cpu_seconds_total cpu=0 mode=idle", "0 0.5 0.75")),
			want: "09:00:01Z every 1000ms; a/container_cpu_usage_seconds_total 1 3; a holds cpu 0.25; b/container_cpu_usage_seconds_total 2 2; " +
				"busy cpu by container_cpu_usage_seconds_total 0.5 0.75; cpu has 8"},
		{name: "bytes sent against a rate in bits", files: one(matrix("container_network_transmit_bytes_total slice=a", "0 100 300", "container_network_receive_bytes_total slice=a", "0 1 2",
			"link_capacity_kbps", "8 8 8", "bandwidth_utilisation", "0 0.1 0.2")),
			want: "09:00:01Z every 1000ms; a/container_network_receive_bytes_total 1 1; a/container_network_transmit_bytes_total 100 200; " +
				"busy bandwidth by container_network_transmit_bytes_total 0.1 0.2; bandwidth has 1000"},
		{name: "replicas' use adds up", files: one(matrix("memory_bytes slice=a pod=p", "1 2", "memory_bytes slice=a pod=q", "3 4")), want: second + "a/memory_bytes 4 6"},
		{name: "an allocation that may be cores or percent", files: one(prom("cpu_capacity_cores", "8 8", "cpu_allocation slice=a", "2 2")), fault: []string{"allocation of cpu to a", "give its rule a unit"}},
		{name: "an allocation in the capacity's unit", files: one(matrix("prb_used slice=a", "10 30", "prb_capacity", "50 50", "prb_allocation slice=a", "20 20")),
			mapping: `series: [{match: prb_allocation, unit: count}]`,
			want:    second + "a/prb_used 10 30; a holds prb 0.4; busy prb by prb_used 0.2 0.6; prb has 50", warnings: "derived_utilisation prb"},
		{name: "blocks granted, not the quota", files: one(matrix("slice_prb slice=a", "9 9", "sum_granted_prbs slice=a", "1 3", "prb_utilisation", "0.1 0.3")),
			want: second + "a/slice_prb 9 9; a/sum_granted_prbs 1 3; busy prb by sum_granted_prbs 0.1 0.3"},
		{name: "no shares of a peak", files: one(prom("rtt slice=a", "5 6")), mapping: "allocations: {cpu: {a: 0.5}}", fault: []string{"neither the utilisation nor the capacity"}},
		{name: "use alone", files: one(prom("rtt slice=a", "5 6", "cpu_allocation slice=a", "0.2 0.2")),
			want: second + "a/cpu_cores 1 3; a/rtt 5 6; b/cpu_cores 2 2; busy cpu by cpu_cores 0.3 0.5", warnings: "derived_utilisation cpu; unused_series a cpu_allocation"},
		{name: "use alone, in percent", files: one(matrix("cpu_pct slice=a", "10 30", "cpu_pct slice=b", "10 10", "rtt slice=a", "5 6")),
			want: second + "a/cpu_pct 10 30; a/rtt 5 6; b/cpu_pct 10 10; busy cpu by cpu_pct 0.2 0.4", warnings: "derived_utilisation cpu"},
		{name: "use is not tested against its own sum", files: one(prom()), want: both[:len(both)-2]},
	}
}

func TestStates(t *testing.T) { check(t, states()) }

func states() []reading {
	with := func(pairs ...string) string { return matrix(append([]string{"rtt slice=a", "- 5 6"}, pairs...)...) }
	const want = "09:00:01Z every 1000ms; a/rtt 5 6; busy cpu 0.25 0.75"
	return []reading{
		{name: "OpenTelemetry's shares", want: want, files: one(with(
			"system.cpu.utilization cpu=0 state=idle", "- 1 0.5", "system.cpu.utilization cpu=0 state=user", "- 0 0.25", "system.cpu.utilization cpu=0 state=system", "- 0 0.25",
			"system.cpu.utilization cpu=1 state=idle", "- 0.5 0", "system.cpu.utilization cpu=1 state=user", "- 0.5 1", "system.cpu.utilization cpu=1 state=system", "- 0 0"))},
		{name: "times, summed over four CPUs", want: want, files: one(with("system.cpu.time cpu.mode=idle", "0 3 4", "system.cpu.time cpu.mode=user", "0 1 4"))},
		{name: "idle time alone", want: want, files: one(with("node_cpu_seconds_total cpu=0 mode=idle", "0 1 1.5", "node_cpu_seconds_total cpu=1 mode=idle", "0 0.5 0.5"))},
		{name: "busy times alone", want: want, files: one(with("node_cpu_seconds_total cpu=0 mode=user", "0 0.25 0.5", "node_cpu_seconds_total cpu=0 mode=system", "0 0 0.5"))},
		{name: "under a query's name", want: want, files: one(with("host mode=idle", "- 0.75 0.25", "host mode=user", "- 0.25 0.75"))},
		{name: "under a rule", want: want, files: one(with("host mode=idle", "- 75 25", "host mode=user", "- 20 60")), mapping: `series: [{match: host, utilisation: cpu, unit: percent}]`},
		{name: "taken from 1 already", want: want, files: one(with("cpu_utilisation mode=idle", "- 0.25 0.75"))},
		{name: "memory", files: one(with("system.memory.utilization state=used", "- 0.25 0.75", "system.memory.utilization state=free", "- 0.75 0.25")),
			want: "09:00:01Z every 1000ms; a/rtt 5 6; busy memory 0.25 0.75"},
	}
}

func TestDeclarations(t *testing.T) { check(t, declarations()) }

func declarations() []reading {
	table := rows("time,1-00000a.rtt_ms,dns.rtt_ms,iot.rtt_ms,cpu_utilisation", "1,2,3,0.5", "4,5,6,0.5")
	const window = `{"start":"2026-01-15T09:00:00Z","interval_ms":1000,"resources":[{"name":"cpu","utilisation":[0.5,0.5]}],"slices":[
		{"id":"1-00000a","metrics":{"rtt_ms":[1,4]}},{"id":"dns","metrics":{"rtt_ms":[2,5]}},{"id":"iot","metrics":{"rtt_ms":[3,6]}}]}`
	const mapping = `
harm_metric: RTT_ms
objectives: {"*": 0.1 s, "1:00000A": 5, "d*": 20}
allocations: {cpu: {"*": 10%, dns: 0.5}}
depends_on: {"*": [dns], iot: [dns, "1-*", gone]}`
	const want = second + "harm rtt_ms; 1-00000a within 5; 1-00000a calls dns; 1-00000a/rtt_ms 1 4; 1-00000a holds cpu 0.1; dns within 20; dns/rtt_ms 2 5; dns holds cpu 0.5; " +
		"iot within 100; iot calls 1-00000a dns; iot/rtt_ms 3 6; iot holds cpu 0.1; busy cpu 0.5 0.5"
	return []reading{
		{name: "a table", files: one(table), mapping: mapping, want: want, warnings: "unused_rule depends_on"},
		{name: "window JSON", files: one(window), mapping: mapping, want: want, warnings: "unused_rule depends_on"},
		{name: "no such harm", files: one(table), mapping: "harm_metric: loss", fault: []string{"harm_metric", "the metrics are rtt_ms"}},
		{name: "an objective's unit", files: one(table), mapping: "{harm_metric: rtt_ms, objectives: {dns: 5%}}", fault: []string{`objectives["dns"]`, "harm_metric"}},
		{name: "an objective in words", files: one(table), mapping: "objectives: {dns: low}", fault: []string{`objectives["dns"]`, "must be a number"}},
		{name: "a share past 1", files: one(table), mapping: "allocations: {cpu: {dns: 25}}", fault: []string{`allocations["cpu"]["dns"]`, "25%"}},
		{name: "no such resource", files: one(table), mapping: "allocations: {gpu: {dns: 0.5}}", fault: []string{`allocations["gpu"]`}},
		{name: "a clock error below 0", files: one(table), mapping: "clock_error_ms: -1", fault: []string{"clock_error_ms", "0 or more"}},
		{name: "a clock error with a unit", files: one(table), mapping: "clock_error_ms: 5ms", fault: []string{"expected a number"}},
	}
}
