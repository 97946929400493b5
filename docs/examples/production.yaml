# A service that allows only on telemetry that it pulled itself. Copy production-policy.yaml
# beside it, and put your own metrics in the queries. Then:
#   slicecert token create alertmanager --role remediator --policy production --data DIR
#   slicecert serve --config production.yaml --data DIR
# Point Alertmanager at /v1/alerts. A posted window gets a review at most.
policies: [production-policy.yaml, human-review]
only_listed_policies: true # The shipped automatic policies allow on posted telemetry.
default_policy: production
prometheus:
  url: http://127.0.0.1:9090
  step: 1s # A multiple of the scrape interval.
  window: 5m
  queries:
    - {name: latency_ms, query: avg by (snssai) (slice_latency_ms)}
    - {name: cores, query: sum by (snssai) (slice_cpu_cores)}
    - {name: cpu_share, query: sum by (snssai) (slice_cpu_share)}
    - {name: cpu_busy, query: avg(pool_cpu_busy_ratio)}
    - {name: cpu_capacity, query: sum(pool_cpu_cores)}
  mapping:
    slice_label: snssai
    harm_metric: latency_ms
    series:
      - {match: cores, usage_of: cpu}
      - {match: cpu_share, allocation: cpu, unit: fraction}
      - {match: cpu_busy, utilisation: cpu, unit: fraction}
      - {match: cpu_capacity, capacity_of: cpu}
