package policy

// The rules that a Decision can name. The ids are stable, so that a screen can
// translate them. docs/reference/policy-rules.md explains each.
const (
	// Green.
	RuleVaccinated     = "vaccination.complete"
	RuleBoosted        = "vaccination.booster"
	RuleTested         = "test.negative"
	RuleRecovered      = "recovery.valid"
	RuleVisa           = "visa.valid"
	RuleTravelDocument = "travel_document.valid"
	RuleCombined       = "combination.complete"
	RuleExempt         = "age.exempt"
	RulePassAccepted   = "boarding_pass.accepted"

	// Pending.
	RuleNextDose     = "more.dose"
	RuleNextProof    = "more.proof"
	RuleNextIdentity = "more.identity"
	RuleNextRoute    = "more.route"

	// Red.
	RuleNotHealthProof = "proof.not_health"
	RuleKind           = "proof.kind"
	RuleDisease        = "proof.disease"
	RuleIssuer         = "proof.issuer"
	RuleFuture         = "proof.future"
	RuleUndated        = "proof.undated"

	RuleIncomplete     = "vaccination.incomplete"
	RuleUnknownProduct = "vaccination.unknown_product"
	RuleProduct        = "vaccination.product"
	RuleTooRecent      = "vaccination.too_recent"
	RuleLapsed         = "vaccination.lapsed"
	RuleNoBooster      = "vaccination.no_booster"
	RuleNoDetails      = "vaccination.no_details"

	RuleTestPositive = "test.positive"
	RuleTestUnclear  = "test.unclear"
	RuleTestType     = "test.type"
	RuleTestTooOld   = "test.too_old"

	RuleRecoveryEarly  = "recovery.too_recent"
	RuleRecoveryLapsed = "recovery.lapsed"

	RuleTransitOnly = "visa.transit_only"

	RuleNational         = "national.failed"
	RuleNationalUnusable = "national.cannot_evaluate"
	RuleNationalMissing  = "national.missing"

	RuleHolderMismatch = "holder.mismatch"
	RuleHolderUnclear  = "holder.unclear"
	RuleHolderUnnamed  = "holder.unnamed"

	RuleDocumentNotNeeded = "document.not_needed"
	RuleDocumentMalformed = "document.malformed"
	RuleDocumentExpired   = "document.expired"
	RuleWrongFlight       = "boarding_pass.flight"
	RuleWrongDay          = "boarding_pass.date"
	RuleNotCheckedIn      = "boarding_pass.not_checked_in"
)

// What a Decision can ask for next.
const (
	NextBoardingPass   = "boarding-pass"
	NextPassport       = "passport"
	NextPasskey        = "passkey"
	NextVaccination    = "vaccination"
	NextTest           = "test"
	NextRecovery       = "recovery"
	NextVisa           = "visa"
	NextTravelDocument = "travel-document"
	NextDose           = "next-dose"
)
