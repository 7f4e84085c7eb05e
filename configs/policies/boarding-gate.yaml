# The default health rules, for the passengers of one flight, once each.
policy:
  time_zone: Europe/Berlin
  match_holder:
    with: [boarding-pass]
    flights: [LH400]             # the operating carrier's number, not a codeshare
    from: FRA
    today: true
    date_margin: 3h              # for boarding or a delay across midnight
  reuse_after: 5m
