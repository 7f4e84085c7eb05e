# An EU DCC for the second of two doses. The keys are those of the EU's JSON schema.
# Sign it with: sealgate issue --pki DIR dcc-vaccination.yaml
nam: {fn: Spécimen, gn: Anna Maria}   # fnt and gnt are transliterated from these
dob: 1990-01-02
v:
  - vp: "1119349007"     # an mRNA vaccine
    mp: EU/1/20/1528     # Comirnaty
    ma: ORG-100030215    # BioNTech
    dn: 2
    sd: 2
    dt: today-60d        # or a date, such as 2021-11-01
    co: UT
    is: Utopia Ministry of Health
