package explain

import (
	"fmt"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/internal/tracing/follow"
	"github.com/uicc/uicc/internal/wire/sms"
	"github.com/uicc/uicc/usim"
)

// describe fills in the names, arguments and value of a whole command.
func (x *explainer) describe(c *command) {
	cmd, err := apdu.ParseCommand(c.first.Command.Bytes)
	if err != nil {
		if c.Name = "malformed command"; c.Problem == "" {
			c.Problem = "its length and its bytes do not agree"
		}
		return
	}
	c.Name, c.Channel = cmd.Name(), cmd.CLA.Channel()
	file := identify(c.first.File)
	c.File, c.Path = file.name, file.path
	response := apdu.Response{Data: c.response.Bytes, SW: c.Status}
	readable := len(response.Data) > 0 && !c.response.Any() && c.Problem == ""

	if describeGlobalPlatform(c, cmd) {
		return
	}
	switch cmd.INS {
	case apdu.InsSelect:
		if readable {
			info, err := fcp.Parse(response.Data)
			if c.decoded(info, err); err == nil {
				x.files.note(file, info)
			}
		}
	case apdu.InsStatus:
		c.Detail = statusDetail(cmd)
		if readable && apdu.StatusReply(cmd.P2) == apdu.ReplyAID {
			aid, err := apdu.GetStatus{Reply: apdu.ReplyAID}.Parse(response)
			c.decoded(apdu.AID(aid), err)
		} else if readable {
			c.decoded(fcp.Parse(response.Data))
		}
	case apdu.InsReadBinary, apdu.InsUpdateBinary, apdu.InsReadRecord, apdu.InsUpdateRecord:
		x.files.describeContent(c, cmd, file)
	case apdu.InsSearchRecord:
		if records, err := (apdu.SearchRecord{}).Parse(response); err == nil && readable && !cmd.CLA.IsGSM() {
			c.Value = records
		}
	case apdu.InsVerifyPIN, apdu.InsChangePIN, apdu.InsDisablePIN, apdu.InsEnablePIN, apdu.InsUnblockPIN:
		c.Detail = pinDetail(cmd)
	case apdu.InsManageChannel:
		c.Detail = channelDetail(cmd, response)
	case apdu.InsAuthenticate:
		c.Detail = authenticateDetail(cmd, response)
	case apdu.InsCreateFile, apdu.InsResizeFile:
		c.Detail = sizeDetail(cmd)
	case apdu.InsEnvelope:
		c.Detail = envelopeDetail(cmd.Data)
		describeToolkit(c, cmd.INS)
	case apdu.InsTerminalResponse:
		describeToolkit(c, cmd.INS)
	case apdu.InsFetch:
		if c.response.Any() && sms.IsSendCommand(response.Data) { // with a response packet that is masked
			c.Detail = usim.SendShortMessage.String()
		} else if readable {
			if proactive, err := usim.ParseProactiveCommand(response.Data); err != nil {
				c.Problem = err.Error()
			} else {
				c.Detail = proactive.Type.String()
			}
		}
		describeToolkit(c, cmd.INS)
	}
}

func statusDetail(cmd apdu.Command) string {
	switch apdu.Indication(cmd.P1) {
	case apdu.Initialised:
		return "application initialised"
	case apdu.Terminating:
		return "application about to end"
	}
	return ""
}

func pinDetail(cmd apdu.Command) string {
	key := apdu.KeyRef(cmd.P2).String()
	if cmd.CLA.IsGSM() && cmd.P2 <= 2 { // UNBLOCK CHV codes CHV1 as 0
		key = fmt.Sprintf("CHV%d", max(cmd.P2, 1))
	}
	if len(cmd.Data) == 0 {
		return key + ", asking for the tries left"
	}
	return key
}

func channelDetail(cmd apdu.Command, r apdu.Response) string {
	switch {
	case cmd.P1 != 0:
		return fmt.Sprintf("close %d", cmd.P2)
	case cmd.P2 != 0:
		return fmt.Sprintf("open %d", cmd.P2)
	case len(r.Data) == 1:
		return fmt.Sprintf("open %d", r.Data[0])
	}
	return "open"
}

// authenticateDetail names the context (TS 31.102, table 7.1.2-1) and the outcome.
func authenticateDetail(cmd apdu.Command, r apdu.Response) string {
	switch cmd.P2 & 0x07 {
	case 0:
		return "GSM context"
	case 1:
		if result, err := (apdu.Authenticate{}).Parse(r); err == nil {
			return "AKA context, " + result.Outcome.String()
		}
		return "AKA context"
	case 4:
		return "GBA context"
	}
	return ""
}

// succeeded reports a status after which the data has been read or written.
func succeeded(sw apdu.Status) bool {
	return sw.OK() || sw == apdu.StatusEndReached || follow.Waiting(sw)
}
