package ef

// isimFiles are the files in ADF.ISIM. TS 31.103 defines them; this table follows
// physical cards, other implementations and the same files in TS 31.102.
var isimFiles = []Entry{
	{id: 0x6F02, name: "EF.IMPI", structure: transparent, sfi: 0x02, mandatory: true, coding: &taggedText, about: "Private identity of the IMS user"},
	{id: 0x6F03, name: "EF.DOMAIN", structure: transparent, sfi: 0x05, mandatory: true, coding: &taggedText, about: "Domain name of the home network"},
	{id: 0x6F04, name: "EF.IMPU", structure: linear, sfi: 0x04, mandatory: true, coding: &taggedText, about: "Public identities of the IMS user"},
	{id: 0x6F06, name: "EF.ARR", structure: linear, sfi: 0x06, mandatory: true, coding: &accessRules, about: "Access rules of the application's files"},
	{id: 0x6F07, name: "EF.IST", structure: transparent, sfi: 0x07, coding: &isimServices, about: "Services that the ISIM offers"},
	{id: 0x6F09, name: "EF.P-CSCF", structure: linear, coding: &taggedHost, about: "Addresses of the IMS proxies"},
	{id: 0x6F0A, name: "EF.GBAUAPI", structure: linear, about: "Which applications on the card may use GBA"},
	{id: 0x6F0B, name: "EF.IMSDCI", structure: transparent, about: "Use of the IMS data channel"},
	{id: 0x6F3C, name: "EF.SMS", structure: linear, size: 176, coding: &shortMessage, about: "Short messages"},
	{id: 0x6F42, name: "EF.SMSP", structure: linear, coding: &smsParameters, about: "Service centre and other settings for short messages"},
	{id: 0x6F43, name: "EF.SMSS", structure: transparent, coding: &smsStatus, about: "Last message reference, and whether message memory ran out"},
	{id: 0x6F47, name: "EF.SMSR", structure: linear, size: 30, coding: &statusReport, about: "Status reports of sent messages"},
	{id: 0x6FAD, name: "EF.AD", structure: transparent, sfi: 0x03, mandatory: true, coding: &adminData, about: "Mode of operation"},
	{id: 0x6FD5, name: "EF.GBABP", structure: transparent, coding: &bootstrapParameters, about: "Challenge, identifier and lifetime of the GBA bootstrapping"},
	{id: 0x6FD7, name: "EF.GBANL", structure: linear, coding: &bootstrapFunction, about: "Application functions for which GBA keys were derived"},
	{id: 0x6FDD, name: "EF.NAFKCA", structure: linear, coding: &taggedText, about: "Addresses of NAF key centres"},
	{id: 0x6FE7, name: "EF.UICCIARI", structure: linear, coding: &taggedText, about: "IMS application references of applications on the card"},
	{id: 0x6FF7, name: "EF.FromPreferred", structure: transparent, coding: &enabledBit, about: "Whether the SIP From header identifies the caller"},
	{id: 0x6FF8, name: "EF.IMSConfigData", structure: berTLV, about: "IMS configuration"},
	{id: 0x6FFA, name: "EF.WebRTCURI", structure: linear, coding: &taggedText, about: "Addresses of the WebRTC web servers"},
	{id: 0x6FFC, name: "EF.XCAPConfigData", structure: berTLV, about: "XCAP configuration, with its passwords"},
	{id: 0x6FFE, name: "EF.MuDMiDConfigData", structure: berTLV, about: "Multi-device and multi-identity configuration"},
}
