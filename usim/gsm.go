package usim

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/usim/internal/catalogue"
)

// This file has the commands in which a 2G SIM differs from a UICC (TS 51.011, 9.2).

const dfGSM apdu.FileID = 0x7F20

func (m *memory) gsm() bool { return m.dialect == dialectGSM }

// mayBeGSM reports the answers of a 2G SIM to a UICC's command. Some check
// the instruction or the parameters before the class.
func mayBeGSM(cmd apdu.Command, sw apdu.Status) bool {
	return errors.Is(sw, apdu.ErrClassNotSupported) ||
		cmd.INS == apdu.InsSelect && (sw == apdu.StatusUnknownInstruction || sw == apdu.StatusWrongP1P2)
}

// probeGSM returns errTurnedOutGSM if the card, which has refused cmd, selects its MF
// in class A0 and not in class 00. Many UICCs take both.
func (s *session) probeGSM(ctx context.Context, cmd apdu.Command, sw apdu.Status) error {
	s.forgetSelection()
	if cmd.CLA != apdu.ClassISO || !errors.Is(sw, apdu.ErrClassNotSupported) {
		if _, err := s.selectID(ctx, apdu.MasterFile, false); !apdu.Refused(err) {
			return err
		}
	}
	s.dialect = dialectGSM
	_, err := s.selectGSM(ctx, apdu.MasterFile)
	switch {
	case err == nil:
		s.dir = knownAt(apdu.MF())
		return errTurnedOutGSM
	case apdu.Refused(err):
		s.dialect = dialectUICC
		return nil
	}
	return err
}

func (s *session) selectGSM(ctx context.Context, id apdu.FileID) ([]byte, error) {
	resp, err := apdu.Send(ctx, s, apdu.Command{INS: apdu.InsSelect, Data: []byte{byte(id >> 8), byte(id)}})
	return resp.Data, err
}

// gsmPath returns what stands for a path of an application on a 2G SIM.
func gsmPath(path apdu.Path) (apdu.Path, error) {
	entry := catalogue.ByPath(path)
	if entry == catalogue.USIM() {
		return apdu.MF(dfGSM), nil
	}
	if twin := entry.Twin(); twin != nil {
		return twin.Path, nil
	}
	return path, rewordedError{"a 2G SIM has no such file", apdu.ErrFileNotFound}
}

func notOnGSM(what string) error {
	return rewordedError{"a 2G SIM has no " + what, apdu.ErrNotSupported}
}

// gsmPINCommand recodes P2: CHV2 is '02', and in UNBLOCK CHV1 is '00'.
func gsmPINCommand(cmd apdu.Command) (apdu.Command, error) {
	switch key := apdu.KeyRef(cmd.P2); {
	case cmd.P1 != 0 || key == apdu.UniversalPIN:
		return cmd, notOnGSM("universal PIN")
	case key == apdu.PIN2:
		cmd.P2 = 0x02
	case key == apdu.PIN1 && cmd.INS == apdu.InsUnblockPIN:
		cmd.P2 = 0x00
	}
	return cmd, nil
}

// seek answers a simple search of the current file with SEEK, which finds one
// record at a time (9.2.7).
func (s *session) seek(ctx context.Context, search apdu.SearchRecord) ([]int, error) {
	const fromStart, fromNext, longestPattern = 0x10, 0x12, 16
	if search.Match != apdu.MatchSimple || search.SkipCurrent || search.From == 0 || len(search.Pattern) > longestPattern {
		return nil, notOnGSM("search but from a numbered record, for up to 16 bytes at the start of each")
	}
	var found []int
	for mode, last := byte(fromStart), 0; ; mode = fromNext {
		resp, err := apdu.Send(ctx, s, apdu.Command{INS: apdu.InsSearchRecord, P2: mode, Data: search.Pattern, Ne: 1})
		if errors.Is(err, apdu.ErrFileNotFound) { // 9404 is also "pattern not found"
			break
		}
		if err != nil {
			return nil, err
		}
		if len(resp.Data) != 1 || int(resp.Data[0]) <= last {
			return nil, fmt.Errorf("%w response: SEEK did not give a later record", apdu.ErrMalformed)
		}
		if last = int(resp.Data[0]); search.Backward && last <= search.From || !search.Backward && last >= search.From {
			found = append(found, last)
		}
	}
	if search.Backward {
		slices.Reverse(found)
	}
	return found, nil
}

// runGSMAlgorithm is the authentication of a 2G SIM (9.2.16).
func (s *session) runGSMAlgorithm(ctx context.Context, class apdu.Class, rand []byte) (apdu.AuthResult, error) {
	const sresLen, kcLen = 4, 8
	resp, err := apdu.Send(ctx, s, apdu.Command{CLA: class, INS: apdu.InsAuthenticate, Data: rand, Ne: sresLen + kcLen})
	if err != nil {
		return apdu.AuthResult{}, err
	}
	if len(resp.Data) != sresLen+kcLen {
		return apdu.AuthResult{}, fmt.Errorf("%w response: %d bytes that are not SRES and Kc", apdu.ErrMalformed, len(resp.Data))
	}
	return apdu.AuthResult{Outcome: apdu.AuthSuccess, RES: resp.Data[:sresLen:sresLen], Kc: resp.Data[sresLen:]}, nil
}
