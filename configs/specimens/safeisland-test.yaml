# The claims of a SafeIsland credential for a negative test. Without --pki, add
# "iss" with the issuer's DID.
sub: X1234567
exp: now+6d
vc:
  credentialSubject:
    covidTestResult:
      patient: {name: SPECIMEN/ANNA, dob: 02-01-1990, idnumber: X1234567}
      analysis: {date: now-6h, type: PCR, result: FREE}
      lab: {name: Utopia Lab, address: 1 Test Way, phone: "+000123"}
