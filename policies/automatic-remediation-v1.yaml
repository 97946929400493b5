# Allows the first slice of a path to be throttled with no person involved, when
# the path's error bound and the validity certificates hold. A doubtful path
# goes to a reviewer. It never acts on the origin ranking.
#
# THIS POLICY TRUSTS THE UTILISATION COUNTERS. Whoever can falsify them by a few
# percent can erase a hop, or make an innocent slice look guilty. If a tenant
# could do that, turn on the rule counters-cross-checked below.
#
# No rule can exclude a common cause that was never measured, or a first hop too
# weak to detect, so choose an action that you can undo.
#
# To adapt it: slicecert policy show automatic-remediation > mine.yaml, change
# the name, then run slicecert policy check and slicecert policy test on it.
format: slicecert.policy/v1
name: automatic-remediation

# Signed into every report made under this policy.
purpose: >-
  To contain, without waiting for a person, an attack that spreads between
  network slices through shared resources. The utilisation counters are trusted.

# What an allow permits. The word is for your remediation system to read.
action: throttle

# The slice to act on. Without a path there is none, and nobody can override.
target: path.slices[0]

# The decision when every rule passes.
on_pass: allow

# An allow or an approval lasts for lifetime. An offline check cannot see a
# later halt or reversal, so keep it short. A reviewer has review_within to
# answer a verdict that is not an allow.
lifetime: 5m
review_within: 4h

# Set 2 to require a second, different approver.
approvals: 1

# Slices that need a person whenever they are on the path, as the source or as
# a victim. A final * matches any ending. For every URLLC slice (SST 2) write
#   always_review: ["2", "2-*"]
always_review: []

# How long the telemetry behind a report is kept. A legal hold keeps it longer.
retention: 400d

rules:
  - name: path-found
    requirement: The telemetry shows a path between slices.
    expression: outcome == "attributed"
    on_fail: deny

  # The bound is the largest Holm-adjusted p-value among the hops. It limits how
  # often a window without an attack is allowed, if the tests are valid; the
  # rules after this one check that they are.
  - name: path-error
    requirement: The path's error bound is at most 1%.
    expression: certificates.fdr.path_error <= 0.01
    on_fail: review

  - name: error-rate-controlled
    requirement: False links are held to at most 5% (the fdr certificate holds).
    expression: certificates.fdr.status == "holds" && method.alpha <= 0.05
    on_fail: review

  - name: test-calibrated
    requirement: The test's reference distribution fits this window (the ks certificate holds).
    expression: certificates.ks.status == "holds"
    on_fail: review

  - name: segments-valid
    requirement: The series are stable between change points (the segments certificate holds).
    expression: certificates.segments.status == "holds"
    on_fail: review

  # The caller chooses the method's options, so the policy must pin them. The
  # paper profile finds false links in most windows.
  - name: robust-method
    requirement: The robust profile was used, with change points looked for.
    expression: method.profile == "robust" && method.segments == "auto"
    on_fail: review

  # With fewer lags, a slice's own past or a slow resource passes for a link.
  # The engine shortens them in a short window.
  - name: full-lags
    requirement: The tests looked back at least five samples.
    expression: method.lags_used.own >= 5 && method.lags_used.source >= 5 && method.lags_used.resource >= 5
    on_fail: review

  # Slices that share a busy resource move together without any attack.
  - name: resources-measured
    requirement: Shared resources were measured, with few enough gaps to allow for them.
    expression: >-
      size(window.resources) > 0
      && !warnings.exists(w, w.code in ["no_resources", "resource_mostly_missing"])
    on_fail: review

  # If the real source was not tested, the path starts at its first victim.
  - name: all-slices-tested
    requirement: No slice that could be the real source was left out of the tests.
    expression: >-
      !warnings.exists(w, w.code in
        ["missing_signal", "mostly_missing", "untested_pairs", "duplicate_series", "no_overlap",
         "dropped_samples", "empty_query"])
    on_fail: review

  # A series that is read faster than it is measured, read later than the
  # others, or recorded twice shows a lead or a lag that is not there.
  - name: timing-genuine
    requirement: No repeated, skewed or copied samples could have faked the order of events.
    expression: >-
      !warnings.exists(w, w.code == "skewed_sampling"
        || w.code in ["repeated_samples", "lagged_copy"] && (w.slice == "" || w.slice in path.slices))
    on_fail: review

  # Two slices that both load a resource, one of them within the same sample,
  # look like an attacker and its victim. A weak hop can fail this rule too.
  - name: cause-comes-first
    requirement: Every hop is also clear without the resources' values in the same sample.
    expression: '!warnings.exists(w, w.code == "same_sample_hop")'
    on_fail: review

  # Noise is measurement error, under which the error bound is not assured.
  - name: no-added-noise
    requirement: The run was not a private one, with noise added to the telemetry.
    expression: "!has(certificates.privacy.release)"
    on_fail: review

  # The error bound says that the hops are real, not that none was missed. A
  # missed hop cuts the chain in two, and the longer part may start at a victim.
  # This rule catches that, unless the missed hop was the very first.
  - name: one-source
    requirement: Every firm link lies on the path or leads away from it.
    expression: >-
      links.all(l, l.p_holm > 0.05
        || l.to != target && (l.from in path.slices || l.from in path.affected))
    on_fail: review

  - name: search-complete
    requirement: The search for the best path was complete.
    expression: path.exhaustive
    on_fail: review

  # Turn this on where a tenant could falsify the counters. It needs a second,
  # independent reading of every resource in the window. The proved radius is
  # small, so expect most paths to go to a reviewer.
  - name: counters-cross-checked
    enabled: false
    requirement: A second reading of every resource agrees with the first to within the proved radius.
    expression: >-
      certificates.breakdown.status == "holds"
      && certificates.breakdown.channels >= size(window.resources)
      && window.resources.all(name, certificates.breakdown.second_readings.exists(r,
           r.resource == name && r.within_proved))
    on_fail: review

  # Turn this on in production. It is off so that recorded windows can be tried.
  - name: telemetry-recent
    enabled: false
    requirement: The window ended within ten minutes of the report.
    expression: >-
      issued_at - window.start - duration(string(int(window.interval_ms * double(window.samples))) + "ms")
      <= duration("10m") && window.start <= issued_at
    on_fail: review
