package main

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/uicc/uicc/apdu"
	gp "github.com/uicc/uicc/globalplatform"
	"github.com/uicc/uicc/virtual"
)

func (a *app) gpCommand() *cobra.Command {
	group := &cobra.Command{
		Use:   "gp",
		Short: "List, install and delete applets (GlobalPlatform)",
		Long: `List, install and delete applets, through a security domain and SCP02 or SCP03.

The keys come from UICC_GP_KEYS, from the file that UICC_GP_KEYS_FILE names, or from
a prompt: ENC:MAC:DEK in hexadecimal, or one key that is all three. A card locks for
good after a few wrong keys, so there is no default. The key of the virtual card is
` + virtual.TestGPKey + `.`,
		Example: "  uicc --reader virtual gp info",
	}
	group.AddCommand(a.gpInfoCommand(), a.gpListCommand(), a.gpInstallCommand(), a.gpDeleteCommand())
	return group
}

func (a *app) gpInfoCommand() *cobra.Command {
	var domain apdu.AID
	c := prepared(&cobra.Command{
		Use:     "info",
		Short:   "Show the security domain, its protocols and its key versions",
		Long:    "Show the security domain, its protocols and its key versions. No key is needed or tried.",
		Example: "  uicc --reader virtual gp info",
		Args:    argCount(0, 0),
	}, func([]string) (action, error) {
		return a.onApplet(func(ctx context.Context, t apdu.Transmitter) error {
			info, err := gp.ReadInfo(ctx, t, domain)
			if err != nil {
				return adviseGP(err)
			}
			return a.printDomain(info)
		}), nil
	})
	domainFlag(c, &domain)
	return c
}

func (a *app) printDomain(info *gp.Info) error {
	type protocol struct {
		Name    string   `json:"name"`
		Options hexBytes `json:"i"`
	}
	type key struct {
		Version hexBytes `json:"version"`
		ID      byte     `json:"id"`
		Type    string   `json:"type"`
		Size    int      `json:"size"`
	}
	protocols, keys := []protocol{}, []key{}
	rows := [][]string{{"AID", info.AID.String()}}
	add := func(label, value string) {
		if value != "" {
			rows = append(rows, []string{label, value})
		}
	}
	if info.Locked {
		add("State", "card-locked")
	}
	add("GlobalPlatform", info.Version)
	add("Issuer number", hexBytes(info.IssuerNumber).String())
	add("Image number", hexBytes(info.ImageNumber).String())
	for _, p := range info.Protocols {
		protocols = append(protocols, protocol{fmt.Sprintf("SCP%02X", p.ID), hexBytes{p.Options}})
		add("Protocol", p.String())
	}
	for i, k := range info.Keys {
		keys = append(keys, key{hexBytes{k.Version}, k.ID, k.Type.String(), k.Size})
		if before := info.Keys[max(i-1, 0)]; i > 0 && before.Version == k.Version && before.Type == k.Type && before.Size == k.Size {
			rows[len(rows)-1][1] += " " + strconv.Itoa(int(k.ID))
		} else {
			add(fmt.Sprintf("Key version %02X", k.Version), fmt.Sprintf("%v, %d bytes, keys %d", k.Type, k.Size, k.ID))
		}
	}
	return a.result(struct {
		AID          apdu.AID   `json:"aid"`
		Locked       bool       `json:"locked"`
		Version      string     `json:"version,omitempty"`
		IssuerNumber hexBytes   `json:"issuer_number,omitempty"`
		ImageNumber  hexBytes   `json:"image_number,omitempty"`
		Protocols    []protocol `json:"protocols"`
		Keys         []key      `json:"keys"`
	}{info.AID, info.Locked, info.Version, info.IssuerNumber, info.ImageNumber, protocols, keys}, func() { a.printTable(rows) })
}

func (a *app) gpListCommand() *cobra.Command {
	var config gp.Config
	c := prepared(&cobra.Command{
		Use:     "list",
		Short:   "List the card's security domains, applications and load files",
		Example: "  uicc gp list\n  uicc gp list --key-version 20",
		Args:    argCount(0, 0),
	}, func([]string) (action, error) {
		return a.onDomain(config, func(ctx context.Context, s *gp.Session) error {
			entries, err := s.List(ctx)
			if err != nil {
				return err
			}
			return a.result(map[string][]registryEntry{"entries": registryEntries(entries)}, func() { a.printRegistry(entries) })
		}), nil
	})
	sessionFlags(c, &config)
	return c
}

// A registryEntry is a gp.Entry in JSON.
type registryEntry struct {
	AID        apdu.AID   `json:"aid"`
	Kind       gp.Kind    `json:"kind"`
	State      string     `json:"state"`
	Privileges []string   `json:"privileges,omitempty"`
	Domain     apdu.AID   `json:"domain,omitempty"`
	LoadFile   apdu.AID   `json:"load_file,omitempty"`
	Version    string     `json:"version,omitempty"`
	Modules    []apdu.AID `json:"modules,omitempty"`
}

func registryEntries(entries []gp.Entry) []registryEntry {
	list := []registryEntry{}
	for _, e := range entries {
		list = append(list, registryEntry{e.AID, e.Kind, e.State(), e.Privileges.Names(), e.Domain, e.LoadFile, e.Version, e.Modules})
	}
	return list
}

func (a *app) printRegistry(entries []gp.Entry) {
	rows := [][]string{{"AID", "KIND", "STATE", "DETAILS"}}
	for _, e := range entries {
		var details []string
		if e.Version != "" {
			details = append(details, "version "+e.Version)
		}
		for _, module := range e.Modules {
			details = append(details, "applet "+module.String())
		}
		if len(e.LoadFile) > 0 {
			details = append(details, "from "+e.LoadFile.String())
		}
		if e.Kind != gp.KindIssuerDomain { // which has nearly all
			details = append(details, e.Privileges.Names()...)
		}
		rows = append(rows, []string{e.AID.String(), string(e.Kind), e.State(), strings.Join(details, ", ")})
	}
	a.printTable(rows)
}

func (a *app) gpDeleteCommand() *cobra.Command {
	var (
		config gp.Config
		force  bool
	)
	c := prepared(&cobra.Command{
		Use:   "delete AID",
		Short: "Delete an application, or a load file with its applications",
		Long: `Delete an application, or a load file with all applications that were made from it.
That cannot be undone, so it asks first, or needs --force. A security domain is
never deleted.`,
		Example: "  uicc gp delete D07002CA44 --force",
		Args:    argCount(1, 1),
	}, func(args []string) (action, error) {
		var aid apdu.AID
		if err := (aidFlag{&aid}).Set(args[0]); err != nil {
			return nil, err
		}
		remove := a.onDomain(config, func(ctx context.Context, s *gp.Session) error { return a.gpDelete(ctx, s, aid, force) })
		return func(ctx context.Context) error {
			if _, canAsk := a.terminal(); !canAsk && !force {
				return withAdvice(errors.New("a deletion cannot be undone, and there is no terminal to ask"), "To delete it all the same, add --force.")
			}
			return remove(ctx)
		}, nil
	})
	sessionFlags(c, &config)
	c.Flags().BoolVar(&force, "force", false, "delete without asking")
	return c
}

func (a *app) gpDelete(ctx context.Context, s *gp.Session, aid apdu.AID, force bool) error {
	deleted, err := s.Delete(ctx, aid, func(doomed []gp.Entry) bool {
		var names []string
		for _, e := range doomed {
			names = append(names, fmt.Sprintf("the %s %v", e.Kind, e.AID))
		}
		return force || a.agrees(ctx, "About to delete "+strings.Join(names, " and ")+", with all data. That cannot be undone.")
	})
	if errors.Is(err, gp.ErrNotFound) {
		return withAdvice(err, "'uicc gp list' shows what it has.")
	} else if err != nil {
		return err
	}
	return a.printChanged("deleted", deleted)
}

// printChanged prints the entries that a command has made or removed.
func (a *app) printChanged(verb string, entries []gp.Entry) error {
	defer a.noteUnsaved()
	return a.result(map[string][]registryEntry{verb: registryEntries(entries)}, func() {
		for _, e := range entries {
			a.printf("%s %s %v\n", verb, e.Kind, e.AID)
		}
	})
}
