# A sample of the sections of "uicc-profile/1" that profile-1.yaml lacks. It is frozen:
# every later version must give it the same meaning.
format: uicc-profile/1
derive: {imsi: "${imsi}", mnc_length: 2}
create:
  ADF.USIM/EF.NASCONFIG: {size: 4, update: PIN1}
activate: [ADF.USIM/EF.EHPLMN, ADF.USIM/EF.SPN]
files:
  ADF.USIM/EF.IMSI: ${imsi}
  ADF.USIM/EF.EHPLMN: ["${plmn}"]
  ADF.USIM/EF.NASCONFIG: {hex: "800101", fill: FF}
  ADF.USIM/EF.ACC: "0008"
if_present:
  ADF.USIM/EF.SPN: {name: "${mcc} ${mnc3}"}
  ADF.USIM/6FFF: {hex: "00"}
aram:
  - {hash: C1C1C1C1C1C1C1C1C1C1C1C1C1C1C1C1C1C1C1C1, apdu: never}
pins:
  pin1: {value: "${new_pin}", enabled: true}
