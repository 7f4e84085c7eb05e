# The traveller's screen in Spanish. Translated by a language model. docs/guides/kiosk.md says how to change the words.
name: Español

screen:
  heading: Control de documentos
  gate: "Puerta {gate}"
  languages: Idioma
  camera: Imagen de la cámara, para ayudarle a apuntar
  ready: Acerque su código al lector, en el móvil o en papel.
  parts: "Partes leídas: {have} de {total}."
  closed: Esta puerta no puede comprobar códigos en este momento.
  override: El personal le ha abierto la puerta.
  timeout: La puerta se ha vuelto a bloquear.
  unauthorised: Alguien ha pasado sin control.
  tamper: Es posible que se haya manipulado esta puerta.

titles:
  ready: Muestre su código
  green: Puede pasar
  red: No aceptado
  unread: Código no leído
  other_code: Se necesita otro código
  fault: Lo sentimos, no podemos comprobarlo
  pending: Un paso más
  parts: Continúe
  closed: Fuera de servicio
  lane_busy: Espere, por favor
  lane_closed: Paso cerrado
  timeout: Tiempo agotado
  unauthorised: Deténgase
  tamper: Puerta por revisar

advice:
  agent: Diríjase al personal.
  again: Vuelva a escanearlo.
  again_or_agent: Vuelva a escanearlo o diríjase al personal.
  certificate: Muestre el código de su certificado o documento.
  next: "Muestre ahora {next}."
  next_or_agent: "Muestre {next}, o diríjase al personal."
  next_part: Muestre la parte siguiente.
  keep_in_view: Mantenga el código frente al lector.
  elsewhere: Use otra puerta o diríjase al personal.
  wait: Escanee cuando el paso esté libre.

next:
  boarding-pass: su tarjeta de embarque
  passport: su pasaporte
  passkey: su código de identidad (passkey)
  vaccination: su vacunación
  test: su prueba
  recovery: su certificado de recuperación
  visa: el código de barras de su visado
  travel-document: el código de barras de su documento de viaje
  next-dose: el código de su otra dosis

reasons:
  ok: Gracias y buen viaje.
  unsupported: No es un código que podamos comprobar.
  malformed: No pudimos leer todo el código. Manténgalo plano y quieto.
  unknown_signer: Esta puerta no reconoce al emisor de su certificado.
  bad_signature: No pudimos confirmar que su certificado sea auténtico.
  signer_expired: El sello del emisor de su certificado ha caducado.
  signer_revoked: El sello del emisor de su certificado ya no es válido.
  signer_not_allowed: El emisor no puede expedir este tipo de certificado.
  expired: Su certificado ha caducado.
  not_yet_valid: Su certificado aún no es válido.
  revoked: Su certificado ha sido revocado.
  policy: Su certificado no cumple los requisitos de este viaje.
  more_needed: Necesitamos un código más.
  holder_mismatch: Los nombres de sus documentos no coinciden.
  already_used: Este certificado ya se ha utilizado.
  trust_stale: Esta puerta necesita actualizarse. No es culpa suya.
  clock_wrong: El reloj de esta puerta está mal. No es culpa suya.
  unreachable: Esta puerta no puede conectar con un servicio necesario. No es culpa suya.
  internal: Esta puerta ha tenido un problema técnico. No es culpa suya.
  lane_busy: La puerta está abierta para una persona.
  lane_closed: No se puede pasar por aquí en este momento.

rules:
  vaccination.complete: Su certificado ha sido aceptado. Buen viaje.
  vaccination.booster: Su certificado ha sido aceptado. Buen viaje.
  test.negative: Su certificado ha sido aceptado. Buen viaje.
  recovery.valid: Su certificado ha sido aceptado. Buen viaje.
  visa.valid: Su visado ha sido aceptado. Buen viaje.
  travel_document.valid: Su documento de viaje ha sido aceptado. Buen viaje.
  combination.complete: Sus certificados han sido aceptados. Buen viaje.
  age.exempt: A su edad no se necesita certificado. Buen viaje.
  more.dose: Necesitamos ver otra dosis.
  more.proof: Aún falta un documento.
  more.identity: Necesitamos confirmar su identidad.
  proof.not_health: Este código no sirve aquí.
  proof.kind: Este tipo de certificado no se acepta aquí.
  proof.disease: Su certificado no cubre la enfermedad requerida.
  proof.issuer: Aquí no se aceptan certificados de este país.
  proof.future: Su certificado tiene una fecha futura.
  proof.undated: Falta una fecha en su certificado.
  vaccination.incomplete: Su vacunación no está completa.
  vaccination.unknown_product: Esta puerta no reconoce su vacuna.
  vaccination.product: Su vacuna no se acepta para este viaje.
  vaccination.too_recent: Su última dosis es demasiado reciente.
  vaccination.lapsed: Su última dosis es demasiado antigua.
  vaccination.no_booster: Se requiere una dosis de refuerzo.
  vaccination.no_details: Necesitamos su certificado de vacunación completo.
  test.positive: No se puede aceptar el resultado de su prueba.
  test.unclear: No se puede aceptar el resultado de su prueba.
  test.type: Este tipo de prueba no se acepta.
  test.too_old: Su prueba es demasiado antigua.
  recovery.too_recent: Su certificado de recuperación aún no es válido.
  recovery.lapsed: Su certificado de recuperación es demasiado antiguo.
  visa.transit_only: Su visado es solo de tránsito.
  national.failed: Su certificado no cumple las normas de su destino.
  national.cannot_evaluate: Esta puerta no pudo aplicar las normas de su destino. No es culpa suya.
  national.missing: Esta puerta no tiene las normas de su destino. No es culpa suya.
  holder.mismatch: Sus documentos no son de la misma persona.
  holder.unclear: No pudimos cotejar los nombres de sus documentos.
  holder.unnamed: Su certificado no indica quién es el titular.
  document.not_needed: Este documento no se necesita aquí.
  document.malformed: No pudimos leer todo el documento. Manténgalo plano y quieto.
  document.expired: Su pasaporte ha caducado.
  boarding_pass.flight: Su tarjeta de embarque es de otro vuelo.
  boarding_pass.date: Su tarjeta de embarque es de otro día.
  boarding_pass.accepted: No necesita certificado para su vuelo. Buen viaje.
  more.route: Necesitamos saber cuál es su vuelo.
  boarding_pass.not_checked_in: Aún no ha hecho el check-in.

accepted:
  list: "Aquí se acepta: {ways}."
  vaccination: "una vacunación completa contra {diseases}"
  booster: "una dosis de refuerzo contra {diseases}"
  test: "una prueba negativa para {diseases}"
  molecular: "una PCR negativa para {diseases}"
  antigen: "una prueba de antígenos negativa para {diseases}"
  recovery: "un certificado de recuperación para {diseases}"
  visa: un visado
  travel-document: un documento de viaje de emergencia
  boarding-pass: una tarjeta de embarque
  flights: "una tarjeta de embarque del vuelo {flights}"
  at_least: "{what} (de hace al menos {least})"
  at_most: "{what} (de hace {most} como máximo)"
  between: "{what} (de hace entre {least} y {most})"

diseases:
  covid-19: la COVID-19
  yellow-fever: la fiebre amarilla
  polio: la poliomielitis
  cholera: el cólera
  ebola: el ébola
  hepatitis: la hepatitis
  influenza: la gripe
  measles: el sarampión
  meningococcal: el meningococo
  mpox: la mpox
  pneumococcal: el neumococo
  rsv: el VRS
