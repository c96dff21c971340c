package sms

import (
	"bytes"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/uicc/uicc/internal/testrig/testkit"
)

// The headers are those of TS 23.048, tables 6 and 7.
func TestSplitAndJoin(t *testing.T) {
	for size, want := range map[int]string{
		137: "[027000 140]",
		138: "[0700032A02017000 140 0500032A0202 12]",
		266: "[0700032A02017000 140 0500032A0202 140]",
		267: "[0700032A03017000 140 0500032A0302 140 0500032A0303 7]",
	} {
		packet := bytes.Repeat([]byte{1, 2, 3, 4, 5, 6, 7}, size)[:size]
		parts, _ := Split(Command, packet, 0x2A)
		var headers []string
		var j Joiner
		j.Add(Part{Reference: 1, Number: 1, Total: len(parts), Data: []byte("of another series")})
		for i, userData := range slices.Backward(parts) {
			headers = slices.Insert(headers, 0, fmt.Sprintf("%X %d", userData[:1+userData[0]], len(userData)))
			part, err := ParsePart(userData)
			if kind, got, whole := j.Add(part); err != nil || whole != (i == 0) || whole && (kind != Command || !bytes.Equal(got, packet)) {
				t.Errorf("%d bytes, message %d: %X, %v, %v", size, i+1, got, whole, err)
			}
		}
		if fmt.Sprint(headers) != want {
			t.Errorf("%d bytes go as %v, want %s", size, headers, want)
		}
	}
}

func FuzzParseObject(f *testing.F) {
	m := Message{Address: testkit.Hex("04812143"), UserData: testkit.Hex("0700032A02017000 0102")}
	f.Add(m.SendCommand())
	f.Add(Download(m.Deliver(time.Time{}), testkit.Hex("912143")))
	f.Fuzz(func(t *testing.T, object []byte) {
		IsSendCommand(object)
		m, at, err := ParseObject(object)
		if err != nil {
			return
		}
		if !bytes.HasPrefix(object[at:], m.UserData) {
			t.Fatalf("the user data is not at %d", at)
		}
		if part, err := ParsePart(m.UserData); err == nil {
			if _, _, whole := new(Joiner).Add(part); whole != (part.Total == 1) {
				t.Fatalf("message %d of %d: whole is %v", part.Number, part.Total, whole)
			}
		}
	})
}
