# The data zone of an ICAO VDS-NC for a recovery.
hdr: {t: icao.rcvy, v: 1, is: UTO}
msg:
  cvf: today-19d
  cvu: today+150d
  pid: {n: SPECIMEN  ANNA, dob: 1990-01-02, dt: P, dn: X1234567}
  tr: {sot: UTO, dnt: today-30d}     # where and when the test was positive
