# The traveller's screen in Chinese. Translated by a language model. docs/guides/kiosk.md says how to change the words.
name: 中文

screen:
  heading: 证件查验
  gate: "闸口 {gate}"
  languages: 语言
  camera: 摄像头画面，帮助您对准
  ready: 请将手机或纸质二维码对准扫描器。
  parts: "共 {total} 部分，已读取 {have} 部分。"
  closed: 本闸口暂时无法查验。
  override: 工作人员已为您开启闸口。
  timeout: 闸口已重新锁闭。
  unauthorised: 有人未经查验通过。
  tamper: 本闸口可能被擅自动过。

titles:
  ready: 请出示二维码
  green: 请通行
  red: 未通过
  unread: 未能读取
  other_code: 需要其他二维码
  fault: 抱歉，暂时无法查验
  pending: 还需一步
  parts: 请继续扫描
  closed: 暂停服务
  lane_busy: 请稍候
  lane_closed: 通道关闭
  timeout: 通行超时
  unauthorised: 请止步
  tamper: 闸口需要检查

advice:
  agent: 请联系工作人员。
  again: 请重新扫描。
  again_or_agent: 请重新扫描，或联系工作人员。
  certificate: 请出示证明或证件上的二维码。
  next: "请出示{next}。"
  next_or_agent: "请出示{next}，或联系工作人员。"
  next_part: 请出示下一部分。
  keep_in_view: 请将二维码持续对准扫描器。
  elsewhere: 请使用其他闸口，或联系工作人员。
  wait: 请在通道无人后扫描。

next:
  boarding-pass: 登机牌
  passport: 护照
  passkey: 身份码
  vaccination: 疫苗接种证明
  test: 检测证明
  recovery: 康复证明
  visa: 签证上的二维码
  travel-document: 旅行证件上的二维码
  next-dose: 另一剂次的二维码

reasons:
  ok: 谢谢，祝您旅途愉快。
  unsupported: 这不是本闸口可查验的二维码。
  malformed: 未能完整读取二维码，请放平并保持不动。
  unknown_signer: 本闸口无法识别您证明的签发机构。
  bad_signature: 无法确认您证明的真实性。
  signer_expired: 您证明上的签发机构印章已过期。
  signer_revoked: 您证明上的签发机构印章已失效。
  signer_not_allowed: 该机构无权签发此类证明。
  expired: 您的证明已过期。
  not_yet_valid: 您的证明尚未生效。
  revoked: 您的证明已被撤销。
  policy: 您的证明不符合本次行程的要求。
  more_needed: 还需要一个二维码。
  holder_mismatch: 您证件上的姓名不一致。
  already_used: 该证明已被使用。
  trust_stale: 本闸口需要更新，这不是您的问题。
  clock_wrong: 本闸口时钟有误，这不是您的问题。
  unreachable: 本闸口无法连接所需服务，这不是您的问题。
  internal: 本闸口出现技术故障，这不是您的问题。
  lane_busy: 闸口已为一人开启。
  lane_closed: 此处暂时无法通行。

rules:
  vaccination.complete: 您的证明已通过，祝您旅途愉快。
  vaccination.booster: 您的证明已通过，祝您旅途愉快。
  test.negative: 您的证明已通过，祝您旅途愉快。
  recovery.valid: 您的证明已通过，祝您旅途愉快。
  visa.valid: 您的签证已通过，祝您旅途愉快。
  travel_document.valid: 您的旅行证件已通过，祝您旅途愉快。
  combination.complete: 您的证明已通过，祝您旅途愉快。
  age.exempt: 您的年龄无需证明，祝您旅途愉快。
  more.dose: 还需要另一剂次的记录。
  more.proof: 还需要一份证明或证件。
  more.identity: 需要确认您的身份。
  proof.not_health: 该二维码不能在此使用。
  proof.kind: 此处不接受此类证明。
  proof.disease: 您的证明未涵盖所要求的疾病。
  proof.issuer: 此处不接受该国签发的证明。
  proof.future: 您证明上的日期晚于当前时间。
  proof.undated: 您的证明缺少日期。
  vaccination.incomplete: 您尚未完成全程接种。
  vaccination.unknown_product: 本闸口无法识别您接种的疫苗。
  vaccination.product: 本次行程不接受您接种的疫苗。
  vaccination.too_recent: 距您最后一剂接种的时间过短。
  vaccination.lapsed: 距您最后一剂接种的时间过长。
  vaccination.no_booster: 需要接种加强针。
  vaccination.no_details: 需要您完整的疫苗接种证明。
  test.positive: 无法接受您的检测结果。
  test.unclear: 无法接受您的检测结果。
  test.type: 不接受此类检测。
  test.too_old: 您的检测已超过有效期。
  recovery.too_recent: 您的康复证明尚未生效。
  recovery.lapsed: 您的康复证明已超过有效期。
  visa.transit_only: 您的签证仅限过境。
  national.failed: 您的证明不符合目的地的规定。
  national.cannot_evaluate: 本闸口无法应用目的地的规定，这不是您的问题。
  national.missing: 本闸口缺少目的地的规定，这不是您的问题。
  holder.mismatch: 您出示的证件不属于同一人。
  holder.unclear: 无法核对您证件上的姓名。
  holder.unnamed: 您的证明未注明持有人。
  document.not_needed: 此处不需要该证件。
  document.malformed: 未能完整读取证件，请放平并保持不动。
  document.expired: 您的护照已过期。
  boarding_pass.flight: 您的登机牌属于其他航班。
  boarding_pass.date: 您的登机牌不是今天的。
  boarding_pass.accepted: 您的航班无需证明。祝您旅途愉快。
  more.route: 我们需要了解您的航班。
  boarding_pass.not_checked_in: 您尚未办理值机。

accepted:
  list: "此处接受：{ways}。"
  vaccination: "{diseases}疫苗全程接种证明"
  booster: "{diseases}疫苗加强针证明"
  test: "{diseases}检测阴性证明"
  molecular: "{diseases}核酸检测阴性证明"
  antigen: "{diseases}抗原检测阴性证明"
  recovery: "{diseases}康复证明"
  visa: 签证
  travel-document: 紧急旅行证件
  boarding-pass: 登机牌
  flights: "{flights}航班的登机牌"
  at_least: "{what}（已满{least}）"
  at_most: "{what}（{most}以内）"
  between: "{what}（{least}至{most}）"

diseases:
  covid-19: 新冠
  yellow-fever: 黄热病
  polio: 脊髓灰质炎
  cholera: 霍乱
  ebola: 埃博拉
  hepatitis: 肝炎
  influenza: 流感
  measles: 麻疹
  meningococcal: 脑膜炎球菌
  mpox: 猴痘
  pneumococcal: 肺炎球菌
  rsv: 呼吸道合胞病毒
