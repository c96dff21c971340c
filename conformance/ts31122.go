package conformance

import (
	"strings"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
)

// A usimEF is an EF directly under the USIM (TS 31.102, 4.2).
type usimEF apdu.FileID

func (id usimEF) Path() apdu.Path { return ef.USIM.Path().Child(apdu.FileID(id)) }

// The files that the procedures name.
const (
	efACM  usimEF = 0x6F39
	efFDN  usimEF = 0x6F3B
	efSMS  usimEF = 0x6F3C
	efSMSP usimEF = 0x6F42
	efCCP2 usimEF = 0x6F4F
	efLOCI usimEF = 0x6F7E
	efICI  usimEF = 0x6F80
	efOCI  usimEF = 0x6F81
	efICT  usimEF = 0x6F82
	efOCT  usimEF = 0x6F83
	efECC  usimEF = 0x6FB7
	efPNN  usimEF = 0x6FC5
	efOPL  usimEF = 0x6FC6

	telecomID   apdu.FileID = 0x7F10
	phonebookID apdu.FileID = 0x5F3A
	localARRID  apdu.FileID = 0x6F06 // in DF.TELECOM and in the USIM
)

// ts31122 returns the procedures of 3GPP TS 31.122. Where a clause has several, the
// ID ends in the number of the procedure.
func ts31122() []Procedure {
	var anyCard Needs
	procedures := []Procedure{
		{"6.4.3.1.3", "T=0: case 3 commands", Writes, Needs{Link: T0}, transportCase3},
		{"6.4.3.1.4", "T=0: case 4 commands", ReadOnly, Needs{Link: T0}, transportCase4},
		{"6.4.3.1.5.1", "T=0: procedure bytes of case 2 commands", Writes, Needs{Link: T0}, transportCase2},
		{"6.5.2.2.2", "Linear fixed EF", Writes, anyCard, linearFixedEF},
		{"6.5.2.2.3", "Cyclic EF", Writes, anyCard, cyclicEF},
		{"6.5.4.3", "Short file identifier", ReadOnly, anyCard, shortFileIdentifier},
		{"6.6.3", "Security environment", Writes, anyCard, securityEnvironment},
		{"6.7.2.1", "Status conditions", Writes, anyCard, statusConditions},
		{"6.8.1.1", "SELECT", ReadOnly, anyCard, selectFunction},
		{"6.8.1.2", "STATUS", ReadOnly, anyCard, statusFunction},
		{"6.8.1.6-1", "UPDATE RECORD: current and absolute mode", Writes, anyCard, updateCurrentAndAbsolute},
		{"6.8.1.6-2", "UPDATE RECORD: next and previous mode", Writes, anyCard, updateNextAndPrevious},
		{"6.8.1.6-3", "UPDATE RECORD: by SFI", Writes, anyCard, updateBySFI},
		{"6.8.1.7-1", "SEARCH RECORD: simple search", Writes, anyCard, searchSimple},
		{"6.8.1.7-2", "SEARCH RECORD: enhanced search", Writes, anyCard, searchEnhanced},
		{"6.8.1.7-3", "SEARCH RECORD: by SFI", Writes, anyCard, searchBySFI},
		{"6.8.1.7-4", "SEARCH RECORD: Le under T=1", Writes, Needs{Link: T1}, searchWithLe},
		{"6.8.1.8", "INCREASE", Writes, anyCard, increaseFunction},
		{"6.8.1.9", "VERIFY PIN", Writes, anyCard, verifyFunction},
		{"6.8.1.10", "CHANGE PIN", Writes, anyCard, changeFunction},
		{"6.8.1.11", "DISABLE PIN", Writes, anyCard, disableFunction},
		{"6.8.1.12", "ENABLE PIN", Writes, anyCard, enableFunction},
		{"6.8.1.13-1", "UNBLOCK PIN", Writes, anyCard, unblockFunction},
		{"6.8.1.13-2", "UNBLOCK PIN: blocking the unblock PIN", Destructive, anyCard, blockUnblockPIN},
		{"6.8.1.14", "DEACTIVATE FILE", Writes, anyCard, deactivateFunction},
		{"7.2-1", "Security features: multi-verification card", ReadOnly, anyCard, multiVerificationRules},
		{"7.2-2", "Security features: single verification card", ReadOnly, Needs{SingleVerification: true}, singleVerificationRules},
	}
	for i, p := range procedures {
		procedures[i].ID = "31.122/" + p.ID
		procedures[i].Run = func(t *T) {
			if t.usimAID() == nil {
				t.Skip("the card has no EF.DIR that lists a USIM")
			}
			p.Run(t)
		}
	}
	return procedures
}

// choose returns the first of the files that the card has, activated, that suits, and
// for which prepare, if there is one, can make the initial conditions. The text lets
// another file stand in for an optional one. If none does, the procedure is skipped
// with the reason for each.
func (t *T) choose(what string, suits func(*fcp.FCP) bool, prepare func(usim.File), files ...usim.File) (usim.File, *fcp.FCP) {
	var reasons []string
	for _, file := range files {
		var f *fcp.FCP
		reason := t.attempt(func() {
			name := ef.Name(file.Path())
			switch f = t.stat(file.Path()); {
			case f.LifeCycle.State() == fcp.Deactivated || f.LifeCycle.State() == fcp.Terminated:
				t.Skip("%s is %v", name, f.LifeCycle)
			case !suits(f):
				t.Skip("%s is not one", name)
			case prepare != nil:
				prepare(file)
			}
		})
		if reason == "" {
			return file, f
		}
		reasons = append(reasons, reason)
	}
	t.Skip("it needs %s, and none will do: %s", what, strings.Join(reasons, "; "))
	return nil, nil
}

// preserve is [T.Preserve] in the form that choose takes.
func (t *T) preserve(file usim.File) { t.Preserve(file) }

// telecom returns DF.TELECOM, which is optional (TS 102 221, 8.1), and leaves it
// selected. It is selected by identifier, as paths are under test.
func (t *T) telecom() apdu.Path {
	t.setup().Select(apdu.MF())
	if t.setup().Send(selectBy(apdu.ByID, telecomID)).SW == apdu.StatusFileNotFound {
		t.Skip("the card has no DF.TELECOM")
	}
	return apdu.MF(telecomID)
}

func anyFile(*fcp.FCP) bool { return true }

func linearOf(records, length int) func(*fcp.FCP) bool {
	return func(f *fcp.FCP) bool {
		return f.Structure == fcp.LinearFixed && f.Records >= records && f.RecordLength >= length
	}
}

func cyclicOf(records int) func(*fcp.FCP) bool {
	return func(f *fcp.FCP) bool { return f.Structure == fcp.Cyclic && f.Records >= records && f.RecordLength > 0 }
}

// onlyPIN1 skips a procedure whose steps take for granted that PIN1 and nothing else
// guards op, if the card's issuer has chosen otherwise.
func (t *T) onlyPIN1(file usim.File, ops ...fcp.Operation) {
	for _, op := range ops {
		need := t.need(file.Path(), op)
		if need.IsAlways() || !need.Satisfied(func(key apdu.KeyRef) bool { return key == apdu.PIN1 }) {
			t.Skip("it needs PIN1 to guard %v on %s, where the card's rule is: %v", op, ef.Name(file.Path()), need)
		}
	}
}
