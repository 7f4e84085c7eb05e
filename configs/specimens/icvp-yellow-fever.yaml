# WHO's yellow card in the current layout. It is green under policies/yellow-fever.yaml.
n: Anna Specimen
dob: 1990-01-02
s: female
nt: UTO
vx:
  vp: a3K3X000006MihuUAC   # an id in WHO's catalogue, or an ICD-11 code
  dv: today-60d
  bo: L1
  is: Utopia Ministry of Health
