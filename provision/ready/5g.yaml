# A subscriber of a 5G network, with the null scheme: the IMSI goes in the clear.
# It takes imsi, ki, opc or op, and mnc_length.
format: uicc-profile/1
derive: {imsi: ${imsi}}
keys: {k: ${ki}, opc: ${opc}}
activate: [ADF.USIM/EF.EHPLMN]        # a sysmoISIM-SJA5 comes with it deactivated
files:
  ADF.USIM/EF.IMSI: ${imsi}
  ADF.USIM/EF.AD: {mnc_length: ${mnc_length}}
  ADF.USIM/EF.FPLMN: []               # forget the networks that refused the card
  # Services 124 and 125: the phone, and not the card, makes the SUCI.
  ADF.USIM/EF.UST: {equivalent_hplmn: true, subscription_privacy: true, suci_by_usim: false}
  ADF.USIM/DF.5GS/EF.Routing_Indicator: "0"
  ADF.USIM/DF.5GS/EF.SUCI_Calc_Info:
    schemes: [{scheme: "null"}]
    keys: []
if_present:
  DF.GSM/EF.IMSI: ${imsi}
  DF.GSM/EF.AD: {mnc_length: ${mnc_length}}
  ADF.USIM/EF.EHPLMN: [${plmn}]
  ADF.USIM/EF.HPLMNwAcT: &home [{plmn: ${plmn}, technologies: [ngran, eutran, utran, gsm]}]
  ADF.USIM/EF.OPLMNwAcT: *home
  ADF.USIM/EF.LOCI: null              # register afresh
  ADF.USIM/EF.PSLOCI: null
  ADF.USIM/EF.EPSLOCI: null
  ADF.USIM/EF.EPSNSC: [null]
  ADF.USIM/DF.5GS/EF.5GS3GPPLOCI: null
  ADF.USIM/DF.5GS/EF.5GS3GPPNSC: [null]
  # An ISIM must not keep the identities of another subscriber.
  ADF.ISIM/EF.DOMAIN: ${ims_domain}
  ADF.ISIM/EF.IMPI: ${imsi}@${ims_domain}
  ADF.ISIM/EF.IMPU: ["sip:${imsi}@${ims_domain}", null]
