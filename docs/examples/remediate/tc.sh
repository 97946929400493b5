#!/bin/sh
# The handle marks the qdisc as ours, so that undo removes no other.
set -eu
case $1 in
apply)
  # Unlike replace, add fails if the device has a root qdisc of someone else's.
  tc qdisc add dev "$DEVICE" root handle 51ce: tbf rate "$RATE" burst 64kb latency 100ms
  ;;
undo)
  # A device that is gone is not throttled.
  qdiscs=$(tc qdisc show)
  case $qdiscs in
  *"qdisc tbf 51ce: dev $DEVICE root"*) tc qdisc del dev "$DEVICE" root handle 51ce: ;;
  esac
  ;;
esac
