# The traveller's screen in French. Translated by a language model. docs/guides/kiosk.md says how to change the words.
name: Français

screen:
  heading: Contrôle des documents
  gate: "Porte {gate}"
  languages: Langue
  camera: Image de la caméra, pour vous aider à viser
  ready: Placez votre code devant le lecteur, sur téléphone ou sur papier.
  parts: "Parties lues : {have} sur {total}."
  closed: Cette porte ne peut pas vérifier les codes pour le moment.
  override: Un agent vous a ouvert la porte.
  timeout: La porte s’est reverrouillée.
  unauthorised: Quelqu’un est passé sans contrôle.
  tamper: Cette porte a peut-être été manipulée.

titles:
  ready: Présentez votre code
  green: Vous pouvez passer
  red: Non accepté
  unread: Code non lu
  other_code: Il faut un autre code
  fault: Désolés, contrôle impossible
  pending: Encore une étape
  parts: Continuez
  closed: Hors service
  lane_busy: Veuillez patienter
  lane_closed: Passage fermé
  timeout: Délai dépassé
  unauthorised: Arrêtez-vous
  tamper: Porte à vérifier

advice:
  agent: Adressez-vous à un agent.
  again: Veuillez scanner à nouveau.
  again_or_agent: Scannez à nouveau ou adressez-vous à un agent.
  certificate: Présentez le code de votre certificat ou de votre document.
  next: "Présentez maintenant {next}."
  next_or_agent: "Présentez {next}, ou adressez-vous à un agent."
  next_part: Présentez la partie suivante.
  keep_in_view: Gardez votre code devant le lecteur.
  elsewhere: Utilisez une autre porte ou adressez-vous à un agent.
  wait: Scannez quand le passage est libre.

next:
  boarding-pass: votre carte d’embarquement
  passport: votre passeport
  passkey: votre code d’identité (passkey)
  vaccination: votre vaccination
  test: votre test
  recovery: votre certificat de rétablissement
  visa: le code-barres de votre visa
  travel-document: le code-barres de votre document de voyage
  next-dose: le code de votre autre dose

reasons:
  ok: Merci et bon voyage.
  unsupported: Ce n’est pas un code que nous pouvons vérifier.
  malformed: Le code n’a pas été lu en entier. Tenez-le à plat, sans bouger.
  unknown_signer: Cette porte ne connaît pas l’émetteur de votre certificat.
  bad_signature: Nous n’avons pas pu confirmer l’authenticité de votre certificat.
  signer_expired: Le sceau de l’émetteur de votre certificat a expiré.
  signer_revoked: Le sceau de l’émetteur de votre certificat n’est plus valable.
  signer_not_allowed: L’émetteur n’est pas habilité pour ce type de certificat.
  expired: Votre certificat a expiré.
  not_yet_valid: Votre certificat n’est pas encore valable.
  revoked: Votre certificat a été révoqué.
  policy: Votre certificat ne remplit pas les conditions de ce voyage.
  more_needed: Il nous faut encore un code.
  holder_mismatch: Les noms sur vos documents ne correspondent pas.
  already_used: Ce certificat a déjà été utilisé.
  trust_stale: Cette porte doit être mise à jour. Vous n’y êtes pour rien.
  clock_wrong: L’horloge de cette porte est déréglée. Vous n’y êtes pour rien.
  unreachable: Cette porte ne peut pas joindre un service nécessaire. Vous n’y êtes pour rien.
  internal: Cette porte a eu un problème technique. Vous n’y êtes pour rien.
  lane_busy: La porte est ouverte pour une personne.
  lane_closed: Personne ne peut passer ici pour le moment.

rules:
  vaccination.complete: Votre certificat est accepté. Bon voyage.
  vaccination.booster: Votre certificat est accepté. Bon voyage.
  test.negative: Votre certificat est accepté. Bon voyage.
  recovery.valid: Votre certificat est accepté. Bon voyage.
  visa.valid: Votre visa est accepté. Bon voyage.
  travel_document.valid: Votre document de voyage est accepté. Bon voyage.
  combination.complete: Vos certificats sont acceptés. Bon voyage.
  age.exempt: Aucun certificat n’est exigé à votre âge. Bon voyage.
  more.dose: Il nous faut une autre dose.
  more.proof: Il nous faut encore un document.
  more.identity: Nous devons confirmer votre identité.
  proof.not_health: Ce code ne peut pas servir ici.
  proof.kind: Ce type de certificat n’est pas accepté ici.
  proof.disease: Votre certificat ne couvre pas la maladie requise.
  proof.issuer: Les certificats de ce pays ne sont pas acceptés ici.
  proof.future: Une date de votre certificat est dans le futur.
  proof.undated: Il manque une date sur votre certificat.
  vaccination.incomplete: Votre vaccination n’est pas complète.
  vaccination.unknown_product: Cette porte ne connaît pas votre vaccin.
  vaccination.product: Votre vaccin n’est pas accepté pour ce voyage.
  vaccination.too_recent: Votre dernière dose est trop récente.
  vaccination.lapsed: Votre dernière dose est trop ancienne.
  vaccination.no_booster: Une dose de rappel est exigée.
  vaccination.no_details: Il nous faut votre certificat de vaccination complet.
  test.positive: Le résultat de votre test ne peut pas être accepté.
  test.unclear: Le résultat de votre test ne peut pas être accepté.
  test.type: Ce type de test n’est pas accepté.
  test.too_old: Votre test est trop ancien.
  recovery.too_recent: Votre certificat de rétablissement n’est pas encore valable.
  recovery.lapsed: Votre certificat de rétablissement est trop ancien.
  visa.transit_only: Votre visa n’est valable que pour le transit.
  national.failed: Votre certificat ne respecte pas les règles de votre destination.
  national.cannot_evaluate: Cette porte n’a pas pu appliquer les règles de votre destination. Vous n’y êtes pour rien.
  national.missing: Cette porte n’a pas les règles de votre destination. Vous n’y êtes pour rien.
  holder.mismatch: Vos documents ne sont pas ceux de la même personne.
  holder.unclear: Nous n’avons pas pu rapprocher les noms de vos documents.
  holder.unnamed: Votre certificat n’indique pas son titulaire.
  document.not_needed: Ce document n’est pas demandé ici.
  document.malformed: Le document n’a pas été lu en entier. Tenez-le à plat, sans bouger.
  document.expired: Votre passeport a expiré.
  boarding_pass.flight: Votre carte d’embarquement est pour un autre vol.
  boarding_pass.date: Votre carte d’embarquement est pour un autre jour.
  boarding_pass.accepted: Aucun certificat n’est requis pour votre vol. Bon voyage.
  more.route: Nous devons connaître votre vol.
  boarding_pass.not_checked_in: Vous n’avez pas encore effectué l’enregistrement.

accepted:
  list: "Nous acceptons : {ways}."
  vaccination: "une vaccination complète contre {diseases}"
  booster: "un rappel contre {diseases}"
  test: "un test négatif pour {diseases}"
  molecular: "un test PCR négatif pour {diseases}"
  antigen: "un test antigénique négatif pour {diseases}"
  recovery: "un certificat de rétablissement pour {diseases}"
  visa: un visa
  travel-document: un titre de voyage d’urgence
  boarding-pass: une carte d’embarquement
  flights: "une carte d’embarquement pour le vol {flights}"
  at_least: "{what} (datant d’au moins {least})"
  at_most: "{what} (datant de {most} au plus)"
  between: "{what} (datant de {least} à {most})"

diseases:
  covid-19: la COVID-19
  yellow-fever: la fièvre jaune
  polio: la poliomyélite
  cholera: le choléra
  ebola: le virus Ebola
  hepatitis: l’hépatite
  influenza: la grippe
  measles: la rougeole
  meningococcal: le méningocoque
  mpox: la mpox
  pneumococcal: le pneumocoque
  rsv: le VRS
