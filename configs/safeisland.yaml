# The server of the wallet, the verifier and the Issuer page: "safeisland serve".
# A value after a # is an example, or the default where the comment says so.
# After a change, run "safeisland check-config" and restart the service.

# Phones need HTTPS with a certificate that they trust. Any address but loopback
# needs tls. A renewed certificate is picked up without a restart.
listen: 127.0.0.1:8481
# listen: 0.0.0.0:443
# tls: {cert: fullchain.pem, key: privkey.pem}

# With a proxy of your own in front, which passes Host on and adds
# X-Forwarded-For. Nothing else may reach this port then.
# behind_proxy: true

# The address that split codes name. The default is the one in the operator's browser.
# url: https://island.example.org

state_dir: /var/lib/safeisland

# Phones get all of this trust. It takes the sources of a gate, except fleet.
trust:
  sources:
    - {name: local, type: files, path: trust}
    # The resolver answers from ledger sources, and from did sources with a path.
    # - name: registry
    #   type: ledger
    #   nodes: [https://node1.example.org, https://node2.example.net]
    #   chain_id: 83584648538
    #   registry: "0x0000000000000000000000000000000000000001"  # from "safeisland registry deploy"

# The verifier's policy, written as a gate's, or the name of a policy file.
policy: default

# This server's relay, with its defaults, in MiB, KiB and requests a second for one address.
# relay: {max_memory: 64, max_size: 16, rate: 10}
# Other relays that phones may read from, and that the wallet offers.
# relays: [https://relay.example.org]

# Without this section there is no Issuer page.
# issuer:
#   did: did:elsi:VATUT-SPECIMEN1
#   key: lab.key              # from "safeisland registry signing-key"
#   key_id: key-verification  # the default; "safeisland registry rotate" prints the next
#   name: Utopia Lab
#   address: 1 Test Way
#   phone: "+000123"
#   country: UT
#   networks: [redt.alastria]
#   test_valid_for: 6d        # the default, from the sample
#   dose_valid_for: 365d      # the default
#   # What the citizen agrees to. Have your data protection officer write it.
#   consent: Utopia Lab may sign my data into a credential, and hand it to me.
#   operators:
#     - name: desk-1
#       password_hash: PASTE  # from "safeisland password"
