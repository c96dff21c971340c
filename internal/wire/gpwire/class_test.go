package gpwire

import (
	"testing"

	"github.com/uicc/uicc/apdu"
)

// Tables 11-11 and 11-12.
func TestOnChannel(t *testing.T) {
	for _, c := range []struct {
		from    apdu.Class
		channel apdu.Channel
		want    apdu.Class
	}{
		{0x84, 3, 0x87}, {0x84, 4, 0xE0}, {0x85, 19, 0xEF}, {0xE1, 0, 0x84}, {0xE1, 4, 0xE0}, {0x04, 5, 0x61}, {0x61, 1, 0x05},
		{0x80, 4, 0xC0}, {0xC1, 0, 0x80}, {0x88, 1, 0x89}, {0xA0, 0, 0xA0},
	} {
		if got, err := OnChannel(c.from, c.channel); got != c.want || err != nil {
			t.Errorf("%02X on channel %d is %02X, %v", byte(c.from), c.channel, byte(got), err)
		}
	}
	if _, err := OnChannel(0x84, 20); err == nil {
		t.Error("there is a channel 20")
	}
}
