package apdu_test

import (
	"errors"
	"testing"

	"github.com/uicc/uicc/apdu"
)

func TestReplyLongerThanAskedFor(t *testing.T) {
	for asked, queries := range map[int][]apdu.Query[[]byte]{
		4:   {apdu.ReadBinary{Length: 4}, apdu.ReadRecord{Record: 1, Length: 4}, apdu.Fetch{Length: 4}, apdu.GetChallenge{Length: 4}},
		256: {apdu.ReadBinary{}, apdu.ReadRecord{Record: 1}, apdu.Fetch{}},
	} {
		for _, q := range queries {
			if _, err := q.Parse(apdu.Response{Data: make([]byte, asked), SW: apdu.StatusOK}); err != nil {
				t.Errorf("%#v: %v", q, err)
			}
			if _, err := q.Parse(apdu.Response{Data: make([]byte, asked+1), SW: apdu.StatusOK}); !errors.Is(err, apdu.ErrMalformed) {
				t.Errorf("%#v with a byte more: %v", q, err)
			}
		}
	}
}
