# Limits what a slice's network device sends. It needs CAP_NET_ADMIN.
url: http://127.0.0.1:8377
trust: trust.json
state: state

# "slicecert policy check NAME" prints the digest to put here.
policy_digests: []

# The device must be the slice's alone, and have no root qdisc of your own.
slices:
  slice-4: {DEVICE: slice4, RATE: 20mbit}
  slice-5: {DEVICE: slice5, RATE: 20mbit}

actions:
  throttle:
    apply: [./tc.sh, apply]
    undo: [./tc.sh, undo]
