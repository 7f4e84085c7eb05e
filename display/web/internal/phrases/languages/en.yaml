# The traveller's screen in English. The manual says how to change the words.
name: English

screen:
  heading: Document check
  gate: "Gate {gate}"
  languages: Language
  camera: Camera view, to help you aim
  ready: Hold your code up to the reader, on your phone or on paper.
  parts: "Parts read: {have} of {total}."
  closed: This gate cannot check codes at the moment.
  override: An agent has opened the gate for you.
  timeout: The gate has locked again.
  unauthorised: Someone went through without a check.
  tamper: This gate may have been interfered with.

# The headline of each state.
titles:
  ready: Show your code
  green: Please proceed
  red: Not accepted
  unread: Code not read
  other_code: Another code is needed
  fault: Sorry, we cannot check this
  pending: One more step
  parts: Keep going
  closed: Out of service
  lane_busy: Please wait
  lane_closed: Lane closed
  timeout: Time ran out
  unauthorised: Please stop
  tamper: Gate needs attention

# What to do. {next} is a list from the section below.
advice:
  agent: Please see an agent.
  again: Please scan again.
  again_or_agent: Please scan again, or see an agent.
  certificate: Please show the code on your certificate or document.
  next: "Now show {next}."
  next_or_agent: "Show {next}, or see an agent."
  next_part: Now show the next part.
  keep_in_view: Keep your code in front of the reader.
  elsewhere: Please use another gate, or see an agent.
  wait: Please scan when the way is clear.

# What may be shown next, as it reads inside {next}.
next:
  boarding-pass: your boarding pass
  passport: your passport
  passkey: your passkey code
  vaccination: your vaccination
  test: your test
  recovery: your recovery certificate
  visa: your visa’s barcode
  travel-document: your travel document’s barcode
  next-dose: the code of your other dose

# Why, by the verdict's reason.
reasons:
  ok: Thank you. Have a good journey.
  unsupported: This is not a code that we can check.
  malformed: We could not read the whole code. Hold it flat and still.
  unknown_signer: This gate does not know the issuer of your certificate.
  bad_signature: We could not confirm that your certificate is genuine.
  signer_expired: The issuer’s seal on your certificate has expired.
  signer_revoked: The issuer’s seal on your certificate is no longer valid.
  signer_not_allowed: The issuer may not issue this kind of certificate.
  expired: Your certificate has expired.
  not_yet_valid: Your certificate is not valid yet.
  revoked: Your certificate has been withdrawn.
  policy: Your certificate does not meet the rules for this journey.
  more_needed: We need one more code.
  holder_mismatch: The names on your documents do not match.
  already_used: This certificate has already been used.
  trust_stale: This gate needs an update. It is not your fault.
  clock_wrong: This gate’s clock is wrong. It is not your fault.
  unreachable: This gate cannot reach a service that it needs. It is not your fault.
  internal: This gate had a technical problem. It is not your fault.
  lane_busy: The gate is open for one person.
  lane_closed: Nobody can pass here at the moment.

# Why, by the verdict's rule, which wins over its reason. Bystanders can read the screen,
# so these do not tell one kind of green from another, or name a test's result.
rules:
  vaccination.complete: Your certificate is accepted. Have a good journey.
  vaccination.booster: Your certificate is accepted. Have a good journey.
  test.negative: Your certificate is accepted. Have a good journey.
  recovery.valid: Your certificate is accepted. Have a good journey.
  visa.valid: Your visa is accepted. Have a good journey.
  travel_document.valid: Your travel document is accepted. Have a good journey.
  combination.complete: Your certificates are accepted. Have a good journey.
  age.exempt: No certificate is needed at your age. Have a good journey.
  more.dose: We need to see another dose.
  more.proof: We still need another document.
  more.identity: We need to confirm who you are.
  proof.not_health: This code cannot be used here.
  proof.kind: This kind of certificate is not accepted here.
  proof.disease: Your certificate does not cover the required disease.
  proof.issuer: Certificates from this country are not accepted here.
  proof.future: A date on your certificate is in the future.
  proof.undated: A date is missing from your certificate.
  vaccination.incomplete: Your vaccination is not complete.
  vaccination.unknown_product: This gate does not know your vaccine.
  vaccination.product: Your vaccine is not accepted for this journey.
  vaccination.too_recent: Your last dose is too recent.
  vaccination.lapsed: Your last dose was too long ago.
  vaccination.no_booster: A booster dose is required.
  vaccination.no_details: We need your full vaccination certificate.
  test.positive: Your test result cannot be accepted.
  test.unclear: Your test result cannot be accepted.
  test.type: This type of test is not accepted.
  test.too_old: Your test is too old.
  recovery.too_recent: Your recovery certificate is not valid yet.
  recovery.lapsed: Your recovery certificate is too old.
  visa.transit_only: Your visa is for transit only.
  national.failed: Your certificate does not meet your destination’s rules.
  national.cannot_evaluate: This gate could not apply your destination’s rules. It is not your fault.
  national.missing: This gate does not have your destination’s rules. It is not your fault.
  holder.mismatch: Your documents are not for the same person.
  holder.unclear: We could not match the names on your documents.
  holder.unnamed: Your certificate does not say whose it is.
  document.not_needed: This document is not needed here.
  document.malformed: We could not read the whole document. Hold it flat and still.
  document.expired: Your passport has expired.
  boarding_pass.flight: Your boarding pass is for another flight.
  boarding_pass.date: Your boarding pass is for another day.
  boarding_pass.accepted: No certificate is needed for your flight. Have a good journey.
  more.route: We need to know your flight.
  boarding_pass.not_checked_in: You have not checked in yet.

# What would have passed, under a red. {ways} is a list of the phrases after it.
accepted:
  list: "Accepted here: {ways}."
  vaccination: "a complete {diseases} vaccination"
  booster: "a booster against {diseases}"
  test: "a negative {diseases} test"
  molecular: "a negative {diseases} PCR test"
  antigen: "a negative {diseases} antigen test"
  recovery: "a recovery from {diseases}"
  visa: a visa
  travel-document: an emergency travel document
  boarding-pass: a boarding pass
  flights: "a boarding pass for {flights}"
  at_least: "{what} (at least {least} old)"
  at_most: "{what} (at most {most} old)"
  between: "{what} ({least} to {most} old)"

# Each as it reads inside {diseases}.
diseases:
  covid-19: COVID-19
  yellow-fever: yellow fever
  polio: polio
  cholera: cholera
  ebola: Ebola
  hepatitis: hepatitis
  influenza: influenza
  measles: measles
  meningococcal: meningococcal disease
  mpox: mpox
  pneumococcal: pneumococcal disease
  rsv: RSV
