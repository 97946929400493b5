# Slices that each have a Kubernetes namespace, named slice-*, on one pool of nodes.
# It needs cAdvisor, kube-state-metrics and the node exporter.
prometheus:
  url: http://127.0.0.1:9090
  # A multiple of the scrape interval. cAdvisor refreshes only every 10 to 20 s.
  step: 30s
  window: 2h30m
  # irate takes the last two samples. rate would smear a cause over the rows after it.
  queries:
    # Harm. Add your own latency here, and drop the signal below:
    # - name: latency_ms
    #   query: avg by (namespace) (slice_latency_ms{namespace=~"slice-.+"})
    # Use.
    - name: cores
      query: sum by (namespace) (irate(container_cpu_usage_seconds_total{namespace=~"slice-.+", container!=""}[2m]))
    - name: memory_bytes
      query: sum by (namespace) (container_memory_working_set_bytes{namespace=~"slice-.+", container!=""})
    - name: sent_bytes
      query: sum by (namespace) (irate(container_network_transmit_bytes_total{namespace=~"slice-.+"}[2m]))
    # Utilisation.
    - name: cpu_busy
      query: 1 - avg(irate(node_cpu_seconds_total{mode="idle"}[2m]))
    - name: memory_used
      query: 1 - sum(node_memory_MemAvailable_bytes) / sum(node_memory_MemTotal_bytes)
    # Allocation, as a share, and capacity, in cores and bytes as the use is.
    - name: requested
      optional: true
      query: >-
        sum by (namespace, resource) (kube_pod_container_resource_requests{namespace=~"slice-.+", resource=~"cpu|memory"})
        / on (resource) group_left sum by (resource) (kube_node_status_capacity)
    - name: capacity
      optional: true
      query: sum by (resource) (kube_node_status_capacity{resource=~"cpu|memory"})
  mapping:
    signal: cores
    slice_label: namespace
    slices:
      - {match: "slice-*", id: $1}
    series:
      - {match: cores, usage_of: cpu}
      - {match: memory_bytes, usage_of: memory}
      - {match: cpu_busy, utilisation: cpu, unit: fraction}
      - {match: memory_used, utilisation: memory, unit: fraction}
      - {match: requested, allocation: "${resource}", unit: fraction}
      - {match: capacity, capacity_of: "${resource}"}
    # The latency that each slice was promised, if any:
    # objectives: {urllc: 5, "*": 50}
