package catalogue

// The files that sysmocom gives its sysmoISIM-SJA2 and SJA5, under the names that pySim has
// for them. Another maker's card may have anything at these paths.

// Sysmocom is the Maker of these rows.
const Sysmocom = "sysmocom"

var sysmocomMF = []File{
	{ID: 0xA515, Name: "DF.SYSTEM", Structure: directory, About: "sysmocom's files of PINs and keys", Children: []File{
		{ID: 0x6F01, Name: "EF.CHV1", Structure: transparent, About: "PIN1 and its PUK"},
		{ID: 0x6F81, Name: "EF.CHV2", Structure: transparent, About: "PIN2 and its PUK"},
		{ID: 0x6F0A, Name: "EF.ADM1", Structure: transparent, About: "First ADM key"},
		{ID: 0x6F0B, Name: "EF.ADM2", Structure: transparent, About: "Second ADM key"},
		{ID: 0x6F20, Name: "EF.SIM_AUTH_KEY", Structure: transparent, Coding: "sysmocomAuth2G", About: "Algorithm and keys of the 2G SIM"},
		{ID: 0x6F21, Name: "EF.MILENAGE_CFG", Structure: transparent, Size: 85, Coding: "milenageConstants", About: "Constants of Milenage"},
		{ID: 0x6F22, Name: "EF.0348_KEY", Structure: linear, Coding: "sysmocomOTAKey", About: "Keys for OTA and GlobalPlatform"},
		{ID: 0x6F23, Name: "EF.0348_COUNT", Structure: linear, Size: 7, Coding: "sysmocomOTACounter", About: "Counters of the OTA key sets"},
		{ID: 0x6F26, Name: "EF.GP_COUNT", Structure: linear, Size: 5, Coding: "sysmocomSCP02Counter", About: "Counters of the SCP02 key sets"},
		{ID: 0x6F27, Name: "EF.GP_DIV_DATA", Structure: linear, About: "Diversification data of the SCP02 key sets"},
	}},
}

var sysmocomUSIM = []File{
	{ID: 0xAF20, Name: "EF.USIM_AUTH_KEY", Structure: transparent, Coding: "sysmocomAuth", About: "Algorithm and keys for 3G and later"},
	{ID: 0xAF22, Name: "EF.USIM_AUTH_KEY_2G", Structure: transparent, Coding: "sysmocomAuth2G", About: "Algorithm and keys for the GSM context"},
	{ID: 0xAF30, Name: "EF.USIM_SQN", Structure: transparent, Coding: "sysmocomSQN", About: "Sequence numbers and their rules"},
	{ID: 0xAF31, Name: "EF.GBA_SK", Structure: transparent, About: "Session key of GBA"},
	{ID: 0xAF32, Name: "EF.GBA_REC_LIST", Structure: transparent, About: "Records of EF.GBANL in use"},
	{ID: 0xAF33, Name: "EF.GBA_INT_KEY", Structure: linear, About: "Internal keys of GBA"},
}

var sysmocomISIM = []File{
	{ID: 0xAF20, Name: "EF.ISIM_AUTH_KEY", Structure: transparent, Coding: "sysmocomAuth", About: "Algorithm and keys for IMS"},
	{ID: 0xAF22, Name: "EF.ISIM_AUTH_KEY_2G", Structure: transparent, Coding: "sysmocomAuth2G", About: "Algorithm and keys for the GSM context"},
	{ID: 0xAF30, Name: "EF.ISIM_SQN", Structure: transparent, Coding: "sysmocomSQN", About: "Sequence numbers and their rules"},
}
