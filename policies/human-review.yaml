# The default. It never allows by itself: a path goes to a reviewer, and only
# their signed approval permits the action.
#
# To adapt it: slicecert policy show human-review > mine.yaml, change the name,
# and run slicecert policy check mine.yaml.
format: slicecert.policy/v1
name: human-review

# Signed into every report made under this policy.
purpose: >-
  To help a person decide whether to contain an attack that spreads between
  network slices through shared resources.

# What an approval permits. The word is for your remediation system to read.
action: isolate

# The slice to act on: the start of the path. Without a path the verdict is
# deny, and the target is the slice ranked first, so that a reviewer who has
# other evidence can override. The ranking carries no error guarantee.
target: >-
  outcome == "attributed" ? path.slices[0] : origins[0].slice

# The most that this policy decides, even when every rule passes.
on_pass: review

# A reviewer has review_within to answer. An approval then lasts for lifetime,
# and never past the end of review_within.
review_within: 24h
lifetime: 1h

# Set 2 to require a second, different approver.
approvals: 1

# How long the telemetry behind a report is kept. A legal hold keeps it longer.
retention: 400d

# A rule with on_fail: deny keeps a report out of the review queue. The others
# cannot change this policy's decision: they are the reviewer's checklist.
rules:
  - name: path-found
    requirement: The telemetry shows a path between slices.
    expression: outcome == "attributed"
    on_fail: deny

  - name: path-error
    requirement: The path's error bound is at most 5%.
    expression: certificates.fdr.path_error <= 0.05
    on_fail: review

  - name: robust-method
    requirement: The robust profile was used, with change points looked for.
    expression: method.profile == "robust" && method.segments == "auto"
    on_fail: review

  - name: resources-measured
    requirement: Shared resources were measured, with few enough gaps to allow for them.
    expression: >-
      size(window.resources) > 0
      && !warnings.exists(w, w.code in ["no_resources", "resource_mostly_missing"])
    on_fail: review

  - name: test-calibrated
    requirement: The test's reference distribution fits this window (the ks certificate holds).
    expression: certificates.ks.status == "holds"
    on_fail: review

  - name: segments-valid
    requirement: The series are stable between change points (the segments certificate holds).
    expression: certificates.segments.status == "holds"
    on_fail: review
