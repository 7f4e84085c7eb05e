# A PathCheck CRED for one dose of a vaccine that needs no other. The fields are
# in the order of the type's specification; "" is an empty one.
type: BADGE
version: 2
fields:
  - today-60d        # date
  - Janssen          # manuf
  - COVID-19         # product
  - L1               # lot
  - ""               # boosts
  - ""               # passkey
  - C28161           # route
  - RA               # site
  - "500"            # dose
  - Anna Specimen    # name
  - "19900102"       # dob
