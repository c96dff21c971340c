package provision_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/uicc/uicc/provision"
)

func readTable(text string) (*provision.Table, error) {
	return provision.ReadTable(strings.NewReader(text), provision.ReadOptions{})
}

// valuesOf lists some columns of every row, after the row's number.
func valuesOf(t *provision.Table, columns ...string) string {
	var rows []string
	for row := range t.Rows() {
		cells := []string{fmt.Sprint(row.Number())}
		for _, name := range columns {
			cells = append(cells, row.Value(name))
		}
		rows = append(rows, strings.Join(cells, " "))
	}
	return strings.Join(rows, "; ")
}

func wantWarnings(t *testing.T, got []string, parts ...string) {
	t.Helper()
	if !slices.EqualFunc(got, parts, strings.Contains) {
		t.Errorf("got warnings %q, want %q", got, parts)
	}
}

func TestCommentsAreSkipped(t *testing.T) {
	a, b := imsiOf(1), imsiOf(2)
	for _, c := range []struct{ csv, want string }{
		{"name,imsi\n#old," + a + "\nnew," + b, "3 " + b},
		{"imsi,name\n  #" + a + ",old\n" + b + ",new", "3 " + b},
		{"name,imsi\n# say,\"when\nnew," + b, "3 " + b},
		{"name,imsi\n\"#see, below\",\n####\nnew," + b, "4 " + b},
		{"name,imsi\n\"#old\"," + a + "\nnew," + b, "3 " + b},
		{"name,imsi\n\"#1\"," + a, "2 " + a},
		{"name\tmore\timsi\n\t#1\t" + a, "2 " + a},
		{"#" + a + "\n# was: iccid,imsi,ki\nimsi\n" + b, "4 " + b},
		{strings.Repeat("# a long preface\n", 150) + "imsi\n" + a, "152 " + a},
		{"#,imsi\n1," + a, "2 " + a},
	} {
		if rows, err := readTable(c.csv); err != nil || valuesOf(rows, "imsi") != c.want || rows.Warnings() != nil {
			t.Errorf("%.60q: %v, %v", c.csv, rows, err)
		}
	}
	for _, lost := range []string{"#N/A", "#######"} {
		_, err := readTable("imsi,name\n" + lost + ",x\n" + a + ",y")
		wantError(t, err, "row 2, column imsi")
	}
	wantWarnings(t, table("label,imsi\n#1,"+a+"\nx,"+b).Warnings(), "row 2 starts with #")
}

func TestUserDBOfSrsRAN(t *testing.T) {
	const preface = "#\n# Columns: \"Name,Auth,IMSI,Key,OP_Type,OP/OPc,AMF,SQN,QCI,IP_alloc\"\n# Key: the phone's, in hex\n"
	line := func(n int, auth, opType, op string) string {
		return fmt.Sprintf("ue%d,%s,%s,%s,%s,%s,8000,000000001234,7,dynamic\n", n, auth, imsiOf(n), keyOf(n), opType, op)
	}
	cards := line(1, "mil", "opc", testOPc) + line(2, "xor", "op", testOP)
	for first, above := range map[int]string{1: "", 2: "Name,Auth,IMSI,Key,OP_Type,OP/OPc,AMF,SQN,QCI,IP_alloc\n", 4: preface} {
		rows := table(above + cards)
		want := fmt.Sprintf("%d %s %s %s ; %d %s %s  %s", first, imsiOf(1), keyOf(1), testOPc, first+1, imsiOf(2), keyOf(2), testOP)
		if got := valuesOf(rows, "imsi", "ki", "opc", "op"); got != want {
			t.Errorf("below %q: %s", above, got)
		}
		wantWarnings(t, rows.Warnings(), "column auth: the network is to use xor")
	}
	if got := table(line(1, "mil", "op", testOP)).Columns(); slices.Contains(got, "opc") {
		t.Errorf("a list with OP alone has the columns %q", got)
	}
	// A card with a cell like a heading is no header, whose cells would be printed.
	_, err := readTable(strings.ReplaceAll(cards, ",7,dynamic", ""))
	wantError(t, err, "no header")
}

func TestDeliveryFile(t *testing.T) {
	delivery := "*HEADER DESCRIPTION\n*********\nCustomer : Example, Ltd\nQuantity : 2\nTransport_key: 000\n*INPUT VARIABLES\nVar_In:\n" +
		"ICCID: " + iccidOf(1) + "\nIMSI: " + imsiOf(1) + "\n*OUTPUT VARIABLES\nVar_Out: ICCID/IMSI/KI/Code ADM\n" +
		iccidOf(1) + "F " + imsiOf(1) + " " + keyOf(1) + " 11\n" + iccidOf(2) + "F " + imsiOf(2) + " " + keyOf(2) + " 22\n\n*END\n"
	with := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(delivery) }
	want := fmt.Sprintf("12 %s %s %s 11; 13 %s %s %s 22", iccidOf(1), imsiOf(1), keyOf(1), iccidOf(2), imsiOf(2), keyOf(2))
	for name, c := range map[string]struct {
		text     string
		warnings []string
	}{
		"spaces":        {text: delivery},
		"aligned":       {text: with("F ", "F \t  ", "\n", " \r\n")},
		"tabs":          {text: with("F ", "F\t", " AB", "\tAB")},
		"commas":        {text: with("F ", "F,", " AB", ",AB", " 11", ",11", " 22", ",22")},
		"spelling":      {text: with("Var_Out: ICCID/", "var out :ICC / ")},
		"Ser_nb":        {with("ICCID/", "Ser_nb/"), []string{"column sernb holds ICCIDs"}},
		"cut short":     {with(": 2", ": 3"), []string{"a quantity of 3, and lists 2"}},
		"transport key": {with("key: 000", "key: 001"), []string{"probably encrypted"}},
	} {
		rows, err := readTable(c.text)
		if err != nil || valuesOf(rows, "iccid", "imsi", "ki", "codeadm") != want {
			t.Errorf("%s: %v, %v", name, rows, err)
			continue
		}
		wantWarnings(t, rows.Warnings(), c.warnings...)
	}
	for text, want := range map[string]string{
		with(" 22", ""):                    "row 13, column codeadm: the row ends before",
		with(" 22", " 2 2"):                "row 13, column E: a value without a heading",
		with("ICCID/IMSI/KI/Code ADM", ""): "row 11: no column is named",
		with("*END", "Var_Out: KI/IMSI"):   "row 15",
	} {
		_, err := readTable(text)
		wantError(t, err, want)
	}
}

func TestICCIDsUnderAnyHeading(t *testing.T) {
	below := "\n" + iccidOf(1) + "," + imsiOf(1) + "\n" + iccidOf(2) + "F," + imsiOf(2)
	for _, heading := range []string{"Serial Number", "卡号", ""} {
		if got := valuesOf(table(heading+",imsi"+below), "iccid"); got != "2 "+iccidOf(1)+"; 3 "+iccidOf(2) {
			t.Errorf("under %q: %s", heading, got)
		}
	}
	if got := valuesOf(table("Serial,imsi"+below), "serial"); got != "2 "+iccidOf(1)+"; 3 "+iccidOf(2)+"F" {
		t.Errorf("under its own name: %s", got)
	}
	for csv, want := range map[string]string{
		"MSISDN,imsi" + below:                             "column msisdn: this column holds ICCIDs",
		"a,b,pin\n" + iccidOf(1) + "," + iccidOf(2) + ",": "column b: this column and column a both hold ICCIDs",
		"Serial,imsi" + below + "\n17," + imsiOf(3):       "row 4, column iccid: an ICCID has 18 to 20 digits",
		"Serial,imsi\n8.90010E+18," + imsiOf(1):           "row 2, column serial: a spreadsheet turned",
	} {
		_, err := readTable(csv)
		wantError(t, err, want)
	}
	if got := table("Serial,imsi\n17," + imsiOf(1)).Columns(); slices.Contains(got, "iccid") {
		t.Errorf("a running number gives the columns %q", got)
	}
}

func TestOnlyPublicColumnsAreShown(t *testing.T) {
	rows := table("imsi,Name,SIM PIN,Geheimzahl,Code ADM,label,empty\n" + imsiOf(1) + ",Ann,4711,4712,letmein," + testK + ",")
	for row := range rows.Rows() {
		if got := strings.Join(row.Masked(), "|"); got != imsiOf(1)+"|Ann|********|********|********|********|" {
			t.Errorf("shown as %s", got)
		}
		if printed := fmt.Sprintf("%v %+v %#v %s", row, rows, *rows, must(row.MarshalJSON())); strings.Contains(printed, "letmein") {
			t.Errorf("printed as %s", printed)
		}
	}
}

func TestTooManyColumns(t *testing.T) {
	for _, form := range []struct{ start, separator string }{{"imsi", ","}, {"Var_Out: IMSI", "/"}} {
		header, row := form.start, imsiOf(1)
		for i := range 1023 {
			header, row = fmt.Sprint(header, form.separator, "c", i), row+",x"
		}
		if _, err := readTable(header + "\n" + row); err != nil {
			t.Errorf("1,024 columns: %v", err)
		}
		_, err := readTable(header + form.separator + "more\n" + row + ",x")
		wantError(t, err, "row 1: more than 1024 columns")
	}
}
