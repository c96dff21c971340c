package ef

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
)

// memory is a Source that counts its reads, and fails at one if asked to.
type memory struct {
	files         map[apdu.Path][][]byte // a transparent file has one record
	reads, failAt int
}

var errLink = errors.New("the card was removed")

func (m *memory) ReadAll(file apdu.Path) ([][]byte, error) {
	if m.reads++; m.reads == m.failAt {
		return nil, errLink
	}
	if m.files[file] == nil {
		return nil, apdu.StatusFileNotFound
	}
	return m.files[file], nil
}

func (m *memory) Read(file apdu.Path, record int) ([]byte, error) {
	records, err := m.ReadAll(file)
	if err != nil {
		return nil, err
	}
	if record > len(records) {
		return nil, apdu.StatusRecordNotFound
	}
	return records[max(record, 1)-1], nil
}

func (m *memory) apply(writes []Update) {
	for _, w := range writes {
		m.files[w.File][max(w.Record, 1)-1] = w.Data
	}
}

func (m *memory) add(file apdu.Path, records ...string) *memory {
	if m.files == nil {
		m.files = map[apdu.Path][][]byte{}
	}
	m.files[file] = nil
	for _, record := range records {
		m.files[file] = append(m.files[file], unhex(record))
	}
	return m
}

func describe(writes []Update) string {
	var lines []string
	for _, w := range writes {
		lines = append(lines, fmt.Sprintf("%v %d %X", w.File.ID(), w.Record, trimPadding(w.Data)))
	}
	return strings.Join(lines, "; ")
}

const (
	twenty    = "12345678901234567890"
	twentyBCD = "21436587092143658709"
	freeEXT   = "00 FF*12"
)

func TestFullNumber(t *testing.T) {
	ext2 := lookup(t, "EF.EXT2").Path()
	// The chain of TS 31.102, 4.4.2.4: digits in 3 and 4, a subaddress in 6 and 1.
	m := new(memory).add(ext2, "01 0102030405060708090A0B FF", "02 0121 FF*9 02", "02 0A"+twentyBCD+"04",
		"02 04 214365F7 FF*6 06", "02 0121 FF*9 09", "01 0102030405060708090A0B 01")
	for first, want := range map[int]string{0: "+1", 3: "+1" + twenty + "1234567", 2: "loops", 5: "record 9 of EF.EXT2"} {
		v, err := FullNumber(m, FDN, DialNumber{Number: "+1", ExtensionRecord: first})
		if err == nil && v.Number != want || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("from record %d: got %q, %v; want %q", first, v.Number, err, want)
		}
	}
}

func TestPlanNumber(t *testing.T) {
	ext2 := lookup(t, "EF.EXT2").Path()
	m := new(memory).add(FDN.Path(), "FF*15", "FF*15").add(ext2, freeEXT, "FF*13", freeEXT)
	step := func(record int, v DialNumber, want string) {
		t.Helper()
		writes, err := PlanNumber(m, FDN, record, v)
		if got := describe(writes); err == nil && got != want || err != nil && (want == "" || !strings.Contains(err.Error(), want)) {
			t.Fatalf("%+v: got %s, %v; want %s", v, got, err, want)
		}
		m.apply(writes)
	}
	long := "+" + twenty + twenty + "123"
	step(1, DialNumber{Name: "A", Number: long}, "6F4B 1 020221F3; 6F4B 2 020A"+twentyBCD+"01; 6F3B 1 410B91"+twentyBCD+"FF02")
	step(1, DialNumber{Name: "A", Number: long}, "")
	step(1, DialNumber{Name: "B", Number: long}, "6F3B 1 420B91"+twentyBCD+"FF02")
	step(2, DialNumber{Number: long}, "EF.EXT2: no free record")
	m.files[FDN.Path()][1] = unhex("FF 028121 FF*9 FF01") // shares the end of the chain
	step(1, DialNumber{Number: "5"}, "6F3B 1 FF0281F5; 6F4B 2 00")
	step(2, DialNumber{}, "6F3B 2 ; 6F4B 1 00")
	step(0, DialNumber{}, "not from 1 to 254")
	step(1, DialNumber{Number: twenty + "x"}, "'x' is not a digit")
}

// fullBook has the layout of a physical card's phone book, with three entries.
func fullBook() *memory {
	m := new(memory)
	for id, records := range map[apdu.FileID][]string{
		0x4F30: {"A81E C0034F3A01 C1034F3202 C3034F5414 C5034F0904 C6034F5212 C9034F2109 A90A C4034F1108 CA034F500D AA14 C2034F4A03 C7034F4B06 C8034F5313 CB034F4F16", "FF*66"},
		0x4F3A: {"FF*18", "FF*18", "FF*18"},
		0x4F32: {"FFFF", "FFFF", "FFFF"},
		0x4F54: {"FF*4", "FF*4", "FF*4"},
		0x4F09: {"0000", "0000", "0000"},
		0x4F52: {"0000", "0000", "0000"},
		0x4F21: {"0000", "0000", "0000"},
		0x4F11: {"FF*17", "FF*17"},
		0x4F50: {"FF*8"},
		0x4F4A: {freeEXT, freeEXT},
		0x4F4B: {"FF*4", "FF*4"},
		0x4F53: {"FF*4", "FF*4"},
		idPSC:  {"00000000"}, idCC: {"0000"}, idPUID: {"0000"},
	} {
		m.add(PhoneBook.Path().Child(id), records...)
	}
	return m
}

var ann = Contact{
	Name: "Ann", Number: "+123", SecondNames: []string{"Lee"}, Emails: []string{"a@b"}, Groups: []string{"Work"},
	OtherNumbers: []OtherNumber{{"Fax", twenty + "5"}},
}

func plan(t *testing.T, m *memory, c Contact) (string, Contact) {
	t.Helper()
	writes, c, err := PlanContact(m, PhoneBook.Path(), c)
	if err != nil {
		t.Fatal(err)
	}
	m.apply(writes)
	return describe(writes), c
}

func TestContacts(t *testing.T) {
	m := fullBook()
	got, first := plan(t, m, ann)
	want := "4F54 1 4C6565; 4F50 1 610062FFFFFF0101; 4F32 1 FF01; 4F4B 1 466178; 4F4A 1 0201F5; 4F11 1 010B81" + twentyBCD + "FF010101; 4F32 1 0101; " +
		"4F53 1 576F726B; 4F52 1 0100; 4F3A 1 416E6EFF039121F3; 4F24 0 0001; 4F21 1 0001; 4F23 0 0001"
	if got != want {
		t.Errorf("adding:\n got %s\nwant %s", got, want)
	}
	_, second := plan(t, m, Contact{Name: "Bob", Groups: []string{"Work", "Golf"}, OtherNumbers: []OtherNumber{{"", "7"}}})
	m.files[PhoneBook.Path().Child(0x4F09)][1], second.Hidden = []byte{0, 1}, true

	contacts, err := ReadContacts(m, PhoneBook.Path())
	if want := []Contact{first, second}; err != nil || !reflect.DeepEqual(contacts, want) || second.Record != 2 {
		t.Errorf("got %+v, %v; want %+v", contacts, err, want)
	}
	for _, c := range contacts {
		if got, _ := plan(t, m, c); got != "" {
			t.Errorf("writing %s again: %s", c.Name, got)
		}
	}
	for want, c := range map[string]Contact{
		"4F50: no free record":                  {Name: "Cy", Emails: []string{"c@d"}},
		"2 second names, and this phone book":   {Name: "Cy", SecondNames: []string{"a", "b"}},
		"1 URIs, and this phone book holds 0":   {Name: "Cy", URIs: []string{"sip:c"}},
		"name: it takes 5 bytes":                {Name: "Cyril"},
		"needs a name or a number":              {Record: 3, Emails: []string{"c@d"}},
		"the phone book has no record 1 in a p": {Name: "Cy", Part: 2, Record: 1},
	} {
		if writes, _, err := PlanContact(m, PhoneBook.Path(), c); err == nil || writes != nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: got %v, want an error with %q", c, err, want)
		}
	}

	if got, _ := plan(t, m, Contact{Record: 1}); strings.Contains(got, "4F53") {
		t.Errorf("a group that Bob is in was freed: %s", got)
	}
	plan(t, m, Contact{Record: 2})
	for file, records := range fullBook().files {
		if counts := slices.Contains([]apdu.FileID{0x4F21, idCC, idPUID}, file.ID()); !counts && !reflect.DeepEqual(m.files[file], records) {
			t.Errorf("with every entry deleted, %v has %X", file, m.files[file])
		}
	}
}

func TestContactCountersStartAgain(t *testing.T) {
	m, dir := fullBook(), PhoneBook.Path()
	plan(t, m, Contact{Name: "A", Record: 3})
	m.add(dir.Child(idPUID), "FFFF").add(dir.Child(idCC), "FFFF").add(dir.Child(0x4F21), "0000", "0000", "1234")
	got, _ := plan(t, m, Contact{Name: "B"})
	if want := "4F3A 1 42; 4F22 0 00000001; 4F21 1 0001; 4F21 3 0002; 4F24 0 0003; 4F21 1 0003; 4F22 0 00000002; 4F23 0 0001"; got != want {
		t.Errorf("got %s\nwant %s", got, want)
	}
}

func TestContactsWithoutPBR(t *testing.T) {
	m := new(memory).add(ADN.Path(), "FF*15", "41 028121 FF*9 FF01", "E1 FF*14").add(lookup(t, "EF.EXT1").Path(), "02 0143 FF*10")
	contacts, err := ReadContacts(m, PhoneBook.Path())
	if want := []Contact{{Part: 1, Record: 2, Name: "A", Number: "1234"}}; !reflect.DeepEqual(contacts, want) {
		t.Errorf("got %+v, want %+v", contacts, want)
	}
	if err == nil || !strings.Contains(err.Error(), "record 3 of EF.ADN: name") {
		t.Errorf("got %v, want the fault of record 3", err)
	}
	if got, _ := plan(t, m, Contact{Name: "B"}); got != "6F3A 1 42" {
		t.Error(got)
	}
	if _, _, err := PlanContact(m, PhoneBook.Path(), Contact{Name: "C"}); !errors.Is(err, ErrFull) {
		t.Errorf("got %v, want ErrFull", err)
	}
	if _, err := ReadContacts(m, LocalPhoneBook.Path()); !errors.Is(err, apdu.ErrFileNotFound) {
		t.Errorf("got %v, want ErrFileNotFound", err)
	}
}

func TestEmptyPhoneBookTakesTwoReads(t *testing.T) {
	m := fullBook()
	if contacts, err := ReadContacts(m, PhoneBook.Path()); len(contacts) != 0 || err != nil || m.reads != 2 {
		t.Errorf("got %v, %v in %d reads", contacts, err, m.reads)
	}
}

func TestLinkErrorAtEveryRead(t *testing.T) {
	m := fullBook()
	plan(t, m, ann)
	for name, run := range map[string]func() (int, error){
		"read": func() (int, error) { c, err := ReadContacts(m, PhoneBook.Path()); return len(c), err },
		"add": func() (int, error) {
			w, _, err := PlanContact(m, PhoneBook.Path(), Contact{Name: "B"})
			return len(w), err
		},
		"drop": func() (int, error) {
			w, _, err := PlanContact(m, PhoneBook.Path(), Contact{Record: 1})
			return len(w), err
		},
	} {
		for m.failAt = 1; ; m.failAt++ {
			m.reads = 0
			n, err := run()
			if m.reads < m.failAt {
				break
			}
			if n != 0 || !errors.Is(err, errLink) {
				t.Errorf("%s, failing at read %d: %d results, %v", name, m.failAt, n, err)
			}
		}
	}
}

func FuzzPhoneBook(f *testing.F) {
	f.Add(uint8(0), uint8(0), []byte{0xFF}, uint8(1))
	f.Add(uint8(5), uint8(0), unhex("A805C0034F3A01 A904C4024F11"), uint8(0))
	f.Add(uint8(6), uint8(0), []byte{9, 9}, uint8(1))
	f.Fuzz(func(t *testing.T, file, record uint8, data []byte, at uint8) {
		m := fullBook()
		plan(t, m, ann)
		paths := slices.SortedFunc(maps.Keys(m.files), func(a, b apdu.Path) int { return int(a.ID()) - int(b.ID()) })
		records := m.files[paths[int(file)%len(paths)]]
		records[int(record)%len(records)] = data
		ReadContacts(m, PhoneBook.Path())
		writes, _, _ := PlanContact(m, PhoneBook.Path(), Contact{Record: int(at % 4), Name: "B", Groups: []string{"X"}, OtherNumbers: ann.OtherNumbers})
		for _, w := range writes {
			if old, err := m.Read(w.File, w.Record); err != nil || len(old) != len(w.Data) || bytes.Equal(old, w.Data) {
				t.Fatalf("%v over %X, %v", w, old, err)
			}
			m.apply([]Update{w})
		}
	})
}

func TestContactsInRecordsThatAreTooSmall(t *testing.T) {
	for file := range fullBook().files {
		for size := range 3 {
			m := fullBook()
			plan(t, m, ann)
			for i, record := range m.files[file] {
				m.files[file][i] = record[:min(size, len(record)):min(size, len(record))]
			}
			ReadContacts(m, PhoneBook.Path())
			writes, _, _ := PlanContact(m, PhoneBook.Path(), Contact{Record: 1, Name: "Bob", Emails: []string{"c"}, Groups: []string{"A"}})
			for _, w := range writes {
				if had := m.files[w.File][max(w.Record, 1)-1]; len(w.Data) != len(had) {
					t.Errorf("%v: %d bytes are written over %d", w.File, len(w.Data), len(had))
				}
			}
		}
	}
}
