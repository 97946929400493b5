# Caps the CPU of a slice's systemd unit. It needs root.
url: http://127.0.0.1:8377
trust: trust.json
state: state

# "slicecert policy check NAME" prints the digest to put here.
policy_digests: []

# USUAL is the quota to go back to; empty means none.
slices:
  slice-4: {UNIT: upf-4.service, QUOTA: 20%, USUAL: ""}
  slice-5: {UNIT: upf-5.service, QUOTA: 20%, USUAL: ""}

# --runtime lets a reboot clear the quota too.
actions:
  throttle:
    apply: [sh, -c, 'systemctl set-property --runtime -- "$UNIT" "CPUQuota=$QUOTA"']
    undo: [sh, -c, 'systemctl set-property --runtime -- "$UNIT" "CPUQuota=$USUAL"']
