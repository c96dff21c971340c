package findings

import (
	"slices"
	"strings"
	"sync"

	"github.com/uicc/uicc/usim/ef"
)

// A requirement says when a card must have a file.
type requirement struct {
	file *ef.Entry
	app  *ef.Entry // whose service table counts, and without which nothing is required
	when condition
}

// A condition is about a service table. The zero condition always holds.
type condition struct {
	all    []int // each is on
	any    []int // one is on
	unless int   // is off
}

func on(services ...int) condition    { return condition{all: services} }
func oneOf(services ...int) condition { return condition{any: services} }

func (r requirement) isOptional() bool { return r.when.all != nil || r.when.any != nil }

func (r requirement) table() ef.Transparent[ef.Services] {
	if r.app == ef.ISIM {
		return ef.IST
	}
	return ef.UST
}

// A row gives the files, with spaces between their names, that a condition requires.
type row struct {
	when  condition
	files string
}

// usimFiles follows the sentence that opens each file's clause in TS 31.102, 4.2 to 4.6. It
// leaves out the files that depend on the service table of a directory, such as EF.PST.
var usimFiles = sync.OnceValue(func() []requirement {
	return requirements(ef.USIM, []row{
		{condition{unless: serviceNAI}, "EF.IMSI"},
		{condition{}, "EF.AD EF.UST EF.ACC EF.FPLMN EF.HPPLMN EF.ECC EF.LOCI EF.PSLOCI EF.Keys EF.KeysPS EF.START-HFN EF.THRESHOLD EF.NETPAR"},
		{on(1), "DF.PHONEBOOK/EF.PBR"}, // 5.3.2
		{oneOf(2, 89), "EF.FDN"},
		{oneOf(2, 6, 34, 35), "EF.EST"},
		{on(3), "EF.EXT2"},
		{oneOf(4, 89), "EF.SDN"},
		{on(5), "EF.EXT3"},
		{on(6), "EF.BDN EF.CMI"},
		{on(7), "EF.EXT4"},
		{on(8), "EF.OCI EF.OCT"},
		{on(9), "EF.ICI EF.ICT"},
		{on(10), "EF.SMS EF.SMSS"},
		{on(11), "EF.SMSR"},
		{on(12), "EF.SMSP"},
		{on(12, 91), "DF.TELECOM/EF.PSISMSC"},
		{on(13), "EF.ACM EF.ACMmax EF.PUCT"},
		{on(14), "EF.CCP2"},
		{on(15), "EF.CBMI"},
		{on(16), "EF.CBMIR"},
		{on(17), "EF.GID1"},
		{on(18), "EF.GID2"},
		{on(19), "EF.SPN"},
		{on(20), "EF.PLMNwAcT"},
		{on(21), "EF.MSISDN"},
		{on(24), "EF.eMLPP"},
		{on(25), "EF.AAeM"},
		{on(27), "DF.GSM-ACCESS/EF.Kc DF.GSM-ACCESS/EF.KcGPRS"},
		{on(29), "EF.CBMID"},
		{on(35), "EF.ACL"},
		{on(36), "EF.DCK"},
		{on(37), "EF.CNL"},
		{on(39), "DF.GSM-ACCESS/EF.CPBCCH"},
		{on(40), "DF.GSM-ACCESS/EF.InvScan"},
		{on(41), "DF.MExE/EF.MExE-ST DF.MExE/EF.ORPK DF.MExE/EF.ARPK DF.MExE/EF.TPRPK"},
		{on(42), "EF.OPLMNwAcT"},
		{on(43), "EF.HPLMNwAcT"},
		{on(44), "EF.EXT5"},
		{on(45), "EF.PNN"},
		{on(46), "EF.OPL"},
		{on(47), "EF.MBDN EF.MBI"},
		{on(48), "EF.MWIS"},
		{on(49), "EF.CFIS"},
		{on(51), "EF.SPDI"},
		{on(52), "EF.MMSN EF.MMSICP EF.MMSUP"},
		{on(52, 55), "EF.MMSUCP"},
		{on(53), "EF.EXT8"},
		{on(56), "EF.NIA"},
		{on(57), "EF.VGCS EF.VGCSS"},
		{on(58), "EF.VBS EF.VBSS"},
		{on(59), "DF.WLAN/EF.Pseudo"},
		{on(60), "DF.WLAN/EF.UPLMNWLAN"},
		{on(61), "DF.WLAN/EF.OPLMNWLAN"},
		{on(62), "DF.WLAN/EF.UWSIDL"},
		{on(63), "DF.WLAN/EF.OWSIDL"},
		{on(64), "EF.VGCSCA"},
		{on(65), "EF.VBSCA"},
		{on(66), "DF.WLAN/EF.WRI"},
		{on(67), "DF.TELECOM/DF.MULTIMEDIA/EF.MML DF.TELECOM/DF.MULTIMEDIA/EF.MMDF"},
		{on(68), "EF.GBABP EF.GBANL"},
		{on(68, 76), "EF.NAFKCA"},
		{on(69), "EF.MSK EF.MUK"},
		{on(71), "EF.EHPLMN"},
		{on(71, 73), "EF.EHPLMNPI"},
		{on(74), "EF.LRPLMNSI"},
		{on(78), "EF.SPNI"},
		{on(79), "EF.PNNI"},
		{on(80), "EF.NCP-IP"},
		{on(81), "DF.WLAN/EF.HWSIDL"},
		{on(82), "DF.WLAN/EF.WEHPLMNPI"},
		{on(83), "DF.WLAN/EF.WHPI"},
		{on(84), "DF.WLAN/EF.WLRPLMN"},
		{on(85), "EF.EPSLOCI EF.EPSNSC"},
		{on(86), "DF.HNB/EF.ACSGL DF.HNB/EF.CSGT DF.HNB/EF.HNBN"},
		{on(88), "DF.WLAN/EF.HPLMNDAI"},
		{on(90), "DF.HNB/EF.OCSGL DF.HNB/EF.OCSGT DF.HNB/EF.OHNBN"},
		{on(95), "EF.UICCIARI"},
		{on(96), "EF.NASCONFIG"},
		{on(97), "EF.PWS"},
		{on(101), "DF.ProSe/EF.PST"},
		{on(102), "EF.IAL EF.IPS EF.IPD"},
		{on(106, 107), "EF.ePDGId EF.ePDGSelection"},
		{on(108), "DF.ACDC/EF.ACDC_LIST"},
		{on(109), "DF.TELECOM/DF.MCS/EF.MST"},
		{on(110, 111), "EF.ePDGIdEm EF.ePDGSelectionEm"},
		{on(114), "EF.FromPreferred"},
		{on(115), "EF.IMSConfigData"},
		{on(116), "EF.TVCONFIG"},
		{on(117), "EF.3GPPPSDATAOFF"},
		{on(118), "EF.3GPPPSDATAOFFservicelist"},
		{on(119), "DF.TELECOM/DF.V2X/EF.VST"},
		{on(120), "EF.XCAPConfigData"},
		{on(121), "EF.EARFCNList"},
		{on(122), "DF.5GS/EF.5GS3GPPLOCI DF.5GS/EF.5GSN3GPPLOCI DF.5GS/EF.5GS3GPPNSC DF.5GS/EF.5GSN3GPPNSC"},
		{on(123), "DF.5GS/EF.5GAUTHKEYS"},
		{on(124), "DF.5GS/EF.Routing_Indicator"},
		{condition{all: []int{124}, unless: 125}, "DF.5GS/EF.SUCI_Calc_Info"},
		{on(126), "DF.5GS/EF.UAC_AIC"},
		{on(129), "DF.5GS/EF.OPL5G"},
		{on(130), "DF.5GS/EF.SUPI_NAI"},
		{on(132), "DF.5GS/EF.URSP"},
		{on(134), "EF.MuDMiDConfigData"},
		{on(135), "DF.5GS/EF.TN3GPPSNN"},
		{on(137), "DF.5GS/EF.CAG"},
		{on(138), "DF.5GS/EF.SOR-CMCI"},
		{on(139), "DF.5G_ProSe/EF.5G_PROSE_ST"},
		{on(140), "DF.5GS/EF.DRI"},
		{on(141), "DF.5GS/EF.5GSEDRX"},
		{on(142), "DF.5GS/EF.5GNSWO_CONF"},
		{on(143), "DF.SNPN/EF.PWS_SNPN"},
		{on(144), "DF.5GS/EF.MCHPPLMN"},
		{on(145), "DF.5GS/EF.KAUSF_DERIVATION"},
		{on(146), "DF.SNPN/EF.NID"},
	})
})

// isimFiles follows pySim's account of TS 31.103, except that service 1 requires EF.P-CSCF too,
// that EF.NAFKCA needs local keys as in the USIM, and that GBA requires no file of Release 18.
var isimFiles = sync.OnceValue(func() []requirement {
	return requirements(ef.ISIM, []row{
		{condition{}, "EF.IMPI EF.DOMAIN EF.IMPU"},
		{oneOf(1, 5), "EF.P-CSCF"},
		{on(2), "EF.GBABP EF.GBANL"},
		{on(2, 4), "EF.NAFKCA"},
		{on(8, 6), "EF.SMS EF.SMSS"},
		{on(8, 7), "EF.SMSR"},
		{on(8), "EF.SMSP"},
		{on(10), "EF.UICCIARI"},
		{on(15), "DF.TELECOM/DF.MCS/EF.MST"}, // TS 31.102, 4.6.4.1
		{on(17), "EF.FromPreferred"},
		{on(18), "EF.IMSConfigData"},
		{on(19), "EF.XCAPConfigData"},
		{on(20), "EF.WebRTCURI"},
		{on(21), "EF.MuDMiDConfigData"},
		{on(22), "EF.IMSDCI"},
	})
})

// gsmFiles are the files that the rules read in DF.GSM, on a card without a USIM.
var gsmFiles = sync.OnceValue(func() []requirement {
	return requirements(dfGSM(), []row{{condition{}, "EF.IMSI EF.AD EF.ACC EF.FPLMN"}})
})

func dfGSM() *ef.Entry { return named("DF.GSM") }

func requirements(app *ef.Entry, rows []row) (list []requirement) {
	for _, row := range rows {
		for name := range strings.FieldsSeq(row.files) {
			if !strings.HasPrefix(name, "DF.TELECOM/") {
				name = app.Name() + "/" + name
			}
			list = append(list, requirement{named(name), app, row.when})
		}
	}
	return list
}

// isEssential reports whether a phone goes by a file when it registers with a network or
// its IMS. Without any other, it lacks only a feature.
func isEssential(file *ef.Entry) bool {
	return slices.Contains([]string{
		"ADF.USIM", "DF.GSM", "EF.IMSI", "EF.AD", "EF.UST", "EF.EST", "EF.ACC", "EF.FPLMN", "EF.EPSLOCI", "EF.EPSNSC",
		"EF.5GS3GPPLOCI", "EF.5GS3GPPNSC", "EF.5GAUTHKEYS", "EF.SUCI_Calc_Info", "EF.Routing_Indicator", "EF.SUPI_NAI",
		"EF.IMPI", "EF.IMPU", "EF.DOMAIN",
	}, file.Name())
}

// needsValue reports whether a service gives nothing while its file is empty. Most files
// may be: a phone fills them, or they are lists. Those of the identities have rules of their own.
func needsValue(file *ef.Entry) bool {
	return slices.Contains([]string{
		"EF.SPN", "EF.PNN", "EF.ePDGId", "EF.ePDGIdEm", "EF.Routing_Indicator", "EF.SUPI_NAI", "EF.P-CSCF",
	}, file.Name())
}
