package euicc_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/euicc"
	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/virtual"
)

const standardAID = "A0000005591010FFFFFFFF8900000100"

func TestCommandsOfAList(t *testing.T) {
	r := newRig()
	card := r.open(euicc.Options{})
	must(card.Profiles(t.Context()))
	must(card.Profiles(t.Context()))
	call := []string{"0070000001", "01A4040010" + standardAID, "01C0000021", "81E2910003BF2D00", "01C000007F", "0070800100"}
	if want := slices.Concat([]string{"80AA000007A9058100830107"}, call, call); !slices.Equal(r.sent, want) {
		t.Errorf("sent %v\nwant %v", r.sent, want)
	}
}

func TestOtherAID(t *testing.T) {
	const other = "A0000005591010FFFFFFFF8900050500"
	r := newRig()
	r.quirk = func(command string) string {
		if strings.HasSuffix(command, standardAID) {
			return "6A82"
		}
		if strings.HasSuffix(command, other) {
			must(r.Card.Exchange(t.Context(), testkit.Hex(strings.Replace(command, other, standardAID, 1))))
			return "9000"
		}
		return ""
	}
	wantError(t, errorOf(r.open(euicc.Options{}).EID(t.Context())), euicc.ErrNotEUICC, standardAID)
	r.wantNoChannelOpen(t)
	if eid, err := r.open(euicc.Options{AID: testkit.Hex(other)}).EID(t.Context()); eid != testEID {
		t.Errorf("%q, %v", eid, err)
	}
}

func TestCardThatRefusesOneFormOfEnable(t *testing.T) {
	for _, c := range []struct {
		name, refused, answer string
		first, second         euicc.Refresh
		byAID                 bool
		request               string
	}{
		{"with refresh", "8101FF", "BF3103 80017F 9000", euicc.RefreshOn, euicc.RefreshOff, false, "BF3111A00C" + travelCoded + "810100"},
		{"without refresh", "810100", "6985", euicc.RefreshAuto, euicc.RefreshOn, false, "BF3111A00C" + travelCoded + "8101FF"},
		{"by ICCID", travelCoded, "BF3103 800101 9000", euicc.RefreshOff, euicc.RefreshOff, true, "BF3117A0124F10" + travelAID + "810100"},
	} {
		t.Run(c.name, func(t *testing.T) {
			r := newRig()
			r.quirk = func(command string) string {
				if strings.Contains(command, c.refused) {
					return answering(enable, c.answer)(command)
				}
				return ""
			}
			wantError(t, errorOf(r.open(euicc.Options{}).Enable(t.Context(), "Travel", euicc.SwitchOptions{Refresh: c.first})), euicc.ErrRefused)
			if len(r.requests(enable)) != 1 || r.resets != 0 {
				t.Errorf("a refusal led to %d requests and %d resets", len(r.requests(enable)), r.resets)
			}
			r.sent = nil
			must(r.open(euicc.Options{ByAID: c.byAID}).Enable(t.Context(), "Travel", euicc.SwitchOptions{Refresh: c.second}))
			r.wantRequests(t, enable, c.request)
			r.wantHolds(t, "Test disabled, Travel enabled")
		})
	}
}

func TestPolicy(t *testing.T) {
	r := newRig()
	r.quirk = answering(erase, "BF3303 800103 9000")
	wantError(t, errorOf(r.open(euicc.Options{}).Delete(t.Context(), "Travel", agree)), euicc.ErrPolicy)
}

func TestToolkitBusy(t *testing.T) {
	for _, answer := range []string{"BF3103 800105 9000", "9300"} {
		for busy, want := range map[int]error{4: nil, 5: euicc.ErrToolkitBusy} {
			runTimeless(t, answer, func(t *testing.T) {
				r, warnings := newRig(), 0
				r.quirk = func(command string) string {
					if len(r.requests(enable)) > busy {
						return ""
					}
					return answering(enable, answer)(command)
				}
				_, err := r.open(euicc.Options{}).Enable(t.Context(), "Travel", euicc.SwitchOptions{Before: func(euicc.Profile) { warnings++ }})
				if wantError(t, err, want); len(r.requests(enable)) != 5 || warnings != 1 {
					t.Errorf("%d requests, %d warnings", len(r.requests(enable)), warnings)
				}
				r.wantNoChannelOpen(t)
			})
		}
	}
}

func TestICCIDOf18Digits(t *testing.T) {
	for _, listed := range []string{"5A0A980001018967452301FF", "5A09980001018967452301"} {
		r := newRig()
		r.quirk = answering(list, listOf(listed+"9F700100"))
		wantError(t, errorOf(r.open(euicc.Options{}).Enable(t.Context(), "890010109876543210", euicc.SwitchOptions{})), euicc.ErrRefused)
		r.wantRequests(t, enable, "BF3111A00C5A0A980001018967452301FF810100")
	}
}

func TestShortBlocks(t *testing.T) {
	r := newRig()
	must(r.open(euicc.Options{BlockSize: 8}).Enable(t.Context(), "Travel", euicc.SwitchOptions{}))
	want := "81E2110008BF3111A00C5A0A98 81E21101080001018967452301 81E2910204F4810100"
	if !strings.Contains(strings.Join(r.sent, " "), want) {
		t.Errorf("sent %v\nwant %s among them", r.sent, want)
	}
}

func TestM2M(t *testing.T) {
	for _, refused := range []string{"A4", "E2"} {
		r := newRig()
		r.quirk = func(command string) string { return map[string]string{refused: "6985"}[command[2:4]] }
		card := r.open(euicc.Options{})
		wantError(t, errorOf(card.Profiles(t.Context())), euicc.ErrM2M, "M2M", "6985")
		wantError(t, errorOf(card.Enable(t.Context(), "Travel", euicc.SwitchOptions{})), euicc.ErrM2M)
		r.wantNoChannelOpen(t)
	}
}

func TestCardWithoutChannels(t *testing.T) {
	r := newRig()
	r.quirk = func(command string) string { return map[string]string{"70": "6881"}[command[2:4]] }
	conn := r.connect()
	must(usim.Read(t.Context(), usim.New(conn), ef.IMPI))
	before := must(apdu.Do(t.Context(), conn, apdu.GetStatus{Reply: apdu.ReplyAID}))
	must(euicc.New(conn, euicc.Options{}).Profiles(t.Context()))
	if after := must(apdu.Do(t.Context(), conn, apdu.GetStatus{Reply: apdu.ReplyAID})); !slices.Equal(before, after) {
		t.Errorf("%X was active, and then %X", before, after)
	}
}

func TestLongListUnderEachProtocol(t *testing.T) {
	for _, protocol := range []reader.Protocol{reader.T0, reader.T1} {
		card := euicc.New(virtual.New(virtual.Options{Protocol: protocol}).Connect(), euicc.Options{})
		for range 5 {
			must(card.Enable(t.Context(), "Travel", euicc.SwitchOptions{}))
			must(card.Enable(t.Context(), "Test", euicc.SwitchOptions{}))
		}
		all := must(card.Notifications(t.Context()))
		if last := all[len(all)-1]; len(all) != 21 || last.Sequence != 21 || last.Event != euicc.EventEnable || last.ICCID != homeICCID {
			t.Errorf("%v: %+v", protocol, all)
		}
	}
}

func TestBadResponses(t *testing.T) {
	for name, answer := range map[string]string{
		"empty": "9000", "another tag": "BF2802A000 9000", "cut short": "BF2D05A003 9000", "no list": "BF2D00 9000",
		"not a profile": "BF2D04A002E400 9000", "no state": listOf(travelCoded), "a third state": listOf(travelCoded + "9F700102"),
		"no identity": listOf("9F700100"), "a long ICCID": listOf("5A0B9800010189674523010101" + "9F700100"),
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig()
			r.quirk = answering(list, answer)
			wantError(t, errorOf(r.open(euicc.Options{}).Profiles(t.Context())), apdu.ErrMalformed)
		})
	}
	r := &rig{Card: virtual.New(virtual.Options{Protocol: reader.T1})}
	r.quirk = func(command string) string { return map[string]string{"E2": "6101", "C0": "AA6101"}[command[2:4]] }
	wantError(t, errorOf(r.open(euicc.Options{}).EID(t.Context())), apdu.ErrMalformed, "pieces")
}

func TestInfoWithoutAddresses(t *testing.T) {
	r := newRig()
	r.quirk = answering("BF3C", "6A88")
	if info := must(r.open(euicc.Options{}).Info(t.Context())); info.EID != testEID || info.SGP22Version != "2.2.0" || len(info.Problems) != 1 {
		t.Errorf("%+v", info)
	}
}

func TestAnnounced(t *testing.T) {
	for atr, want := range map[string]bool{"3B9F96803FC7828031E073FE211B633A204E83009031": true, "3B9F96801FC78031A073BE21136743200718000001A5": false, "": false} {
		link := apdu.Wrap(newRig().connect(), apdu.Wrapper{Link: func(apdu.Link) apdu.Link { return apdu.Link{ATR: testkit.Hex(atr)} }})
		if got := euicc.New(link, euicc.Options{}).Announced(); got != want {
			t.Errorf("%s: %v", atr, got)
		}
	}
}
