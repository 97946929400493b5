# Open5GS on Kubernetes, with a UPF for each slice. The SMF labels its series with
# snssai. The UPF does not, so its pods' names are mapped to slices below.
prometheus:
  url: http://127.0.0.1:9090
  # A multiple of the scrape interval. cAdvisor refreshes only every 10 to 20 s.
  step: 30s
  window: 2h30m
  queries:
    # Harm. Add a latency from your own probes here, and drop the signal below:
    # - name: latency_ms
    #   query: avg by (snssai) (slice_latency_ms)
    - name: sessions
      optional: true # The series appear with a slice's first session.
      query: sum by (snssai) (fivegs_smffunction_sm_sessionnbr{snssai!=""})
    - name: session_requests
      optional: true
      query: sum by (snssai) (irate(fivegs_smffunction_sm_pdusessioncreationreq{snssai!=""}[2m]))
    # Some builds leave the UPF's own packet counters at zero, so these are cAdvisor's.
    - name: upf_sent_bytes
      query: sum by (pod) (irate(container_network_transmit_bytes_total{pod=~"open5gs-upf.+"}[2m]))
    - name: upf_cores
      query: sum by (pod) (irate(container_cpu_usage_seconds_total{pod=~"open5gs-upf.+", container!=""}[2m]))
    - name: upf_cpu_share
      optional: true
      query: >-
        sum by (pod) (kube_pod_container_resource_requests{pod=~"open5gs-upf.+", resource="cpu"})
        / scalar(sum(kube_node_status_capacity{resource="cpu"}))
    - name: cpu_capacity_cores
      optional: true
      query: sum(kube_node_status_capacity{resource="cpu"})
    - name: cpu_busy
      query: 1 - avg(irate(node_cpu_seconds_total{mode="idle"}[2m]))
  mapping:
    signal: upf_sent_bytes
    slice_label: snssai
    slices:
      - {match: "open5gs-upf1-*", id: 1-000001}
      - {match: "open5gs-upf2-*", id: 2-000002}
    series:
      - {match: upf_sent_bytes, slice: "${pod}", combine: sum}
      - {match: upf_cores, slice: "${pod}", combine: sum, usage_of: cpu}
      - {match: upf_cpu_share, slice: "${pod}", allocation: cpu, unit: fraction}
      - {match: cpu_busy, utilisation: cpu, unit: fraction}
