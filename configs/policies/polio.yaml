# Polio, as WHO recommends for those who leave an affected country: a dose
# between four weeks and twelve months before travel.
policy:
  diseases: [polio]
  accept: [vaccination]
  vaccination:
    wait: 28d
    booster_wait: 28d            # every dose waits, not only the first
    valid_for: 365d
