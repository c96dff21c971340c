package catalogue

// isimFiles are the files in ADF.ISIM. TS 31.103 defines them; this table follows
// physical cards, other implementations and the same files in TS 31.102.
var isimFiles = []File{
	{ID: 0x6F02, Name: "EF.IMPI", Structure: transparent, SFI: 0x02, Mandatory: true, Coding: "taggedText", About: "Private identity of the IMS user"},
	{ID: 0x6F03, Name: "EF.DOMAIN", Structure: transparent, SFI: 0x05, Mandatory: true, Coding: "taggedText", About: "Domain name of the home network"},
	{ID: 0x6F04, Name: "EF.IMPU", Structure: linear, SFI: 0x04, Mandatory: true, Coding: "taggedText", About: "Public identities of the IMS user"},
	{ID: 0x6F06, Name: "EF.ARR", Structure: linear, SFI: 0x06, Mandatory: true, Coding: "accessRules", About: "Access rules of the application's files"},
	{ID: 0x6F07, Name: "EF.IST", Structure: transparent, SFI: 0x07, Coding: "isimServices", About: "Services that the ISIM offers"},
	{ID: 0x6F09, Name: "EF.P-CSCF", Structure: linear, Coding: "taggedHost", About: "Addresses of the IMS proxies"},
	{ID: 0x6F0A, Name: "EF.GBAUAPI", Structure: linear, About: "Which applications on the card may use GBA"},
	{ID: 0x6F0B, Name: "EF.IMSDCI", Structure: transparent, About: "Use of the IMS data channel"},
	{ID: 0x6F3C, Name: "EF.SMS", Structure: linear, Size: 176, Coding: "shortMessage", About: "Short messages"},
	{ID: 0x6F42, Name: "EF.SMSP", Structure: linear, Coding: "smsParameters", About: "Service centre and other settings for short messages"},
	{ID: 0x6F43, Name: "EF.SMSS", Structure: transparent, Coding: "smsStatus", About: "Last message reference, and whether message memory ran out"},
	{ID: 0x6F47, Name: "EF.SMSR", Structure: linear, Size: 30, Coding: "statusReport", About: "Status reports of sent messages"},
	{ID: 0x6FAD, Name: "EF.AD", Structure: transparent, SFI: 0x03, Mandatory: true, Coding: "adminData", About: "Mode of operation"},
	{ID: 0x6FD5, Name: "EF.GBABP", Structure: transparent, Coding: "bootstrapParameters", About: "Challenge, identifier and lifetime of the GBA bootstrapping"},
	{ID: 0x6FD7, Name: "EF.GBANL", Structure: linear, Coding: "bootstrapFunction", About: "Application functions for which GBA keys were derived"},
	{ID: 0x6FDD, Name: "EF.NAFKCA", Structure: linear, Coding: "taggedText", About: "Addresses of NAF key centres"},
	{ID: 0x6FE7, Name: "EF.UICCIARI", Structure: linear, Coding: "taggedText", About: "IMS application references of applications on the card"},
	{ID: 0x6FF7, Name: "EF.FromPreferred", Structure: transparent, Coding: "enabledBit", About: "Whether the SIP From header identifies the caller"},
	{ID: 0x6FF8, Name: "EF.IMSConfigData", Structure: berTLV, Coding: "configurationDocument", About: "IMS configuration"},
	{ID: 0x6FFA, Name: "EF.WebRTCURI", Structure: linear, Coding: "taggedText", About: "Addresses of the WebRTC web servers"},
	{ID: 0x6FFC, Name: "EF.XCAPConfigData", Structure: berTLV, Coding: "xcapConfig", About: "XCAP configuration, with its passwords"},
	{ID: 0x6FFE, Name: "EF.MuDMiDConfigData", Structure: berTLV, Coding: "configurationDocument", About: "Multi-device and multi-identity configuration"},
}
