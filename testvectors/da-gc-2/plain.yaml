# A short policy, which keeps the cases that are about the method small.
format: slicecert.policy/v1
name: plain
purpose: To pin the method.
action: none
on_pass: deny
retention: 1d
rules:
  - name: path-found
    requirement: There is a path.
    expression: outcome == "attributed"
    on_fail: deny
