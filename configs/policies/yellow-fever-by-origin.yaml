# Yellow fever proof only from those who arrive from certain places. The airports
# are examples; take yours from your health authority.
#
# A boarding pass is not signed, so an arrivals gate should take the route from
# its current flight.
policy:
  diseases: [yellow-fever]
  accept: [boarding-pass]        # everyone else needs no proof
  match_holder: {with: [boarding-pass], if_unclear: passport}
  reuse_after: 10m               # a boarding pass opens the gate once too
  # airports_file: airports.csv  # from ourairports.com, to list countries such as KE
  airport_lists:
    yellow-fever-risk: [ACC, ADD, EBB, LOS, NBO]
  cases:
    - name: risk-airports
      when: {from: [yellow-fever-risk]}    # add since: 2027-01-01 to deploy it early
      accept: [vaccination]
      vaccination: {wait: 10d, booster_wait: 10d}
      exempt: {under: 9 months, by_passport: true}
