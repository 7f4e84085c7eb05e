# A proof from one of these countries, in the name and with the birth date of
# the passport on the reader.
policy:
  time_zone: Australia/Sydney
  issuers:
    allow: [AU, JP, NZ]
  match_holder:
    with: [passport]
    refuse_expired: true
  # A passport's printed lines are not signed. Use by_passport only where the
  # document itself is checked as well.
  exempt: {under: 12, by_passport: true}
  reuse_after: 10m
