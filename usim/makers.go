package usim

import (
	"strings"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/usim/internal/catalogue"
)

// checkMaker refuses a maker's own file, such as ef.SysmocomUSIMSQN, on a card whose ATR is
// not that maker's. What such a card has at the same path is another file.
func (c *Card) checkMaker(file File) error {
	own, ok := file.(interface{ Maker() string })
	if !ok || own.Maker() == "" {
		return nil
	}
	const what = "it is a file of the sysmoISIM-SJA2 and SJA5, and "
	switch atr := c.Link().ATR; {
	case len(atr) == 0:
		return rewordedError{what + "the link gives no ATR to tell them by", apdu.ErrFileNotFound}
	case catalogue.MakerOf(atr) != own.Maker():
		return rewordedError{what + "this card has another ATR", apdu.ErrFileNotFound}
	}
	return nil
}

// checkMakersNames is checkMaker for each name in a path as it was typed.
func (c *Card) checkMakersNames(typed string) error {
	for step := range strings.SplitSeq(typed, "/") {
		if entry, err := ef.Lookup(step); err == nil {
			if err := c.checkMaker(entry); err != nil {
				return &fileError{"find", entry, err}
			}
		}
	}
	return nil
}

// makersChildren returns the paths of the own files that this card's maker has in a directory.
func (c *Card) makersChildren(dir apdu.Path, row *catalogue.File) (paths []apdu.Path) {
	maker := catalogue.MakerOf(c.Link().ATR)
	for _, f := range catalogue.MakersRows() {
		if f.Maker == maker && f.Parent == row && row.Maker == "" { // a maker's directory lists its own
			paths = append(paths, dir.Child(f.ID))
		}
	}
	return paths
}
