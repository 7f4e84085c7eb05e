# The data zone of an ICAO VDS-NC for two doses.
hdr: {t: icao.vacc, v: 2, is: UTO}   # "is" must be the country of the signer
msg:
  cvu: today+365d
  pid:
    n: SPECIMEN  ANNA                # two spaces end the family name
    dob: 1990-01-02
    sex: F
    i: X1234567                      # the travel document
  ve:
    - des: XM8NQ0                    # ICD-11
      nam: Comirnaty
      mah: BioNTech Manufacturing GmbH
      dis: RA01.0
      vd:
        - {dvc: today-81d, seq: 1, tot: 2, ctr: UTO, adm: Utopia Clinic, lot: L1}
        - {dvc: today-60d, seq: 2, tot: 2, ctr: UTO, adm: Utopia Clinic, lot: L2}
