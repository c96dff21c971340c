package provision

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/uicc/uicc/apdu"
	"github.com/uicc/uicc/cardimage"
	"github.com/uicc/uicc/fcp"
	"github.com/uicc/uicc/internal/cards/keyfile"
	"github.com/uicc/uicc/internal/wire/pbr"
	"github.com/uicc/uicc/usim"
	"github.com/uicc/uicc/usim/ef"
)

// A dump has to fit in an image, where each byte is two digits.
const (
	maxDumpBytes = 6 << 20
	maxDumpFiles = 8192 // looked for
)

// Dump reads a card into an image. A card cannot list its files, so Dump looks for
// those of the catalogue in each directory and application that exists, and for
// those that a phone book or an access rule refers to.
//
// A file that the card will not read out is recorded with its status, and one that
// cannot even be selected has no FCP. The files in which a known [Vendor] keeps K are
// recorded without their content. Dump presents those PINs of opts that a file
// needs, and one that is wrong, blocked or at its last try ends it.
//
// The image has the ATR if t tells it; see [apdu.LinkOf].
func Dump(ctx context.Context, t apdu.Transmitter, opts Options) (*cardimage.Image, error) {
	card := usim.New(t)
	d := &dumper{card: card, keys: newKeyring(card, opts), opts: opts,
		image: &cardimage.Image{ATR: atrOf(t)}, sought: map[apdu.Path]bool{}, total: countFiles(ef.MF)}
	if err := d.run(ctx); err != nil {
		return nil, fmt.Errorf("dump the card: %w", err)
	}
	return d.image, nil
}

type dumper struct {
	card        *usim.Card
	keys        *keyring
	opts        Options
	model       *Model // nil if no vendor knows the card
	image       *cardimage.Image
	sought      map[apdu.Path]bool
	referred    []apdu.Path // files outside the catalogue that are still to be looked for
	done, total int         // entries of the catalogue
	size        int
}

// countFiles counts an entry and all below it.
func countFiles(e *ef.Entry) int {
	n := 1
	if e != nil {
		for child := range e.Children() {
			n += countFiles(child)
		}
	}
	return n
}

func (d *dumper) run(ctx context.Context) error {
	if _, err := d.card.Stat(ctx, ef.MF); err != nil {
		return err
	}
	var err error
	if d.model, err = d.opts.identify(ctx, d.card, d.image.ATR); err != nil && (d.opts.CardType != "" || !isRefusal(err)) {
		return err
	}
	apps, err := d.applications(ctx)
	if err != nil {
		return err
	}
	for _, app := range apps {
		d.total += countFiles(ef.ByPath(app))
	}
	for _, root := range slices.Concat([]apdu.Path{apdu.MF()}, apps) {
		if err := d.tree(ctx, root, ef.ByPath(root)); err != nil {
			return err
		}
		d.referred = append(d.referred, d.modelFiles(root)...)
		if d.opts.MakersFiles {
			d.referred = append(d.referred, d.model.ownFilesIn(root)...)
		}
		for i := 0; i < len(d.referred); i++ {
			if _, err := d.file(ctx, d.referred[i]); err != nil {
				return err
			}
		}
		d.referred = nil
	}
	return nil
}

// modelFiles returns the files and directories below a root that a virtual card made from
// the dump needs, so that it takes keys like the original.
func (d *dumper) modelFiles(root apdu.Path) (paths []apdu.Path) {
	model := d.model
	if model == nil {
		model = virtualModel() // only its files can tell that card
	}
	wanted := slices.Clone(model.otherFiles)
	for _, f := range model.KeyFiles {
		if f.Send == nil {
			wanted = append(wanted, f.Path)
		}
	}
	for _, path := range wanted {
		if !sameFile(path.Root(), root) {
			continue
		}
		for path = path.WithAID(root.AID()); path.Depth() > 0; path = path.Parent() {
			paths = append(paths, path)
		}
	}
	slices.SortFunc(paths, func(a, b apdu.Path) int { return slices.Compare(a.IDs(), b.IDs()) })
	return paths
}

// applications returns those of EF.DIR, or the USIM of a card that lists none.
func (d *dumper) applications(ctx context.Context) (roots []apdu.Path, err error) {
	apps, err := d.card.Applications(ctx)
	if err != nil && !isRefusal(err) {
		return nil, err
	}
	if len(apps) == 0 {
		info, err := d.card.Stat(ctx, ef.USIM)
		if err == nil {
			apps = []ef.Application{{AID: info.AID}} // none for the DF.GSM of a 2G SIM
		} else if !isRefusal(err) {
			return nil, err
		}
	}
	for _, app := range apps {
		if root, err := apdu.ParsePath(app.AID.String()); err == nil && root.InApplication() && !slices.Contains(roots, root) {
			roots = append(roots, root)
		}
	}
	return roots, nil
}

// tree dumps a file, or a directory with all that the catalogue has below it.
func (d *dumper) tree(ctx context.Context, path apdu.Path, entry *ef.Entry) error {
	d.opts.progress(path, d.done, d.total)
	info, err := d.file(ctx, path)
	if err != nil || entry == nil || info == nil || info.Structure != fcp.Directory {
		d.done += countFiles(entry)
		return err
	}
	d.done++
	for child := range entry.Children() {
		if err := d.tree(ctx, path.Child(child.Path().ID()), child); err != nil {
			return err
		}
	}
	return nil
}

// file records one file or directory, and returns its FCP if it has one.
func (d *dumper) file(ctx context.Context, path apdu.Path) (*fcp.FCP, error) {
	if d.sought[path] {
		return nil, nil
	}
	if d.sought[path] = true; len(d.sought) > maxDumpFiles || d.size > maxDumpBytes {
		return nil, fmt.Errorf("the card has more than %d files or %d bytes", maxDumpFiles, maxDumpBytes)
	}
	found := cardimage.File{Path: path}
	if entry := cmp.Or(ef.ByPath(path), d.model.ownFile(path)); entry != nil {
		found.Name = entry.Name()
	}
	info, err := d.card.Stat(ctx, path)
	if errors.Is(err, apdu.ErrFileNotFound) {
		return nil, nil
	}
	if err == nil {
		if found.FCP, err = info.MarshalBinary(); err != nil {
			return nil, fmt.Errorf("keep the FCP of %s: %w", ef.Name(path), err)
		}
		err = d.content(ctx, &found, info)
	}
	if err != nil && !isRefusal(err) {
		return nil, err
	}
	found.Status, _ = errors.AsType[apdu.Status](err)
	d.image.Files = append(d.image.Files, found)
	d.size += len(found.FCP)
	return info, nil
}

func (d *dumper) content(ctx context.Context, found *cardimage.File, info *fcp.FCP) error {
	path := found.Path
	if id := info.Security.Reference.File; id != 0 && path.Depth() > 0 && id != ef.ARR.Path().ID() {
		for dir := path.Parent(); ; dir = dir.Parent() {
			if d.refer(dir.Child(id)); dir.Depth() == 0 {
				break
			}
		}
	}
	found.Secret = d.model.isKeyFile(path) && !ef.IsSecret(path)
	if info.Structure == fcp.Directory || info.Structure == fcp.UnknownStructure || d.leavesOut(path) {
		return nil
	}
	if _, err := blankContent(info); err != nil {
		return err
	}
	var held content
	err := d.keys.with(ctx, path, true, func() (err error) {
		held, err = readContent(ctx, d.card, file{path: path}, info.Structure)
		return err
	})
	if err != nil {
		return err
	}
	held.storeIn(found, info.Structure)
	for _, item := range held {
		d.size += len(item)
	}
	if found.Name == "EF.PBR" {
		for _, id := range pbr.Files(held) {
			d.refer(path.Parent().Child(id))
		}
	}
	return nil
}

// leavesOut reports whether a file is recorded without its content.
func (d *dumper) leavesOut(path apdu.Path) bool {
	if d.opts.MakersFiles && d.model.ownFile(path) != nil {
		return !keyfile.IsSetting(path)
	}
	return keyfile.IsVendors(path) || d.model.isKeyFile(path)
}

func (d *dumper) refer(path apdu.Path) {
	if ef.ByPath(path) == nil && len(d.referred) <= maxDumpFiles && !slices.Contains(d.referred, path) {
		d.referred = append(d.referred, path)
	}
}
