# Lowers the CPU limit of a slice's deployment, which restarts its pods.
# The account needs to get and patch those deployments.
url: http://127.0.0.1:8377
trust: trust.json
state: state

# "slicecert policy check NAME" prints the digest to put here.
policy_digests: []

# LIMIT must not be below the containers' CPU request. USUAL is the limit to go back to.
slices:
  slice-4: {NAMESPACE: slice-4, DEPLOYMENT: upf, LIMIT: 500m, USUAL: "2"}
  slice-5: {NAMESPACE: slice-5, DEPLOYMENT: upf, LIMIT: 500m, USUAL: "2"}

actions:
  throttle:
    apply: [sh, -c, 'kubectl set resources "--namespace=$NAMESPACE" "deployment/$DEPLOYMENT" "--limits=cpu=$LIMIT"']
    undo: [sh, -c, 'kubectl set resources "--namespace=$NAMESPACE" "deployment/$DEPLOYMENT" "--limits=cpu=$USUAL"']

# New pods take a while to start.
observe: 3m
