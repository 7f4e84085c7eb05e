# The claims of a SafeIsland credential for the second of two doses. Without
# --pki, add "iss" with the issuer's DID.
sub: X1234567
exp: today+365d
vc:
  credentialSubject:
    vaccinationCredential:
      patient: {name: SPECIMEN/ANNA, dob: 02-01-1990, idnumber: X1234567}
      vaccination:
        disease: COVID19
        product: Comirnaty
        dose_number: 2
        total_doses: 2
        date: today-60d
        center: Utopia Clinic
        country: UT
