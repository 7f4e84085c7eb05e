# A booster passes alone. Everyone else also shows a test, in either order.
policy:
  accept:
    - booster
    - vaccination and test
    - recovery and test
  vaccination:
    wait: 14d
    by_product:
      janssen: {wait: 28d}
  test:
    types: {molecular: 48h, antigen: 24h}
  timeout: 45s                   # to find the second code
