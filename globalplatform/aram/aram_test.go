package aram_test

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/globalplatform/aram"
	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/virtual"
)

var h = testkit.Hex

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func rule(n byte) aram.Rule { return aram.CarrierPrivileges(bytes.Repeat([]byte{n}, 20)) }

// A card notes the commands to a virtual card. replace may give another for one, or an answer.
type card struct {
	conn    *reader.Conn
	sent    []string
	replace func(command string) (other, answer string)
}

func newCard() *card { return &card{conn: virtual.New(virtual.Options{}).Connect()} }

func (c *card) Transmit(ctx context.Context, cmd apdu.Command) (apdu.Response, error) {
	command := fmt.Sprintf("%X", must(cmd.MarshalBinary()))
	if c.sent = append(c.sent, command); c.replace != nil {
		if other, answer := c.replace(command); answer != "" {
			return apdu.ParseResponse(h(answer))
		} else if other != "" {
			cmd = must(apdu.ParseCommand(h(other)))
		}
	}
	return c.conn.Transmit(ctx, cmd)
}

func (c *card) has(t *testing.T, want ...aram.Rule) {
	t.Helper()
	if got := must(aram.List(t.Context(), c.conn)); len(got) != len(want) || !aram.Compare(got, want).IsZero() {
		t.Errorf("the card has %v, want %v", got, want)
	}
}

func TestTheRuleOfTheCorpus(t *testing.T) {
	var corpus struct {
		Select, Store string
		GetAll        string `json:"get_all"`
		Rule          struct{ SHA1 string }
	}
	if err := json.Unmarshal(must(os.ReadFile(testkit.Data(t, "aram.json"))), &corpus); err != nil {
		t.Fatal(err)
	}
	c := newCard()
	must(aram.Add(t.Context(), c, must(aram.Text{Hash: corpus.Rule.SHA1}.Rule())))
	if want := []string{corpus.Select, corpus.GetAll, corpus.Store, corpus.GetAll}; !slices.Equal(c.sent[:4], want) {
		t.Errorf("sent %q", c.sent)
	}
	c.has(t, aram.CarrierPrivileges(h(corpus.Rule.SHA1)))
}

func TestAddReplaceRemove(t *testing.T) {
	ctx, c := t.Context(), newCard()
	var rules []aram.Rule
	for n := range byte(20) { // which take several responses
		rules = append(rules, rule(n))
	}
	must(aram.Add(ctx, c, rules...))
	c.has(t, rules...)

	c.sent = nil
	if change := must(aram.Add(ctx, c, rule(3))); !change.IsZero() || strings.Contains(strings.Join(c.sent, " "), "80E2") {
		t.Errorf("a second time: %v, after %q", change, c.sent)
	}
	rules[3].APDU = aram.Never
	if change := must(aram.Add(ctx, c, rules[3])); len(change.Added) != 1 || len(change.Removed) != 1 {
		t.Errorf("replace: %v", change)
	}
	must(aram.Remove(ctx, c, rule(0).Equal))
	c.has(t, rules[1:]...)
}

func TestARemovalThatTakesOtherRules(t *testing.T) {
	c := newCard()
	must(aram.Add(t.Context(), c, rule(1), rule(2)))
	c.replace = func(command string) (string, string) {
		if strings.HasPrefix(command[min(10, len(command)):], "F1") {
			return "80E2900002F100", ""
		}
		return "", ""
	}
	must(aram.Remove(t.Context(), c, rule(1).Equal))
	c.has(t, rule(2))
}

func TestAFailedChangeIsUndone(t *testing.T) {
	changed := rule(1)
	changed.APDU = aram.Never
	for answer, want := range map[string]error{"9000": aram.ErrNotStored, "6A84": apdu.ErrNoSpace, "6982": apdu.ErrSecurity} {
		c := newCard()
		must(aram.Add(t.Context(), c, rule(1)))
		c.replace = func(command string) (string, string) {
			if strings.Contains(command, "D00100") {
				return "", answer
			}
			return "", ""
		}
		if _, err := aram.Add(t.Context(), c, changed); !errors.Is(err, want) {
			t.Errorf("%s: %v", answer, err)
		}
		c.has(t, rule(1))
	}
}

func TestOddAnswers(t *testing.T) {
	for want, answers := range map[string][3]string{ // to SELECT, GET DATA [All] and [Next]
		"has no ARA-M":     {"6A82"},
		"[] <nil>":         {"9000", "6A88"},
		"start with FF40":  {"9000", "E2009000"},
		"the limit":        {"9000", "FF40837FFFFF9000"},
		"length says":      {"9000", "FF4010E29000", "9000"},
		"after 4 of 19":    {"9000", "FF4010E29000", "6985"},
		"rule 1: it is no": {"9000", "FF4002E2009000"},
	} {
		c := newCard()
		c.replace = func(string) (string, string) { return "", answers[len(c.sent)-1] }
		if got := fmt.Sprint(aram.List(t.Context(), c)); !strings.Contains(got, want) {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestText(t *testing.T) {
	hash := strings.Repeat("AB", 32)
	for want, text := range map[string]aram.Text{
		"FF400D E20B E1044F00C100 E303D00101":                                 {Hash: "any", AID: "any"},
		"FF4017 E215 E104C000C100 E30DD008 00B00000FFFF0000 D10100":           {Hash: "ANY", AID: "default", APDU: "00B00000 FFFF0000", NFC: "never"},
		"FF4037 E235 E127C120" + hash + "CA03612E62 E30ADB080000000000000002": {Hash: hash, Package: "a.b", AID: "none", APDU: "none", Permissions: "0000000000000002"},
	} {
		r := must(text.Rule())
		if got := aram.Encode([]aram.Rule{r}); !bytes.Equal(got, h(want)) || !must(r.Text().Rule()).Equal(r) || !must(aram.Decode(got))[0].Equal(r) {
			t.Errorf("%v is %X", r, got)
		}
	}
	for _, text := range []aram.Text{
		{}, {Hash: "ABCD"}, {Hash: hash, AID: "A0"}, {Hash: hash, APDU: "00B0"}, {Hash: hash, NFC: "yes"}, {Hash: hash, Permissions: "01"},
		{Hash: "any", Package: "a.b"}, {Hash: hash, Package: "a\x1bb"}, {Hash: hash, APDU: strings.Repeat("00", 240)},
	} {
		if r, err := text.Rule(); !errors.Is(err, apdu.ErrArgument) {
			t.Errorf("%+v gives %v, %v", text, r, err)
		}
	}
	if c := newCard(); !errors.Is(second(aram.Add(t.Context(), c, aram.Rule{})), apdu.ErrArgument) || c.sent != nil {
		t.Errorf("a faulty rule: sent %q", c.sent)
	}
}

func second[T any](_ T, err error) error { return err }

const strangeRule = "FF4011 E20F E105 4F00 DA0107 E306 D00101 D50109"

func TestUnknownObjectsAreKept(t *testing.T) {
	if got := aram.Encode(must(aram.Decode(h(strangeRule)))); !bytes.Equal(got, h(strangeRule)) {
		t.Errorf("%X", got)
	}
}

func FuzzDecode(f *testing.F) {
	f.Add(aram.Encode([]aram.Rule{rule(1), rule(2)}))
	f.Add(h(strangeRule))
	f.Add([]byte("any,a.b,default,00B00000FFFF0000,never,none"))
	f.Fuzz(func(t *testing.T, b []byte) {
		rules, _ := aram.Decode(b)
		if w := strings.Split(string(b), ","); len(w) == 6 {
			if r, err := (aram.Text{Hash: w[0], Package: w[1], AID: w[2], APDU: w[3], NFC: w[4], Permissions: w[5]}).Rule(); err == nil {
				rules = append(rules, r)
			}
		}
		if again, err := aram.Decode(aram.Encode(rules)); err != nil || !slices.EqualFunc(again, rules, aram.Rule.Equal) {
			t.Errorf("%v reads back as %v, %v", rules, again, err)
		}
	})
}
