package policy

import (
	"cmp"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/sealgate/sealgate/internal/text/humanize"
	"github.com/sealgate/sealgate/internal/text/sanitize"
)

// Age is a person's age in months.
type Age int

const ageOfYear Age = 12

var ageText = regexp.MustCompile(`^(?:(\d{1,4})(?:\.0)? ?(?:y|yrs?|years?)?)?(?:(?:^|,? (?:and )?)(\d{1,4}) ?(?:m|mos?|months?))?$`)

// UnmarshalText reads "12", which is years, "9 months" or "1 year 6 months".
func (a *Age) UnmarshalText(text []byte) error {
	parts := ageText.FindStringSubmatch(sanitize.CollapseSpaces(strings.ToLower(string(text))))
	if parts == nil || parts[0] == "" {
		return fmt.Errorf("%q is not an age; write whole years or months, such as 12 or 9 months", sanitize.Short(string(text)))
	}
	years, _ := strconv.Atoi(parts[1]) // 0 if it is left out
	months, _ := strconv.Atoi(parts[2])
	*a = Age(years)*ageOfYear + Age(months)
	return nil
}

// String returns the age as it is written in a policy, in which a bare number is years.
func (a Age) String() string {
	if a%ageOfYear == 0 {
		return strconv.Itoa(int(a / ageOfYear))
	}
	return humanize.Count(int(a), "month")
}

func (a Age) withUnit() string {
	if a%ageOfYear == 0 {
		return humanize.Count(int(a/ageOfYear), "year")
	}
	return a.String()
}

func (e *ExemptConfig) age() Age { return cmp.Or(e.UnderAge, Age(e.Under)*ageOfYear) }

func (v *VaccinationConfig) noLapseAge() Age {
	return cmp.Or(v.NoLapseUnderAge, Age(v.NoLapseUnder)*ageOfYear)
}

// split returns an age as its two fields hold it: whole years in the one, and any other age in the other.
func (a Age) split() (years int, other Age) {
	if a%ageOfYear == 0 {
		return int(a / ageOfYear), 0
	}
	return 0, a
}

// setAges writes both ages of the rules in one form.
func setAges(e *ExemptConfig, v *VaccinationConfig, form func(Age) (int, Age)) {
	if e != nil {
		e.Under, e.UnderAge = form(e.age())
	}
	if v != nil {
		v.NoLapseUnder, v.NoLapseUnderAge = form(v.noLapseAge())
	}
}
