# An EU DCC for a recovery.
nam: {fn: Specimen, gn: Anna}
dob: 1990-01-02
r:
  - fr: today-30d    # the first positive test
    df: today-19d    # valid from
    du: today+150d   # valid until
    co: UT
    is: Utopia Ministry of Health
