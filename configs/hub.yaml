# The hub of a fleet: sealgate hub --config /etc/sealgate/hub.yaml
# docs/reference/fleet.md describes every key. Only "hub" and "trust" are required.

hub: terminal-1
state_dir: /var/lib/sealgate-hub    # it holds the fleet's keys: back it up

nats:
  listen: "0.0.0.0:4222"            # the hub's own server: TLS, and enrolled gates only
  # advertise: [hub.example.org]    # what gates call; by default this host's name
  # Or, in place of listen, a cluster that outlives any one machine:
  # urls: [nats1.example.org, nats2.example.org, nats3.example.org]

web:
  listen: "127.0.0.1:8490"          # any other address needs token_file and tls

# As at a gate. The hub syncs these once for all.
trust:
  max_age: 72h
  sources:
    - {name: local, type: files, path: /etc/sealgate/trust}
    # - {preset: who-gdhcn}

# As at a gate. Without this section each gate keeps its own policy.
policy:
  reuse_after: 5m                   # across the fleet, for gates with fleet.passback

# A policy for some gates, in place of the one above. Remove the group to take it back.
# groups:
#   - {name: trial, gates: [A12, A13], policy: new-rules.yaml}

audit:
  keep_for: 90d
  max_size: 4GiB
