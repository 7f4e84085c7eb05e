# The traveller's screen in Arabic. Translated by a language model. docs/guides/kiosk.md says how to change the words.
name: العربية

screen:
  heading: التحقق من الوثائق
  gate: "البوابة {gate}"
  languages: اللغة
  camera: صورة الكاميرا لمساعدتك على التوجيه
  ready: قرّب رمزك من القارئ، على هاتفك أو على الورق.
  parts: "الأجزاء المقروءة: {have} من {total}."
  closed: لا يمكن لهذه البوابة التحقق من الرموز حاليًا.
  override: فتح لك أحد الموظفين البوابة.
  timeout: أُقفلت البوابة من جديد.
  unauthorised: مرّ شخص دون تحقق.
  tamper: ربما جرى العبث بهذه البوابة.

titles:
  ready: اعرض رمزك
  green: تفضّل بالمرور
  red: غير مقبول
  unread: لم تتم قراءة الرمز
  other_code: يلزم رمز آخر
  fault: عذرًا، يتعذّر التحقق
  pending: خطوة أخرى
  parts: تابع المسح
  closed: خارج الخدمة
  lane_busy: يُرجى الانتظار
  lane_closed: الممر مغلق
  timeout: انتهى الوقت
  unauthorised: يُرجى التوقف
  tamper: البوابة بحاجة إلى فحص

advice:
  agent: يُرجى مراجعة أحد الموظفين.
  again: يُرجى إعادة المسح.
  again_or_agent: يُرجى إعادة المسح أو مراجعة أحد الموظفين.
  certificate: يُرجى عرض رمز شهادتك أو وثيقتك.
  next: "اعرض الآن {next}."
  next_or_agent: "اعرض {next}، أو راجع أحد الموظفين."
  next_part: اعرض الآن الجزء التالي.
  keep_in_view: أبقِ رمزك أمام القارئ.
  elsewhere: يُرجى استخدام بوابة أخرى أو مراجعة أحد الموظفين.
  wait: يُرجى المسح عندما يخلو الممر.

next:
  boarding-pass: بطاقة صعود الطائرة
  passport: جواز سفرك
  passkey: رمز هويتك
  vaccination: شهادة التطعيم
  test: نتيجة الفحص
  recovery: شهادة التعافي
  visa: رمز تأشيرتك
  travel-document: رمز وثيقة سفرك
  next-dose: رمز جرعتك الأخرى

reasons:
  ok: شكرًا لك. رحلة سعيدة.
  unsupported: هذا ليس رمزًا يمكننا التحقق منه.
  malformed: لم نتمكن من قراءة الرمز كاملًا. أمسكه مستويًا وثابتًا.
  unknown_signer: لا تتعرّف هذه البوابة على الجهة التي أصدرت شهادتك.
  bad_signature: لم نتمكن من التأكد من صحة شهادتك.
  signer_expired: انتهت صلاحية ختم الجهة التي أصدرت شهادتك.
  signer_revoked: لم يعد ختم الجهة التي أصدرت شهادتك صالحًا.
  signer_not_allowed: الجهة المُصدِرة غير مخوّلة بإصدار هذا النوع من الشهادات.
  expired: انتهت صلاحية شهادتك.
  not_yet_valid: لم تبدأ صلاحية شهادتك بعد.
  revoked: تم إلغاء شهادتك.
  policy: لا تستوفي شهادتك شروط هذه الرحلة.
  more_needed: نحتاج إلى رمز آخر.
  holder_mismatch: الأسماء في وثائقك غير متطابقة.
  already_used: سبق استخدام هذه الشهادة.
  trust_stale: تحتاج هذه البوابة إلى تحديث. الخطأ ليس منك.
  clock_wrong: ساعة هذه البوابة غير مضبوطة. الخطأ ليس منك.
  unreachable: يتعذّر على هذه البوابة الاتصال بخدمة لازمة. الخطأ ليس منك.
  internal: حدث عطل فني في هذه البوابة. الخطأ ليس منك.
  lane_busy: البوابة مفتوحة لشخص واحد.
  lane_closed: لا يمكن المرور من هنا حاليًا.

rules:
  vaccination.complete: تم قبول شهادتك. رحلة سعيدة.
  vaccination.booster: تم قبول شهادتك. رحلة سعيدة.
  test.negative: تم قبول شهادتك. رحلة سعيدة.
  recovery.valid: تم قبول شهادتك. رحلة سعيدة.
  visa.valid: تم قبول تأشيرتك. رحلة سعيدة.
  travel_document.valid: تم قبول وثيقة سفرك. رحلة سعيدة.
  combination.complete: تم قبول شهاداتك. رحلة سعيدة.
  age.exempt: لا تلزم شهادة في مثل سنّك. رحلة سعيدة.
  more.dose: نحتاج إلى إثبات جرعة أخرى.
  more.proof: ما زلنا بحاجة إلى وثيقة أخرى.
  more.identity: نحتاج إلى التأكد من هويتك.
  proof.not_health: لا يمكن استخدام هذا الرمز هنا.
  proof.kind: هذا النوع من الشهادات غير مقبول هنا.
  proof.disease: لا تغطي شهادتك المرض المطلوب.
  proof.issuer: شهادات هذا البلد غير مقبولة هنا.
  proof.future: تحمل شهادتك تاريخًا في المستقبل.
  proof.undated: ينقص شهادتك أحد التواريخ.
  vaccination.incomplete: تطعيمك غير مكتمل.
  vaccination.unknown_product: لا تتعرّف هذه البوابة على لقاحك.
  vaccination.product: لقاحك غير مقبول لهذه الرحلة.
  vaccination.too_recent: لم يمضِ وقت كافٍ على جرعتك الأخيرة.
  vaccination.lapsed: مضى وقت طويل على جرعتك الأخيرة.
  vaccination.no_booster: يلزم الحصول على جرعة معزّزة.
  vaccination.no_details: نحتاج إلى شهادة تطعيمك الكاملة.
  test.positive: لا يمكن قبول نتيجة فحصك.
  test.unclear: لا يمكن قبول نتيجة فحصك.
  test.type: هذا النوع من الفحوص غير مقبول.
  test.too_old: مضى وقت طويل على فحصك.
  recovery.too_recent: لم تبدأ صلاحية شهادة تعافيك بعد.
  recovery.lapsed: انتهت مدة شهادة تعافيك.
  visa.transit_only: تأشيرتك للعبور فقط.
  national.failed: لا تستوفي شهادتك شروط وجهتك.
  national.cannot_evaluate: تعذّر على هذه البوابة تطبيق شروط وجهتك. الخطأ ليس منك.
  national.missing: لا تتوفر شروط وجهتك لدى هذه البوابة. الخطأ ليس منك.
  holder.mismatch: وثائقك لا تخص الشخص نفسه.
  holder.unclear: لم نتمكن من مطابقة الأسماء في وثائقك.
  holder.unnamed: لا تبيّن شهادتك اسم صاحبها.
  document.not_needed: هذه الوثيقة غير مطلوبة هنا.
  document.malformed: لم نتمكن من قراءة الوثيقة كاملة. أمسكها مستوية وثابتة.
  document.expired: انتهت صلاحية جواز سفرك.
  boarding_pass.flight: بطاقة صعودك تخص رحلة أخرى.
  boarding_pass.date: بطاقة صعودك تخص يومًا آخر.
  boarding_pass.accepted: لا تحتاج إلى شهادة لرحلتك. رحلة سعيدة.
  more.route: نحتاج إلى معرفة رحلتك.
  boarding_pass.not_checked_in: لم تُتمّ إجراءات تسجيل السفر بعد.

accepted:
  list: "المقبول هنا: {ways}."
  vaccination: "تطعيم كامل ضد {diseases}"
  booster: "جرعة معززة ضد {diseases}"
  test: "نتيجة سلبية لفحص {diseases}"
  molecular: "نتيجة PCR سلبية لفحص {diseases}"
  antigen: "نتيجة سلبية لفحص مستضدات {diseases}"
  recovery: "شهادة تعافٍ من {diseases}"
  visa: تأشيرة
  travel-document: وثيقة سفر طارئة
  boarding-pass: بطاقة صعود إلى الطائرة
  flights: "بطاقة صعود للرحلة {flights}"
  at_least: "{what} (منذ {least} على الأقل)"
  at_most: "{what} (منذ {most} على الأكثر)"
  between: "{what} (منذ {least} إلى {most})"

diseases:
  covid-19: كوفيد-19
  yellow-fever: الحمى الصفراء
  polio: شلل الأطفال
  cholera: الكوليرا
  ebola: إيبولا
  hepatitis: التهاب الكبد
  influenza: الإنفلونزا
  measles: الحصبة
  meningococcal: المكورات السحائية
  mpox: جدري القردة
  pneumococcal: المكورات الرئوية
  rsv: الفيروس المخلوي التنفسي
