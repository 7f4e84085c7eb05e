# Yellow fever under the International Health Regulations, as WHO's ICVP proves
# it: one dose, which counts from the tenth day and for life.
policy:
  diseases: [yellow-fever]
  accept: [vaccination]
  vaccination:
    wait: 10d
    booster_wait: 10d
  # who_products: prequal.json   # WHO's export, for the product ids that are not built in
