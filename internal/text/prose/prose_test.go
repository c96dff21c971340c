package prose

import "testing"

func TestWording(t *testing.T) {
	for _, c := range [][2]string{
		{Count(0, "file"), "0 files"},
		{Count(1, "try"), "1 try"},
		{Count(3, "try"), "3 tries"},
		{Count(2, "key"), "2 keys"},
		{Join([]int{1, 2, 3}, ", "), "1, 2, 3"},
		{Join([]string{}, ", "), ""},
	} {
		if c[0] != c[1] {
			t.Errorf("got %q, want %q", c[0], c[1])
		}
	}
}
