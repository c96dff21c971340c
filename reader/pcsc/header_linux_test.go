//go:build !nopcsc

package pcsc

import (
	"errors"
	"os"
	"regexp"
	"strconv"
	"testing"

	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/reader"
)

func TestAgainstTheHeader(t *testing.T) {
	header, err := os.ReadFile("/usr/include/PCSC/pcsclite.h")
	if err != nil {
		testkit.Missing(t, "tools", "libpcsclite-dev is not installed")
	}
	value := func(name string) uint32 {
		match := regexp.MustCompile(`#define SCARD_` + name + `\s+(?:\(\(LONG\))?0x(\w+)`).FindSubmatch(header)
		if match == nil {
			t.Fatalf("the header has no SCARD_%s", name)
		}
		n, _ := strconv.ParseUint(string(match[1]), 16, 32)
		return uint32(n)
	}
	for name, ours := range map[string]uint32{
		"SCOPE_SYSTEM": scopeSystem, "SHARE_EXCLUSIVE": shareExclusive, "SHARE_SHARED": shareShared,
		"PROTOCOL_T0": protocolT0, "PROTOCOL_T1": protocolT1,
		"LEAVE_CARD": leaveCard, "RESET_CARD": resetCard, "UNPOWER_CARD": unpowerCard,
		"STATE_UNKNOWN": stateUnknown, "STATE_PRESENT": statePresent, "STATE_EXCLUSIVE": stateExclusive, "STATE_MUTE": stateMute,
		"E_INSUFFICIENT_BUFFER": codeInsufficientBuffer, "E_NOT_TRANSACTED": codeNotTransacted,
	} {
		if theirs := value(name); ours != theirs {
			t.Errorf("SCARD_%s is %#x, not %#x", name, theirs, ours)
		}
	}
	for name, want := range map[string]error{
		"E_SHARING_VIOLATION": reader.ErrBusy, "E_NO_SMARTCARD": reader.ErrNoCard,
		"W_RESET_CARD": reader.ErrReset, "W_UNPOWERED_CARD": reader.ErrReset,
		"W_REMOVED_CARD": reader.ErrRemoved, "E_READER_UNAVAILABLE": reader.ErrRemoved, "E_INVALID_HANDLE": reader.ErrRemoved,
		"E_TIMEOUT": reader.ErrTimeout, "W_UNRESPONSIVE_CARD": reader.ErrTimeout,
		"E_PROTO_MISMATCH": reader.ErrUnsupported, "W_UNSUPPORTED_CARD": reader.ErrUnsupported,
		"E_NO_SERVICE": ErrNoService, "E_SERVICE_STOPPED": ErrNoService,
		"E_UNKNOWN_READER": ErrNoReader, "E_NO_READERS_AVAILABLE": ErrNoReader,
	} {
		if got := check(value(name)); !errors.Is(got, want) {
			t.Errorf("SCARD_%s gives %v, want %v", name, got, want)
		}
	}
}
