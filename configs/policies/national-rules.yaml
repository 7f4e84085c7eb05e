# Germany's CertLogic rules, on top of the default policy. Until the gate has
# rules that are in force, from a gateway source or from the folder, every proof
# is red.
policy:
  time_zone: Europe/Berlin
  national_rules:
    country: DE
    # region: BY
    # folder: /etc/sealgate/rules
