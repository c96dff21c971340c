package ef

import "github.com/uicc/uicc/fcp"

// Each variable here is a plain literal, which the linker drops with its coding
// unless the program uses it. A call in its initializer would prevent that.

// Files in the MF.
var (
	ICCID = Transparent[string]{&Entry{fullName: "MF/EF.ICCID", newCoding: iccid}}      // serial number of the card
	DIR   = Records[Application]{&Entry{fullName: "MF/EF.DIR", newCoding: application}} // applications
	ARR   = Records[fcp.Rules]{&Entry{fullName: "MF/EF.ARR", newCoding: accessRules}}   // access rules; see [Records.At] for those of other directories
	PL    = Transparent[[]string]{&Entry{fullName: "MF/EF.PL", newCoding: languages}}   // preferred languages, such as "en"
)

// Files of the USIM about the subscriber.
var (
	IMSI = Transparent[string]{&Entry{fullName: "ADF.USIM/EF.IMSI", newCoding: imsi}}                                    // identity of the subscriber
	AD   = Transparent[AdminData]{&Entry{fullName: "ADF.USIM/EF.AD", newCoding: adminData, newTwinCoding: gsmAdminData}} // administrative data, with the length of the MNC
	UST  = Transparent[Services]{&Entry{fullName: "ADF.USIM/EF.UST", newCoding: usimServices}}                           // services that are available
	EST  = Transparent[Services]{&Entry{fullName: "ADF.USIM/EF.EST", newCoding: enabledServices}}                        // services that are switched on
	LI   = Transparent[[]string]{&Entry{fullName: "ADF.USIM/EF.LI", newCoding: languages}}                               // preferred languages, such as "en"
	ACC  = Transparent[[]int]{&Entry{fullName: "ADF.USIM/EF.ACC", newCoding: accessClasses}}                             // access control classes
	GID1 = Transparent[Hex]{&Entry{fullName: "ADF.USIM/EF.GID1", newCoding: paddedHex}}                                  // group identifier, level 1
	GID2 = Transparent[Hex]{&Entry{fullName: "ADF.USIM/EF.GID2", newCoding: paddedHex}}                                  // group identifier, level 2
)

// Files of the USIM about networks and their names.
var (
	FPLMN     = Transparent[[]PLMN]{&Entry{fullName: "ADF.USIM/EF.FPLMN", newCoding: plmnList}}                // forbidden networks
	EHPLMN    = Transparent[[]PLMN]{&Entry{fullName: "ADF.USIM/EF.EHPLMN", newCoding: plmnList}}               // networks that count as home
	PLMNwAcT  = Transparent[[]Network]{&Entry{fullName: "ADF.USIM/EF.PLMNwAcT", newCoding: networkSelector}}   // the user's preferred networks
	OPLMNwAcT = Transparent[[]Network]{&Entry{fullName: "ADF.USIM/EF.OPLMNwAcT", newCoding: networkSelector}}  // the operator's preferred networks
	HPLMNwAcT = Transparent[[]Network]{&Entry{fullName: "ADF.USIM/EF.HPLMNwAcT", newCoding: networkSelector}}  // home networks
	SPN       = Transparent[ServiceProvider]{&Entry{fullName: "ADF.USIM/EF.SPN", newCoding: serviceProvider}}  // name of the service provider
	SPDI      = Transparent[[]PLMN]{&Entry{fullName: "ADF.USIM/EF.SPDI", newCoding: providerNetworks}}         // networks on which to show that name
	PNN       = Records[NetworkName]{&Entry{fullName: "ADF.USIM/EF.PNN", newCoding: networkName}}              // network names
	OPL       = Records[OperatorArea]{&Entry{fullName: "ADF.USIM/EF.OPL", newCoding: operatorArea}}            // where each of those names applies
	OPL5G     = Records[OperatorArea]{&Entry{fullName: "ADF.USIM/DF.5GS/EF.OPL5G", newCoding: operatorArea5G}} // the same for 5G
)

// Files of the USIM about the last registration, and about 5G and Wi-Fi calling.
var (
	LOCI             = Transparent[Location]{&Entry{fullName: "ADF.USIM/EF.LOCI", newCoding: location}}                              // circuit switched location
	PSLOCI           = Transparent[PacketLocation]{&Entry{fullName: "ADF.USIM/EF.PSLOCI", newCoding: packetLocation}}                // packet switched location
	EPSLOCI          = Transparent[EPSLocation]{&Entry{fullName: "ADF.USIM/EF.EPSLOCI", newCoding: epsLocation}}                     // 4G location
	LOCI5G           = Transparent[Location5G]{&Entry{fullName: "ADF.USIM/DF.5GS/EF.5GS3GPPLOCI", newCoding: fiveGLocation}}         // EF.5GS3GPPLOCI
	LOCI5GNon3GPP    = Transparent[Location5G]{&Entry{fullName: "ADF.USIM/DF.5GS/EF.5GSN3GPPLOCI", newCoding: fiveGLocation}}        // EF.5GSN3GPPLOCI
	SUCICalcInfo     = Transparent[SUCIParameters]{&Entry{fullName: "ADF.USIM/DF.5GS/EF.SUCI_Calc_Info", newCoding: suciParameters}} // how the phone conceals the identity
	RoutingIndicator = Transparent[string]{&Entry{fullName: "ADF.USIM/DF.5GS/EF.Routing_Indicator", newCoding: routingIndicator}}    // 1 to 4 digits
	EPDGID           = Transparent[[]string]{&Entry{fullName: "ADF.USIM/EF.ePDGId", newCoding: hostList}}                            // domain names or IP addresses of gateways
	EPDGSelection    = Transparent[[]EPDGNetwork]{&Entry{fullName: "ADF.USIM/EF.ePDGSelection", newCoding: gatewayNetworks}}         // networks in which to look for one
)

// Files about calls: of the USIM, but for ADN, which is in DF.TELECOM.
var (
	ADN    = Records[DialNumber]{&Entry{fullName: "DF.TELECOM/EF.ADN", newCoding: dialNumber}}          // the phone book of a 2G phone; see also [ReadContacts]
	MSISDN = Records[DialNumber]{&Entry{fullName: "ADF.USIM/EF.MSISDN", newCoding: dialNumber}}         // the subscriber's own numbers
	FDN    = Records[DialNumber]{&Entry{fullName: "ADF.USIM/EF.FDN", newCoding: dialNumber}}            // the only numbers that may be called
	BDN    = Records[DialNumber]{&Entry{fullName: "ADF.USIM/EF.BDN", newCoding: barredNumber}}          // numbers that may not be called
	SDN    = Records[DialNumber]{&Entry{fullName: "ADF.USIM/EF.SDN", newCoding: dialNumber}}            // the operator's service numbers
	MBDN   = Records[DialNumber]{&Entry{fullName: "ADF.USIM/EF.MBDN", newCoding: dialNumber}}           // mailbox numbers
	MBI    = Records[Mailboxes]{&Entry{fullName: "ADF.USIM/EF.MBI", newCoding: mailboxes}}              // which of those is which mailbox
	MWIS   = Records[MessagesWaiting]{&Entry{fullName: "ADF.USIM/EF.MWIS", newCoding: messagesWaiting}} // messages in the mailboxes
	CFIS   = Records[CallForwarding]{&Entry{fullName: "ADF.USIM/EF.CFIS", newCoding: callForwarding}}   // call forwarding
	ECC    = Records[EmergencyCode]{&Entry{fullName: "ADF.USIM/EF.ECC", newCoding: emergencyCode}}      // emergency numbers
	ACM    = Records[int]{&Entry{fullName: "ADF.USIM/EF.ACM", newCoding: threeByteNumber}}              // call meter, in units
	ACMmax = Transparent[int]{&Entry{fullName: "ADF.USIM/EF.ACMmax", newCoding: threeByteNumber}}       // its limit, or 0
	PUCT   = Transparent[UnitPrice]{&Entry{fullName: "ADF.USIM/EF.PUCT", newCoding: unitPrice}}         // price of a unit
)

// Files of the USIM about short messages.
var (
	SMS  = Records[ShortMessage]{&Entry{fullName: "ADF.USIM/EF.SMS", newCoding: shortMessage}}    // stored messages
	SMSP = Records[SMSParameters]{&Entry{fullName: "ADF.USIM/EF.SMSP", newCoding: smsParameters}} // service centre and other settings
	SMSS = Transparent[SMSStatus]{&Entry{fullName: "ADF.USIM/EF.SMSS", newCoding: smsStatus}}     // last reference, and whether memory ran out
)

// Files of the ISIM.
var (
	IMPI   = Transparent[string]{&Entry{fullName: "ADF.ISIM/EF.IMPI", newCoding: taggedText}}    // private identity
	IMPU   = Records[string]{&Entry{fullName: "ADF.ISIM/EF.IMPU", newCoding: taggedText}}        // public identities
	Domain = Transparent[string]{&Entry{fullName: "ADF.ISIM/EF.DOMAIN", newCoding: taggedText}}  // domain name of the home network
	PCSCF  = Records[string]{&Entry{fullName: "ADF.ISIM/EF.P-CSCF", newCoding: taggedHost}}      // domain names or IP addresses of proxies
	IST    = Transparent[Services]{&Entry{fullName: "ADF.ISIM/EF.IST", newCoding: isimServices}} // services that are available
)

// GBABP is the USIM's record of its last GBA bootstrapping.
var GBABP = Transparent[Bootstrapping]{&Entry{fullName: "ADF.USIM/EF.GBABP", newCoding: bootstrapParameters}}

// SST is the service table of a 2G SIM, whose numbers differ from those of UST.
var SST = Transparent[Services]{&Entry{fullName: "DF.GSM/EF.SST", newCoding: simServices}}

// variables returns the entries that the package declares, which a search of the catalogue has to give.
func variables() []*Entry {
	return []*Entry{
		MF, USIM, ISIM, PhoneBook, LocalPhoneBook,
		ICCID.Entry, DIR.Entry, ARR.Entry, PL.Entry,
		IMSI.Entry, AD.Entry, UST.Entry, EST.Entry, LI.Entry, ACC.Entry, GID1.Entry,
		GID2.Entry,
		FPLMN.Entry, EHPLMN.Entry, PLMNwAcT.Entry, OPLMNwAcT.Entry, HPLMNwAcT.Entry, SPN.Entry, SPDI.Entry,
		PNN.Entry, OPL.Entry, OPL5G.Entry,
		LOCI.Entry, PSLOCI.Entry, EPSLOCI.Entry, LOCI5G.Entry, LOCI5GNon3GPP.Entry, SUCICalcInfo.Entry, RoutingIndicator.Entry,
		EPDGID.Entry, EPDGSelection.Entry,
		ADN.Entry, MSISDN.Entry, FDN.Entry, BDN.Entry, SDN.Entry, MBDN.Entry, MBI.Entry,
		MWIS.Entry, CFIS.Entry, ECC.Entry, ACM.Entry, ACMmax.Entry, PUCT.Entry,
		SMS.Entry, SMSP.Entry, SMSS.Entry,
		IMPI.Entry, IMPU.Entry, Domain.Entry, PCSCF.Entry, IST.Entry,
		GBABP.Entry, SST.Entry,
	}
}
