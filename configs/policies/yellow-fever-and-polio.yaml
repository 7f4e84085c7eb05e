# Both vaccinations. An ICVP holds one, so the traveller shows two codes.
policy:
  diseases: [yellow-fever, polio]
  accept:
    - yellow-fever vaccination and polio vaccination
  vaccination:
    booster_wait: 28d
    by_product:
      yellow-fever: {wait: 10d}
      polio: {wait: 28d, valid_for: 365d}
