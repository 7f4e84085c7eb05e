# The data zone of an ICAO VDS-NC for a negative test.
hdr: {t: icao.test, v: 1, is: UTO}
msg:
  pid: {n: SPECIMEN  ANNA, dob: 1990-01-02, dt: P, dn: X1234567}
  sp:
    spn: Utopia Lab
    ctr: UTO
    cd: {p: "+000123", e: lab@example.org, a: 1 Test Way}
  dat: {sc: now-6h, ri: now-1h}      # sampled and reported
  tr: {tc: molecular(PCR), r: negative, m: nasopharyngeal}
