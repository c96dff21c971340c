package textfile

import (
	"bytes"
	"fmt"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/korean"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/encoding/traditionalchinese"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

const bom = "\uFEFF"

// codePage finds an encoding by any usual spelling of its name.
func codePage(name string) (encoding.Encoding, error) {
	if name == "" {
		return nil, nil
	}
	simplify := strings.NewReplacer(" ", "", "-", "", "_", "", "windows", "", "ibm", "", "code page", "", "cp", "",
		"latin1", "iso88591", "latin-1", "iso88591", "macroman", "macintosh").Replace
	want := simplify(strings.ToLower(name))
	switch want {
	case "utf8":
		return unicode.UTF8, nil
	case "932", "shiftjis":
		return japanese.ShiftJIS, nil
	case "936", "gbk", "gb2312":
		return simplifiedchinese.GBK, nil
	case "949", "euckr":
		return korean.EUCKR, nil
	case "950", "big5":
		return traditionalchinese.Big5, nil
	}
	for _, page := range charmap.All {
		if page, ok := page.(*charmap.Charmap); ok && simplify(strings.ToLower(page.String())) == want {
			return page, nil
		}
	}
	return nil, fmt.Errorf("unknown code page %q: name one such as windows-1251, cp850 or gbk, or save the file as UTF-8", name)
}

// toUTF8 converts raw. What the file shows itself to be wins over page.
func toUTF8(raw []byte, page encoding.Encoding) (text []byte, assumed bool, err error) {
	if wide := wideEncoding(raw); wide != nil {
		page = wide
	} else if utf8.Valid(raw) {
		return raw, false, nil
	} else if page == unicode.UTF8 || page == nil && hasUTF8Line(raw) {
		return nil, false, fmt.Errorf("line %d: not UTF-8, unlike the rest: save the whole file as UTF-8", firstInvalidLine(raw))
	} else if page == nil {
		if line := firstForeignLine(raw); line > 0 {
			return nil, false, fmt.Errorf("line %d: neither Unicode nor Windows-1252: save the file as UTF-8, or name its encoding, such as windows-1251 or gbk", line)
		}
		page, assumed = charmap.Windows1252, true
	}
	if text, err = page.NewDecoder().Bytes(raw); err != nil {
		return nil, false, fmt.Errorf("decode as %v: %w", page, err)
	}
	if i := bytes.Index(text, []byte(string(utf8.RuneError))); i >= 0 {
		return nil, false, fmt.Errorf("line %d: not valid %v: save the file as UTF-8", 1+bytes.Count(text[:i], []byte("\n")), page)
	}
	return text, assumed, nil
}

// wideEncoding recognises UTF-32 by its mark, and UTF-16 by its mark or by the
// zero half of each ASCII character.
func wideEncoding(raw []byte) encoding.Encoding {
	has := func(mark string) bool { return bytes.HasPrefix(raw, []byte(mark)) }
	var zeros [2]int
	head := raw[:min(len(raw), 1024)]
	for i, c := range head {
		if c == 0 {
			zeros[i%2]++
		}
	}
	mostly := func(half int) bool { return zeros[half] > len(head)/4 && zeros[1-half] <= len(head)/16 }
	switch {
	case has("\xFF\xFE\x00\x00"):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case has("\x00\x00\xFE\xFF"):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case has("\xFF\xFE"), !has("\xFE\xFF") && mostly(1):
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case has("\xFE\xFF"), mostly(0):
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return nil
}

// firstForeignLine returns the number of the first line with a whole word outside
// ASCII, which no language of Windows-1252 has, or 0.
func firstForeignLine(raw []byte) int {
	const word, noBreakSpace = 4, 0xA0
	run := 0
	for i, c := range raw {
		if c < utf8.RuneSelf || c == noBreakSpace {
			run = 0
		} else if run++; run == word {
			return 1 + bytes.Count(raw[:i], []byte("\n"))
		}
	}
	return 0
}

// hasUTF8Line reports whether part of raw is plainly UTF-8, so that reading it
// all in a code page would garble that part.
func hasUTF8Line(raw []byte) bool {
	for line := range bytes.Lines(raw) {
		if utf8.Valid(line) && utf8.RuneCount(line) != len(line) {
			return true
		}
	}
	return bytes.HasPrefix(raw, []byte(bom))
}
