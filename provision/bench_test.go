package provision_test

import (
	"fmt"
	"runtime"
	"strings"
	"testing"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/internal/testrig/pcscdtest"
	"github.com/uicc/uicc/internal/testrig/testkit"
	"github.com/uicc/uicc/provision"
	"github.com/uicc/uicc/reader"
	"github.com/uicc/uicc/reader/pcsc"
	"github.com/uicc/uicc/virtual"
)

func reportWire(b *testing.B, s *slot) {
	b.ReportMetric(float64(s.exchanges), "exchanges/op")
	b.ReportMetric(float64(s.bytes), "wire-B/op")
}

func BenchmarkDump(b *testing.B) {
	for _, name := range testkit.Cards() {
		b.Run(name, func(b *testing.B) {
			card := load(corpusImage(b, name))
			opts := provision.Options{PINs: map[apdu.KeyRef]apdu.PIN{apdu.PIN1: must(apdu.ParsePIN(virtual.TestPIN1))}}
			var s *slot
			b.ReportAllocs()
			for b.Loop() {
				s = &slot{Card: card}
				must(provision.Dump(ctx, s.conn(), opts))
			}
			reportWire(b, s)
		})
	}
}

func BenchmarkDumpThroughPCSC(b *testing.B) {
	pcscdtest.Bench(b, func(b *testing.B, d *pcscdtest.Daemon) {
		source := corpusImage(b, "sysmoisim-sja2")
		d.Insert(b, 0, load(source).Connect())
		var wire slot
		var dump *cardimage.Image
		for b.Loop() {
			conn := must(pcsc.Open(ctx, d.Reader(0), pcsc.Options{}))
			wire = slot{}
			conn.Observe(func(e reader.Event) {
				wire.exchanges++
				wire.bytes += len(e.Command) + len(e.Reply)
			})
			dump = must(provision.Dump(ctx, conn, admin))
			conn.Close()
		}
		checkDump(b, source, dump)
		reportWire(b, &wire)
	})
}

// BenchmarkApply gives a sysmoISIM-SJA2 an IMSI, a name and keys.
func BenchmarkApply(b *testing.B) {
	var subscriber [2]*provision.Profile
	for i := range subscriber {
		subscriber[i] = must(profile("files: {EF.IMSI: ${imsi}, EF.SPN: ${spn}}\n" + rowKeys).With(
			map[string]string{"imsi": imsiOf(i), "spn": fmt.Sprint("Network ", i), "ki": keyOf(i)}))
	}
	for step, name := range []string{"unchanged", "changed"} {
		b.Run(name, func(b *testing.B) {
			card := load(corpusImage(b, "sysmoisim-sja2"))
			must(provision.Apply(ctx, insert(card), subscriber[0], admin))
			var s *slot
			b.ReportAllocs()
			for i := step; b.Loop(); i += step {
				s = &slot{Card: card}
				must(provision.Apply(ctx, s.conn(), subscriber[i%2], admin))
			}
			reportWire(b, s)
		})
	}
}

// BenchmarkBatch includes making the cards, and syncing the journal and backups.
func BenchmarkBatch(b *testing.B) {
	for _, n := range []int{1000, 10_000} {
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			for b.Loop() {
				cards := runBox(b, n)
				b.StopTimer()
				checkBox(b, cards, false)
				b.StartTimer()
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*n), "ns/card")
		})
	}
}

// vendorCSV has the columns of a card vendor's file.
func vendorCSV(rows int) string {
	var csv strings.Builder
	csv.WriteString("IMSI,ICCID,MSISDN,ACC,PIN1,PUK1,PIN2,PUK2,Ki,OPC,ADM1,KIC1,KID1,KIK1\r\n")
	for n := range rows {
		fmt.Fprintf(&csv, "%s,%s1,1555%07d,0001,1234,12345678,4321,87654321,%s,%s,%s,%[5]s,%[5]s,%[5]s\r\n", imsiOf(n), iccidOf(n), n, keyOf(n), testOPc, admOf(n))
	}
	return csv.String()
}

// BenchmarkReadTable loads 100,000 rows. B/op is all that is allocated, so the peak
// is below it.
func BenchmarkReadTable(b *testing.B) {
	csv := vendorCSV(100_000)
	b.SetBytes(int64(len(csv)))
	b.ReportAllocs()
	for b.Loop() {
		table(csv)
	}
}

func BenchmarkCheck(b *testing.B) {
	p, rows := profile(listedProfile), table(vendorCSV(100_000))
	for b.Loop() {
		if err := p.Check(rows); err != nil {
			b.Fatal(err)
		}
	}
}

func TestLargeTableStaysSmall(t *testing.T) {
	csv := vendorCSV(100_000)
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	rows := table(csv)
	runtime.ReadMemStats(&after)
	if allocated := after.TotalAlloc - before.TotalAlloc; rows.Len() != 100_000 || allocated > 100e6 {
		t.Errorf("%d rows took %d bytes", rows.Len(), allocated)
	}
}
