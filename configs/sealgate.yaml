# "sealgate init" writes a short file in place of this example.
#
# A gate's configuration. Only "scanners" is required. Relative paths start at
# this file, and an unknown key is an error. After a change, run
#
#   sealgate check-config --config FILE
#
# and then "systemctl reload sealgate", or "sealgate reload --config FILE".
# docs/reference/configuration.md describes every key.

# The gate's name in logs and audit records. Default: the host name.
# gate: A12

# Where the trust store and the audit trail are kept. One folder for each gate.
state_dir: /var/lib/sealgate

# "sealgate devices" lists what is plugged in, with the lines to paste here.
scanners:
  - name: lane
    type: serial          # or hid, keyboard, camera, socket: see docs/reference/scanners.md
    device: /dev/ttyACM0  # a name in /dev/serial/by-id survives replugging
    baud: 115200          # ignored by USB scanners with no real serial line
    # repeat_after: 2s    # how long a code must be away to count again
  # - type: camera        # the only USB camera
  #   exposure: step      # or auto, keep, a number; there are also "gain" and "focus"
  # - type: camera        # a ribbon or RTSP camera: see /usr/share/sealgate/examples
  #   url: "tcp://127.0.0.1:8494"

displays:
  # One JSON object a line, for kiosk software.
  - type: socket
    path: /run/sealgate/verdicts.sock
  # Each verdict on standard output, which under systemd is the journal.
  - type: terminal
  # The traveller's screen and the operator's page: see docs/reference/screen.md.
  # - type: web
  #   listen: "127.0.0.1:8480"
  # Lamps, a gate relay and a buzzer: see docs/reference/gpio.md.
  # - type: gpio
  #   green: GPIO17
  #   red: GPIO27
  #   relay: {line: GPIO22, active: low, hold: 500ms}
  # The same without GPIO: see docs/reference/lane-devices.md.
  # - {type: modbus, address: "tcp://192.0.2.5:502", unit: 1, relay: 2, stop: 3, watchdog: 2s}
  # - {type: usb-relay, green: 1, red: 2}
  # - {type: patlite, green: green, red: red, buzzer: buzzer}

# Signals from the turnstile and the agent: see docs/guides/turnstile.md.
# inputs:
#   - {type: modbus, address: "tcp://192.0.2.5:502", unit: 1, passed: 0, inhibit: {line: 2, active: low}}
#   - {type: gpio, override: {line: GPIO5, active: low, bias: pull-up, debounce: 50ms}}

# The HTTP API, for kiosk software and the agent's console: see docs/guides/api.md.
# api:
#   listen: 127.0.0.1:8482    # any other address needs tls: {cert: FILE, key: FILE}
#   origins: ["https://kiosk.example.org"]
#   clients:
#     - {name: kiosk, token_file: kiosk.token, may: [verify, scan, read, flight]}
#     - {name: desk, token_file: desk.token, may: [read, override, flight]}

# Hand each boarding pass to the airline's software after its green: see docs/guides/forwarding.md.
# forward:
#   - type: pty               # or serial with a device, or http with a url
#     path: /run/sealgate/reader
#     suffix: "<CR><LF>"
#     patterns: ['[0-9]{10}'] # bag tags go on at once, with no verdict

trust:
  # How long a network source may go unsynced before its codes turn red.
  max_age: 72h
  sources:
    # Certificates, CRLs, master lists and keys that you put in this folder are
    # trusted, and read again when they change.
    - name: local
      type: files
      path: trust
    # Real trust, each a whole source: see "sealgate trust presets".
    # - preset: who-gdhcn
    # - preset: bsi-master-list
    # - preset: vci
    # Any other download needs an anchor that you have checked: see docs/guides/trust.md.
    # - name: icao
    #   type: master-list
    #   url: https://lists.example.org/icao.ml
    #   anchors: [anchors/un-csca.pem]
    # A visa also needs its signer's certificate: see docs/reference/seals.md.
    # - {name: visa-signers, type: master-list, path: pkd.ldif, for: [vds-nc, vds, idb]}
    # - name: aus
    #   type: crl
    #   url: https://pkddownload1.icao.int/CRLs/AUS.crl
    #   every: 12h
    # SafeIsland's issuers, from a registry on a ledger. All the nodes must agree.
    # - type: ledger
    #   nodes: [https://node.example.org, https://node.example.net]
    #   chain_id: 83584648538
    #   registry: "0x0000000000000000000000000000000000000000" # from "safeisland registry deploy"
  # Signers and single certificates to refuse, whatever the sources say.
  # block:
  #   signers: [KEYS.EXAMPLE.ORG]
  #   certificates: ["URN:UVCI:01:UT:EXAMPLE"]

# With no policy, a complete COVID-19 vaccination, a negative test of the last
# 72 hours or a recovery opens the gate. See docs/reference/policy.md and policies/.
policy:
  time_zone: UTC            # where days begin and end, such as Europe/Vienna
  # reuse_after: 5m         # refuse a code that opened the gate this recently
  # match_holder:           # tie the proof to the traveller
  #   with: [boarding-pass] # or passport, passkey
  #   if_unclear: passport  # ask for the passport if the name on the pass is unclear
  #   refuse_cut_names: true # refuse a pass whose name fills its 20 characters
  #   checked_in: true      # refuse a pass from before check-in
  # visa: {states: [DE]}    # with "accept: [visa]": see docs/guides/visas.md
  # cases:                  # other rules for some: see docs/reference/policy-cases.md
  #   - {name: risk, when: {from: [NBO, ADD]}, accept: [vaccination]}

# How long a traveller has to walk through: see docs/reference/lane.md.
# lane:
#   pass_within: 8s

# The relays from which the other half of a split SafeIsland code may be fetched.
# safeisland:
#   relays: ["https://relay.example.org"]

# The record of verdicts, which holds nothing personal: see docs/reference/audit.md.
# audit:
#   keep_for: 90d
#   max_size: 256MiB

# Take trust and policy from a hub, and report to it: see docs/reference/fleet.md.
# fleet:
#   credential: A12.credential
#   policy: both          # the hub's policy and this gate's own must both open
#   passback: on
