# Records what the telemetry shows, and permits nothing. No review can turn one
# of its verdicts into a permission.
#
# To adapt it: slicecert policy show forensic > mine.yaml, change the name, and
# run slicecert policy check mine.yaml.
format: slicecert.policy/v1
name: forensic

# Signed into every report made under this policy.
purpose: >-
  To keep a verifiable record of a suspected attack between network slices, for
  investigation and incident reporting.

action: none
on_pass: deny

# How long the telemetry behind a report is kept. A legal hold keeps it longer.
# The signed report and its proof stay after it is erased.
retention: 730d

# These rules change no decision. Their results are signed, and tell an
# investigator how much weight the record can bear.
rules:
  - name: path-found
    requirement: The telemetry shows a path between slices.
    expression: outcome == "attributed"
    on_fail: deny

  - name: path-error
    requirement: The path's error bound is at most 5%.
    expression: certificates.fdr.path_error <= 0.05
    on_fail: deny

  - name: tests-valid
    requirement: The robust profile was used, and the ks and segments certificates hold.
    expression: >-
      method.profile == "robust"
      && certificates.ks.status == "holds"
      && certificates.segments.status == "holds"
    on_fail: deny
