# The traveller's screen in German. Translated by a language model. docs/guides/kiosk.md says how to change the words.
name: Deutsch

screen:
  heading: Dokumentenkontrolle
  gate: "Gate {gate}"
  languages: Sprache
  camera: Kamerabild zum Ausrichten
  ready: Halten Sie Ihren Code vor das Lesegerät, auf dem Handy oder auf Papier.
  parts: "Gelesene Teile: {have} von {total}."
  closed: Dieses Gate kann zurzeit keine Codes prüfen.
  override: Das Personal hat das Gate für Sie geöffnet.
  timeout: Das Gate ist wieder verriegelt.
  unauthorised: Jemand ist ohne Kontrolle durchgegangen.
  tamper: Dieses Gate wurde möglicherweise manipuliert.

titles:
  ready: Bitte Code vorzeigen
  green: Bitte weitergehen
  red: Nicht akzeptiert
  unread: Code nicht gelesen
  other_code: Anderer Code nötig
  fault: Prüfung leider nicht möglich
  pending: Noch ein Schritt
  parts: Weiter scannen
  closed: Außer Betrieb
  lane_busy: Bitte warten
  lane_closed: Durchgang geschlossen
  timeout: Zeit abgelaufen
  unauthorised: Bitte stehen bleiben
  tamper: Gate muss geprüft werden

advice:
  agent: Bitte wenden Sie sich an das Personal.
  again: Bitte scannen Sie erneut.
  again_or_agent: Bitte scannen Sie erneut oder wenden Sie sich an das Personal.
  certificate: Bitte zeigen Sie den Code Ihres Zertifikats oder Dokuments.
  next: "Zeigen Sie jetzt {next}."
  next_or_agent: "Zeigen Sie {next} oder wenden Sie sich an das Personal."
  next_part: Zeigen Sie jetzt den nächsten Teil.
  keep_in_view: Halten Sie den Code weiter vor das Lesegerät.
  elsewhere: Bitte nutzen Sie ein anderes Gate oder wenden Sie sich an das Personal.
  wait: Bitte scannen Sie, sobald der Weg frei ist.

next:
  boarding-pass: Ihre Bordkarte
  passport: Ihren Reisepass
  passkey: Ihren Identitätscode (Passkey)
  vaccination: Ihren Impfnachweis
  test: Ihren Testnachweis
  recovery: Ihren Genesenennachweis
  visa: den Barcode Ihres Visums
  travel-document: den Barcode Ihres Reisedokuments
  next-dose: den Code Ihrer anderen Dosis

reasons:
  ok: Danke und gute Reise.
  unsupported: Diesen Code können wir nicht prüfen.
  malformed: Der Code wurde nicht ganz gelesen. Halten Sie ihn flach und ruhig.
  unknown_signer: Dieses Gate kennt den Aussteller Ihres Zertifikats nicht.
  bad_signature: Wir konnten die Echtheit Ihres Zertifikats nicht bestätigen.
  signer_expired: Das Siegel des Ausstellers auf Ihrem Zertifikat ist abgelaufen.
  signer_revoked: Das Siegel des Ausstellers auf Ihrem Zertifikat gilt nicht mehr.
  signer_not_allowed: Der Aussteller darf diese Art von Zertifikat nicht ausstellen.
  expired: Ihr Zertifikat ist abgelaufen.
  not_yet_valid: Ihr Zertifikat ist noch nicht gültig.
  revoked: Ihr Zertifikat wurde widerrufen.
  policy: Ihr Zertifikat erfüllt die Regeln für diese Reise nicht.
  more_needed: Wir brauchen noch einen Code.
  holder_mismatch: Die Namen auf Ihren Dokumenten stimmen nicht überein.
  already_used: Dieses Zertifikat wurde bereits verwendet.
  trust_stale: Dieses Gate braucht eine Aktualisierung. Es liegt nicht an Ihnen.
  clock_wrong: Die Uhr dieses Gates geht falsch. Es liegt nicht an Ihnen.
  unreachable: Dieses Gate erreicht einen nötigen Dienst nicht. Es liegt nicht an Ihnen.
  internal: Dieses Gate hatte ein technisches Problem. Es liegt nicht an Ihnen.
  lane_busy: Das Gate ist für eine Person geöffnet.
  lane_closed: Hier ist zurzeit kein Durchgang.

rules:
  vaccination.complete: Ihr Zertifikat wurde akzeptiert. Gute Reise.
  vaccination.booster: Ihr Zertifikat wurde akzeptiert. Gute Reise.
  test.negative: Ihr Zertifikat wurde akzeptiert. Gute Reise.
  recovery.valid: Ihr Zertifikat wurde akzeptiert. Gute Reise.
  visa.valid: Ihr Visum wurde akzeptiert. Gute Reise.
  travel_document.valid: Ihr Reisedokument wurde akzeptiert. Gute Reise.
  combination.complete: Ihre Zertifikate wurden akzeptiert. Gute Reise.
  age.exempt: In Ihrem Alter ist kein Zertifikat nötig. Gute Reise.
  more.dose: Wir müssen eine weitere Dosis sehen.
  more.proof: Es fehlt noch ein Nachweis.
  more.identity: Wir müssen Ihre Identität bestätigen.
  proof.not_health: Dieser Code gilt hier nicht.
  proof.kind: Diese Art von Zertifikat wird hier nicht akzeptiert.
  proof.disease: Ihr Zertifikat gilt nicht für die geforderte Krankheit.
  proof.issuer: Zertifikate aus diesem Land werden hier nicht akzeptiert.
  proof.future: Ein Datum auf Ihrem Zertifikat liegt in der Zukunft.
  proof.undated: Auf Ihrem Zertifikat fehlt ein Datum.
  vaccination.incomplete: Ihre Impfung ist nicht vollständig.
  vaccination.unknown_product: Dieses Gate kennt Ihren Impfstoff nicht.
  vaccination.product: Ihr Impfstoff wird für diese Reise nicht akzeptiert.
  vaccination.too_recent: Ihre letzte Dosis liegt noch nicht lange genug zurück.
  vaccination.lapsed: Ihre letzte Dosis liegt zu lange zurück.
  vaccination.no_booster: Eine Auffrischimpfung ist erforderlich.
  vaccination.no_details: Wir brauchen Ihr vollständiges Impfzertifikat.
  test.positive: Ihr Testergebnis kann nicht akzeptiert werden.
  test.unclear: Ihr Testergebnis kann nicht akzeptiert werden.
  test.type: Diese Art von Test wird nicht akzeptiert.
  test.too_old: Ihr Test ist zu alt.
  recovery.too_recent: Ihr Genesenennachweis ist noch nicht gültig.
  recovery.lapsed: Ihr Genesenennachweis ist zu alt.
  visa.transit_only: Ihr Visum gilt nur für den Transit.
  national.failed: Ihr Zertifikat erfüllt die Regeln Ihres Reiseziels nicht.
  national.cannot_evaluate: Dieses Gate konnte die Regeln Ihres Reiseziels nicht anwenden. Es liegt nicht an Ihnen.
  national.missing: Diesem Gate fehlen die Regeln Ihres Reiseziels. Es liegt nicht an Ihnen.
  holder.mismatch: Ihre Dokumente gehören nicht zur selben Person.
  holder.unclear: Wir konnten die Namen auf Ihren Dokumenten nicht abgleichen.
  holder.unnamed: Ihr Zertifikat nennt keinen Inhaber.
  document.not_needed: Dieses Dokument wird hier nicht gebraucht.
  document.malformed: Das Dokument wurde nicht ganz gelesen. Halten Sie es flach und ruhig.
  document.expired: Ihr Reisepass ist abgelaufen.
  boarding_pass.flight: Ihre Bordkarte gilt für einen anderen Flug.
  boarding_pass.date: Ihre Bordkarte gilt für einen anderen Tag.
  boarding_pass.accepted: Für Ihren Flug ist kein Nachweis nötig. Gute Reise.
  more.route: Wir müssen wissen, welcher Ihr Flug ist.
  boarding_pass.not_checked_in: Sie haben noch nicht eingecheckt.

accepted:
  list: "Hier gilt: {ways}."
  vaccination: "eine vollständige Impfung gegen {diseases}"
  booster: "eine Auffrischimpfung gegen {diseases}"
  test: "ein negativer Test auf {diseases}"
  molecular: "ein negativer PCR-Test auf {diseases}"
  antigen: "ein negativer Antigentest auf {diseases}"
  recovery: "ein Genesenennachweis für {diseases}"
  visa: ein Visum
  travel-document: ein Notreisedokument
  boarding-pass: eine Bordkarte
  flights: "eine Bordkarte für {flights}"
  at_least: "{what} (mindestens {least} alt)"
  at_most: "{what} (höchstens {most} alt)"
  between: "{what} ({least} bis {most} alt)"

diseases:
  covid-19: COVID-19
  yellow-fever: Gelbfieber
  polio: Polio
  cholera: Cholera
  ebola: Ebola
  hepatitis: Hepatitis
  influenza: Influenza
  measles: Masern
  meningococcal: Meningokokken
  mpox: Mpox
  pneumococcal: Pneumokokken
  rsv: RSV
