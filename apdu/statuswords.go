package apdu

import "errors"

// The fixed status words of TS 102 221, 10.2.1.
const (
	StatusOK                          Status = 0x9000
	StatusToolkitBusy                 Status = 0x9300
	StatusWarning                     Status = 0x6200
	StatusDataCorrupted               Status = 0x6281
	StatusEndReached                  Status = 0x6282
	StatusFileDeactivated             Status = 0x6283
	StatusFileTerminated              Status = 0x6285
	StatusMoreData                    Status = 0x62F1
	StatusMoreDataProactive           Status = 0x62F2
	StatusResponseAvailable           Status = 0x62F3
	StatusMoreExpected                Status = 0x63F1
	StatusMoreExpectedProactive       Status = 0x63F2
	StatusExecutionError              Status = 0x6400
	StatusMemoryChanged               Status = 0x6500
	StatusMemoryProblem               Status = 0x6581
	StatusWrongLength                 Status = 0x6700
	StatusWrongP1P2                   Status = 0x6B00
	StatusUnknownInstruction          Status = 0x6D00
	StatusUnknownClass                Status = 0x6E00
	StatusTechnicalProblem            Status = 0x6F00
	StatusClassFunction               Status = 0x6800
	StatusChannelNotSupported         Status = 0x6881
	StatusSecureMessagingNotSupported Status = 0x6882
	StatusNotAllowed                  Status = 0x6900
	StatusWrongStructure              Status = 0x6981
	StatusSecurityNotSatisfied        Status = 0x6982
	StatusBlocked                     Status = 0x6983
	StatusDataInvalidated             Status = 0x6984
	StatusConditionsNotSatisfied      Status = 0x6985
	StatusNoEFSelected                Status = 0x6986
	StatusSecureChannelRequired       Status = 0x6989
	StatusWrongData                   Status = 0x6A80
	StatusFunctionNotSupported        Status = 0x6A81
	StatusFileNotFound                Status = 0x6A82
	StatusRecordNotFound              Status = 0x6A83
	StatusNoSpace                     Status = 0x6A84
	StatusIncorrectP1P2               Status = 0x6A86
	StatusInconsistentLc              Status = 0x6A87
	StatusDataNotFound                Status = 0x6A88
	StatusFileExists                  Status = 0x6A89
	StatusMaxValueReached             Status = 0x9850
	StatusAuthenticationError         Status = 0x9862
	StatusAssociationExpired          Status = 0x9863
	StatusSuspensionTooLong           Status = 0x9864
)

// The meanings that a [Status] matches in errors.Is. What the link cannot carry, as
// opposed to what the card refuses, matches reader.ErrUnsupported instead.
var (
	ErrFileNotFound          = errors.New("file not found")                  // 6A82, 9404
	ErrFileExists            = errors.New("file exists already")             // 6A89, 6A8A
	ErrRecordNotFound        = errors.New("record not found")                // 6A83, 9402
	ErrDataNotFound          = errors.New("referenced data not found")       // 6A88, 9802
	ErrNoEFSelected          = errors.New("no EF selected")                  // 6986, 9400
	ErrWrongStructure        = errors.New("wrong file structure")            // 6981, 9408
	ErrDeactivated           = errors.New("file or PIN deactivated")         // 6283, 6984, 9810
	ErrSecurity              = errors.New("security status not satisfied")   // 6982, 9804
	ErrWrongPIN              = errors.New("wrong PIN")                       // 63CX
	ErrBlocked               = errors.New("PIN blocked")                     // 63C0, 6983, 9840
	ErrConditions            = errors.New("conditions of use not satisfied") // 6985, 9808
	ErrWrongLength           = errors.New("wrong length")                    // 67XX, 6A87, 6CXX
	ErrWrongParameters       = errors.New("wrong parameters")                // 6B00, 6A80, 6A86
	ErrNotSupported          = errors.New("not supported by the card")       // 6D00, 6A81
	ErrClassNotSupported     = errors.New("class not supported")             // 6E00
	ErrChannel               = errors.New("logical channel not available")   // 6881
	ErrMemory                = errors.New("memory problem")                  // 6581, 9240
	ErrNoSpace               = errors.New("not enough memory space")         // 6A84, 9866, 9867
	ErrMaxValueReached       = errors.New("maximum value reached")           // 9850
	ErrAuthentication        = errors.New("authentication error")            // 9862
	ErrToolkitBusy           = errors.New("toolkit is busy")                 // 9300
	ErrSecureChannelRequired = errors.New("secure channel required")         // 6989
	ErrExpired               = errors.New("security association expired")    // 9863
)

type statusRow struct {
	sw      Status
	text    string
	meaning error
}

var statusTable = [...]statusRow{
	// TS 102 221, tables 10.7 to 10.15.
	{StatusOK, "normal ending", nil},
	{StatusToolkitBusy, "toolkit is busy", ErrToolkitBusy},
	{StatusWarning, "warning, memory unchanged", nil},
	{StatusDataCorrupted, "part of the returned data may be corrupted", nil},
	{StatusEndReached, "end of file or record reached, or nothing found", nil},
	{StatusFileDeactivated, "selected file is deactivated", ErrDeactivated},
	{StatusFileTerminated, "selected file is terminated", nil},
	{StatusMoreData, "more data available", nil},
	{StatusMoreDataProactive, "more data available, proactive command pending", nil},
	{StatusResponseAvailable, "response data available", nil},
	{StatusMoreExpected, "more data expected", nil},
	{StatusMoreExpectedProactive, "more data expected, proactive command pending", nil},
	{StatusExecutionError, "execution error, memory unchanged", nil},
	{StatusMemoryChanged, "execution error, memory changed", nil},
	{StatusMemoryProblem, "memory problem", ErrMemory},
	{StatusWrongLength, "wrong length", ErrWrongLength},
	{StatusWrongP1P2, "wrong parameters P1 or P2", ErrWrongParameters},
	{StatusUnknownInstruction, "instruction not supported", ErrNotSupported},
	{StatusUnknownClass, "class not supported", ErrClassNotSupported},
	{StatusTechnicalProblem, "technical problem", nil},
	{StatusClassFunction, "function in the class byte not supported", nil},
	{StatusChannelNotSupported, "logical channel not supported or not open", ErrChannel},
	{StatusSecureMessagingNotSupported, "secure messaging not supported", nil},
	{StatusNotAllowed, "command not allowed", nil},
	{StatusWrongStructure, "command incompatible with file structure", ErrWrongStructure},
	{StatusSecurityNotSatisfied, "security status not satisfied", ErrSecurity},
	{StatusBlocked, "PIN or authentication method blocked", ErrBlocked},
	{StatusDataInvalidated, "referenced data invalidated", ErrDeactivated},
	{StatusConditionsNotSatisfied, "conditions of use not satisfied", ErrConditions},
	{StatusNoEFSelected, "no EF selected", ErrNoEFSelected},
	{StatusSecureChannelRequired, "secure channel required", ErrSecureChannelRequired},
	{StatusWrongData, "incorrect parameters in the data field", ErrWrongParameters},
	{StatusFunctionNotSupported, "function not supported", ErrNotSupported},
	{StatusFileNotFound, "file not found", ErrFileNotFound},
	{StatusRecordNotFound, "record not found", ErrRecordNotFound},
	{StatusNoSpace, "not enough memory space", ErrNoSpace},
	{StatusIncorrectP1P2, "incorrect parameters P1 to P2", ErrWrongParameters},
	{StatusInconsistentLc, "Lc inconsistent with P1 to P2", ErrWrongLength},
	{StatusDataNotFound, "referenced data not found", ErrDataNotFound},
	{StatusMaxValueReached, "maximum value reached", ErrMaxValueReached},
	{StatusAuthenticationError, "authentication error, incorrect MAC", ErrAuthentication},
	{StatusAssociationExpired, "security session or association expired", ErrExpired},
	{StatusSuspensionTooLong, "minimum suspension too long, or security context not supported", nil},

	// ISO/IEC 7816-4, for CREATE FILE.
	{StatusFileExists, "file exists already", ErrFileExists},
	{0x6A8A, "DF name exists already", ErrFileExists},

	// TS 31.102, 7.3.1.
	{0x9865, "key freshness failure", nil},
	{0x9866, "authentication error, no memory space", ErrNoSpace},
	{0x9867, "authentication error, no memory space in EF.MUK", ErrNoSpace},

	// TS 51.011, 9.4.
	{0x9240, "memory problem", ErrMemory},
	{0x9400, "no EF selected", ErrNoEFSelected},
	{0x9402, "out of range", ErrRecordNotFound},
	{0x9404, "file or pattern not found", ErrFileNotFound},
	{0x9408, "file inconsistent with the command", ErrWrongStructure},
	{0x9802, "no CHV initialised", ErrDataNotFound},
	{0x9804, "access condition not fulfilled, or wrong CHV", ErrSecurity},
	{0x9808, "in contradiction with the CHV status", ErrConditions},
	{0x9810, "in contradiction with the invalidation status", ErrDeactivated},
	{0x9840, "CHV blocked", ErrBlocked},
}
