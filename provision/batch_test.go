package provision_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/provision"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
	"github.com/uicc/uicc/virtual"
)

const (
	rowKeys       = "keys: {k: ${ki}, opc: " + testOPc + "}"
	listedProfile = "files: {EF.IMSI: ${imsi}, EF.SPN: Example}\n" + rowKeys
	blankProfile  = "files: {EF.ICCID: ${iccid}, EF.IMSI: ${imsi}, EF.SPN: Example}\n" + rowKeys
)

// The values of subscriber n, from 1.
func iccidOf(n int) string { return fmt.Sprintf("89001010%011d", n) }
func imsiOf(n int) string  { return fmt.Sprintf("00101%010d", n) }
func keyOf(n int) string   { return fmt.Sprintf("AB%030d", n) }
func admOf(n int) string   { return fmt.Sprintf("7%07d", n) }

// subscribers returns a CSV file of n rows with some of iccid, imsi, ki and adm.
func subscribers(n int, columns ...string) string {
	var csv strings.Builder
	csv.WriteString(strings.Join(columns, ",") + "\n")
	cell := map[string]func(int) string{"iccid": iccidOf, "imsi": imsiOf, "ki": keyOf, "adm": admOf}
	for i := 1; i <= n; i++ {
		for j, name := range columns {
			csv.WriteString(cell[name](i) + map[bool]string{true: "\n", false: ","}[j == len(columns)-1])
		}
	}
	return csv.String()
}

// blankImage is a card whose ICCID can be written.
func blankImage() *cardimage.Image {
	img := newCard().Image()
	fileOf(img, "EF.ICCID").FCP = nil
	return img
}

// listedCard returns the card of subscriber n as a vendor sends it.
func listedCard(n int) *virtual.Card {
	img := newCard().Image()
	fileOf(img, "EF.ICCID").Data = must(ef.ICCID.Encode(iccidOf(n), nil))
	img.PINs = slices.DeleteFunc(img.PINs, func(p cardimage.PIN) bool { return p.Key == apdu.ADM1 })
	img.PINs = append(img.PINs, cardimage.PIN{Key: apdu.ADM1, Value: cardimage.NewSecret([]byte(admOf(n)))})
	return load(img)
}

func feed(cards ...*virtual.Card) provision.Feed {
	return func(context.Context) (*reader.Conn, error) {
		if len(cards) == 0 {
			return nil, io.EOF
		}
		conn := insert(cards[0])
		cards = cards[1:]
		return conn, nil
	}
}

func results(b *provision.Batch) string {
	var csv strings.Builder
	if err := b.WriteResults(&csv); err != nil {
		panic(err)
	}
	return csv.String()
}

func readText(name string) string { return string(must(os.ReadFile(name))) }

func writeText(name, text string) {
	if err := os.WriteFile(name, []byte(text), 0o600); err != nil {
		panic(err)
	}
}

// checkBox checks that n cards are subscribers 1 to n, once each.
func checkBox(t testing.TB, cards []*virtual.Card, iccids bool) {
	t.Helper()
	seen := map[int]bool{}
	for i, card := range cards {
		info := must(usim.New(insert(card)).Info(ctx))
		var n int
		if _, err := fmt.Sscanf(info.IMSI, "00101%d", &n); err != nil || n < 1 || n > len(cards) || seen[n] {
			t.Fatalf("card %d has the IMSI %s, after %v", i, info.IMSI, seen)
		}
		if seen[n] = true; iccids && info.ICCID != iccidOf(n) || info.SPN != "Example" || !attaches(card, ef.USIM, keyOf(n), testOPc) {
			t.Fatalf("card %d has the IMSI %s with the ICCID %s, the name %q or the wrong key", i, info.IMSI, info.ICCID, info.SPN)
		}
	}
}

func runBatch(t testing.TB, p *provision.Profile, rows *provision.Table, journal string, opts provision.Options, feeds ...provision.Feed) (failures []error, err error) {
	t.Helper()
	batch := must(provision.OpenBatch(p, rows, journal, opts))
	defer batch.Close()
	err = batch.Run(ctx, func(_ provision.CardReport, err error) {
		if err != nil {
			failures = append(failures, err)
		}
	}, feeds...)
	return failures, err
}

// The process dies in every exchange of a card, before and after the card acts. The
// journal is written only between exchanges, so that is every step. The run that
// follows sees the other card first.
func TestStopABatchAtEveryStep(t *testing.T) {
	sameIMSI := blankImage()
	fileOf(sameIMSI, "EF.IMSI").Data = must(ef.IMSI.Encode(imsiOf(1), nil))
	twins := func(img *cardimage.Image) func(int) *virtual.Card {
		return func(int) *virtual.Card { return load(img) }
	}
	for name, c := range map[string]struct {
		profile string
		columns []string
		card    func(n int) *virtual.Card
	}{
		"listed by ICCID":           {listedProfile, []string{"iccid", "imsi", "ki", "adm"}, listedCard},
		"alike, and given an ICCID": {blankProfile, []string{"iccid", "imsi", "ki"}, twins(blankImage())},
		"alike, with a row's IMSI":  {listedProfile, []string{"imsi", "ki"}, twins(sameIMSI)},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			p, rows, dir := profile(c.profile), table(subscribers(2, c.columns...)), t.TempDir()
			for n := 0; ; n++ {
				journal := filepath.Join(dir, fmt.Sprint(n))
				first, second := c.card(1), c.card(2)
				var atDeath string
				s := &slot{Card: first, pullAt: n/2 + 1, pullAfter: n%2 == 1, onPull: func() { atDeath = readText(journal) }}
				batch := must(provision.OpenBatch(p, rows, journal, admin))
				_, err := batch.Provision(ctx, s.conn())
				if batch.Close(); err == nil && !s.pulled() {
					t.Logf("%d steps", n)
					return
				}
				if n%3 > 0 { // or else only the card was pulled
					writeText(journal, atDeath+[]string{"", `{"event":"bind","ims`}[n%3-1])
				}
				if failures, err := runBatch(t, p, rows, journal, admin, feed(second, second, first)); err != nil || failures != nil {
					t.Fatalf("step %d: %v, %v", n, err, failures)
				}
				checkBox(t, []*virtual.Card{first, second}, c.columns[0] == "iccid")
			}
		})
	}
}

func TestListedICCIDOnTwoCards(t *testing.T) {
	p, rows, dir := profile(listedProfile), table(subscribers(1, "iccid", "imsi", "ki", "adm")), t.TempDir()
	for writes := 1; writes <= 5; writes++ {
		batch := must(provision.OpenBatch(p, rows, filepath.Join(dir, fmt.Sprint(writes)), provision.Options{}))
		s, twin := &slot{Card: listedCard(1), pullAfter: true}, listedCard(1)
		s.tamper = func([]byte) []byte {
			if s.writes == writes {
				s.pullAt = s.exchanges
			}
			return nil
		}
		_, _ = batch.Provision(ctx, s.conn())
		_, twinErr := batch.Provision(ctx, insert(twin))
		_, firstErr := batch.Provision(ctx, insert(s.Card))
		winner, loser := s.Card, twin
		if writes == 1 { // the first card had only the mark
			winner, loser, twinErr, firstErr = twin, s.Card, firstErr, twinErr
		}
		if checkBox(t, []*virtual.Card{winner}, true); firstErr != nil || !errors.Is(twinErr, provision.ErrRowTaken) ||
			attaches(loser, ef.USIM, keyOf(1), testOPc) || bytesOf(loser, "EF.IMSI") == bytesOf(winner, "EF.IMSI") {
			t.Errorf("after %d writes: %v; %v", writes, firstErr, twinErr)
		}
		if _, err := batch.Provision(ctx, insert(listedCard(2))); !errors.Is(err, provision.ErrNoRow) {
			t.Errorf("a card that is not listed: %v", err)
		}
		batch.Close()
	}
}

func TestOnlyAnICCIDIsHandedOut(t *testing.T) {
	cards := []*virtual.Card{load(blankImage()), load(blankImage())}
	failures, err := runBatch(t, profile("files: {EF.ICCID: ${iccid}}"), table(subscribers(3, "iccid")),
		filepath.Join(t.TempDir(), "journal"), admin, feed(cards[0], cards[0], cards[1]))
	if got := bytesOf(cards[0], "EF.ICCID") + " " + bytesOf(cards[1], "EF.ICCID"); err != nil || failures != nil || got != "980001010000000000F1 980001010000000000F2" {
		t.Errorf("%s: %v, %v", got, err, failures)
	}
}

func TestBlankCardsThatHaveAllThatIsARowsOwn(t *testing.T) {
	img := newCard().Image()
	fileOf(img, "EF.IMSI").Data = must(ef.IMSI.Encode(imsiOf(1), nil))
	first, second := load(img), load(img)
	must(runBatch(t, profile("files: {EF.IMSI: ${imsi}}\n"+keysProfile), table(subscribers(3, "imsi")),
		filepath.Join(t.TempDir(), "journal"), admin, feed(first, second, first)))
	if got := bytesOf(first, "EF.IMSI") + " " + bytesOf(second, "EF.IMSI"); got != "080910100000000010 080910100000000020" {
		t.Errorf("the cards hold %s", got)
	}
}

func TestFinishedCardIsNeverWrittenAgain(t *testing.T) {
	journal, card := filepath.Join(t.TempDir(), "journal"), newCard()
	must(runBatch(t, profile(listedProfile), table(subscribers(2, "imsi", "ki")), journal, admin, feed(card)))
	edited := table(strings.Replace(subscribers(2, "imsi", "ki"), keyOf(1), keyOf(7), 1))
	if failures := must(runBatch(t, profile(listedProfile), edited, journal, admin, feed(card))); len(failures) != 1 || !errors.Is(failures[0], provision.ErrRowTaken) {
		t.Errorf("with another key in its row: %v", failures)
	}
	rest := table("imsi,ki\n" + imsiOf(2) + "," + keyOf(2))
	if failures := must(runBatch(t, profile(listedProfile), rest, journal, admin, feed(card))); len(failures) != 1 || !errors.Is(failures[0], provision.ErrNoRow) {
		t.Errorf("with its row deleted: %v", failures)
	}
	checkBox(t, []*virtual.Card{card}, false)
}

func TestAThousandCardsOnFourReaders(t *testing.T) {
	t.Parallel()
	cards := runBox(t, 1000)
	checkBox(t, cards, false)
}

// runBox provisions n cards that are all alike.
func runBox(t testing.TB, n int) []*virtual.Card {
	cards := make([]*virtual.Card, n)
	var next atomic.Int32
	box := func(context.Context) (*reader.Conn, error) {
		i := int(next.Add(1)) - 1
		if i >= n {
			return nil, io.EOF
		}
		cards[i] = newCard()
		return insert(cards[i]), nil
	}
	failures, err := runBatch(t, profile(listedProfile), table(subscribers(n, "imsi", "ki")), filepath.Join(t.TempDir(), "journal"), admin, box, box, box, box)
	if err != nil || failures != nil {
		t.Fatal(err, failures)
	}
	return cards
}

func TestWrongKeyOfOneRow(t *testing.T) {
	p, journal := profile(listedProfile), filepath.Join(t.TempDir(), "journal")
	right := subscribers(2, "iccid", "imsi", "ki", "adm")
	wrong := table(strings.Replace(right, admOf(1), "11111111", 1))
	cards := []*virtual.Card{listedCard(1), listedCard(2)}
	failures := must(runBatch(t, p, wrong, journal, provision.Options{}, feed(cards[0], cards[0], cards[1])))
	failures = append(failures, must(runBatch(t, p, wrong, journal, provision.Options{}, feed(cards[0])))...)
	if len(failures) != 3 || !errors.Is(failures[0], apdu.ErrWrongPIN) || !errors.Is(failures[2], provision.ErrRefusedBefore) || admTriesLeft(cards[0]) != 2 {
		t.Fatalf("%d tries left after %v", admTriesLeft(cards[0]), failures)
	}
	must(runBatch(t, p, wrong, journal, provision.Options{Retry: true}, feed(cards[0], cards[0])))
	failures = must(runBatch(t, p, table(right), journal, provision.Options{Retry: true}, feed(cards[0])))
	if len(failures) != 1 || !errors.Is(failures[0], usim.ErrLastTry) || admTriesLeft(cards[0]) != 1 {
		t.Fatalf("%d tries left after %v", admTriesLeft(cards[0]), failures)
	}
	must(runBatch(t, p, table(right), journal, provision.Options{Retry: true, AllowLastTry: true}, feed(cards[0])))
	checkBox(t, cards, true)
}

func TestWrongKeyAndDeathAtEveryStep(t *testing.T) {
	t.Parallel()
	p, rows, dir := profile(listedProfile), table(subscribers(1, "imsi", "ki")), t.TempDir()
	for n := 0; ; n++ {
		journal := filepath.Join(dir, fmt.Sprint(n))
		var atDeath string
		s := &slot{Card: newCard(), pullAt: n/2 + 1, pullAfter: n%2 == 1, onPull: func() { atDeath = readText(journal) }}
		batch := must(provision.OpenBatch(p, rows, journal, withADM("11111111")))
		_, _ = batch.Provision(ctx, s.conn())
		if batch.Close(); !s.pulled() {
			return
		}
		writeText(journal, atDeath)
		for range 2 {
			_, _ = runBatch(t, p, rows, journal, withADM("11111111"), feed(s.Card, s.Card))
		}
		if left := admTriesLeft(s.Card); left != 2 {
			t.Fatalf("step %d: %d tries left", n, left)
		}
	}
}

func TestWrongKeyForAWholeBox(t *testing.T) {
	sameKey := strings.NewReplacer(admOf(1), "11111111", admOf(2), "11111111", admOf(3), "11111111", admOf(4), "11111111")
	for name, csv := range map[string]string{
		"shared":        subscribers(4, "iccid", "imsi", "ki"),
		"in every row":  sameKey.Replace(subscribers(4, "iccid", "imsi", "ki", "adm")),
		"next free row": sameKey.Replace(subscribers(4, "imsi", "ki", "adm")),
	} {
		cards := []*virtual.Card{listedCard(1), listedCard(2), listedCard(3), listedCard(4)}
		journal := filepath.Join(t.TempDir(), "journal")
		for _, feeds := range [][]provision.Feed{{feed(cards[0]), feed(cards[1]), feed(cards[2])}, {feed(cards[3])}} {
			if _, err := runBatch(t, profile(listedProfile), table(csv), journal, withADM("11111111"), feeds...); (err == nil) != (name == "in every row") {
				t.Errorf("%s: the run ended with %v", name, err)
			}
		}
		spent := 0
		for _, card := range cards {
			spent += 3 - admTriesLeft(card)
		}
		if spent != 1 {
			t.Errorf("%s: %d tries were spent", name, spent)
		}
	}
}

func TestRunEndsWaitingReaders(t *testing.T) {
	empty := func(ctx context.Context) (*reader.Conn, error) {
		<-ctx.Done()
		return nil, ctx.Err()
	}
	batch := must(provision.OpenBatch(profile(listedProfile), table(subscribers(2, "imsi", "ki")), filepath.Join(t.TempDir(), "journal"), admin))
	defer batch.Close()
	interrupted, cancel := context.WithCancel(ctx)
	defer cancel()
	if err := batch.Run(interrupted, func(provision.CardReport, error) { cancel() }, empty, feed(newCard())); !errors.Is(err, context.Canceled) {
		t.Errorf("interrupted: %v", err)
	}
	synctest.Test(t, func(t *testing.T) {
		unplugged := func(context.Context) (*reader.Conn, error) { return nil, reader.ErrClosed }
		last := func(context.Context) (*reader.Conn, error) {
			synctest.Wait() // until one reader has failed and the other waits
			return insert(newCard()), nil
		}
		if err := batch.Run(ctx, nil, empty, unplugged, last); !errors.Is(err, reader.ErrClosed) || batch.Left() != 0 {
			t.Errorf("%d left: %v", batch.Left(), err)
		}
	})
}

// unclosable is a reader whose Close fails.
type unclosable struct{ *virtual.Card }

var errUnclosable = errors.New("the reader does not close")

func (unclosable) Close() error { return errUnclosable }

func TestRunKeepsTheErrorOfClose(t *testing.T) {
	for name, opts := range map[string]provision.Options{"done": admin, "failed": {}} {
		batch := must(provision.OpenBatch(profile(listedProfile), table(subscribers(1, "imsi", "ki")), newJournal(t), opts))
		defer batch.Close()
		cards := feed(newCard())
		var reported error
		err := batch.Run(ctx, func(_ provision.CardReport, err error) { reported = err }, func(ctx context.Context) (*reader.Conn, error) {
			if _, err := cards(ctx); err != nil {
				return nil, err
			}
			return reader.New(unclosable{newCard()}), nil
		})
		if !errors.Is(errors.Join(reported, err), errUnclosable) || (reported == nil) != (name == "done") {
			t.Errorf("%s: reported %v, returned %v", name, reported, err)
		}
	}
}

func TestCheckAgainstTable(t *testing.T) {
	for _, c := range []struct{ files, csv, want string }{
		{"{EF.IMSI: ${imsi}, EF.SPN: ${nmae}}", "imsi,name\n001010000000001,x", "line 2: the table has no column for ${nmae}; did you mean name?"},
		{"{EF.IMSI: ${imsi}, EF.SPN: ${name}}", "imsi,name\n001010000000001,", "row 2, column name: the value is empty"},
		{"{EF.IMSI: ${imsi}, EF.SPN: ${name}}", "imsi,name\n001010000000001,\"a\nb\"", "row 2, column name: the value has a line break"},
		{"{EF.IMSI: ${imsi}, EF.SPN: {name: ${name}}}", "imsi,name\n001010000000001,Seventeen letters", "row 2, column name: profile line 2: EF.SPN: name: it takes 17"},
		{"{EF.IMSI: ${imsi}, EF.FPLMN: [${net}]}", "imsi,net\n001010000000001,x", "row 2, column net: profile line 2: EF.FPLMN"},
		{"{EF.IMSI: '00101${msin}'}", "msin\n0000000001\n0000000001", "row 3, column msin: EF.IMSI is a duplicate of row 2"},
		{"{EF.IMSI: 001010000000001}", subscribers(2, "iccid"), "the same on every card"},
		{"{EF.SPN: x}", "iccid\n8988211000000467343\n898821100000046734", "row 2, column iccid: a duplicate of row 3, but for the check digit"},
		{"{EF.SPN: ${spn}}", "spn\nx", "nothing tells the cards apart"},
		{"{EF.SPN: ${spn}}", "iccid,spn\n,x", "row 2, column iccid: the value is empty"},
	} {
		wantError(t, profile("files: "+c.files).Check(table(c.csv)), c.want)
	}
}
