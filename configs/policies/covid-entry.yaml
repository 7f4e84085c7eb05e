# Vaccinated, tested or recovered, with the periods that the EU recommended in
# February 2022. Check them against the rules of your border before use.
policy:
  time_zone: Europe/Brussels
  accept: [vaccination, test, recovery]
  exempt: {under: 12}
  vaccination:
    products: [comirnaty, spikevax, vaxzevria, janssen, nuvaxovid]
    wait: 14d                    # after the last dose of the primary series
    valid_for: 270d
    booster_valid_for: forever   # a booster counts at once, and does not lapse
    no_lapse_under: 18
  test:
    types: {molecular: 72h, antigen: 24h}
  recovery: {wait: 11d, valid_for: 180d}
