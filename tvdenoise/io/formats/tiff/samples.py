"""What a TIFF page's samples mean, and the way from them to plain pixels and back."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from tifffile import EXTRASAMPLE, PHOTOMETRIC, PLANARCONFIG, TiffPage

from tvdenoise.io.errors import Refusal
from tvdenoise.picture.colors import full_scale, scale_by_alpha, stretch
from tvdenoise.picture.header import COLORS_IN, Header, Metadata, Space

_SPACES: dict[int, Space] = {
    PHOTOMETRIC.MINISWHITE: "grey",
    PHOTOMETRIC.MINISBLACK: "grey",
    PHOTOMETRIC.MASK: "grey",
    PHOTOMETRIC.PALETTE: "grey",
    PHOTOMETRIC.RGB: "rgb",
    PHOTOMETRIC.YCBCR: "rgb",
    PHOTOMETRIC.SEPARATED: "cmyk",
    PHOTOMETRIC.CIELAB: "lab",
    PHOTOMETRIC.ICCLAB: "lab",
}
_PHOTOMETRICS = {"rgb": PHOTOMETRIC.RGB, "cmyk": PHOTOMETRIC.SEPARATED, "lab": PHOTOMETRIC.CIELAB}
_PHOTOMETRIC_TAG = 262


@dataclass(frozen=True)
class Coding:
    """How samples are stored, where writing them the same way again keeps their values."""

    photometric: int
    extrasamples: tuple[int, ...] = ()
    planar: bool = False
    lookup_table: bytes | None = field(default=None, repr=False)  # ImageJ's false colours

    @classmethod
    def plain(cls, header: Header) -> Coding:
        extras = header.channels - COLORS_IN.get(header.space, 1) - header.alpha
        return cls(
            _PHOTOMETRICS.get(header.space, PHOTOMETRIC.MINISBLACK),
            (EXTRASAMPLE.UNSPECIFIED,) * extras + (EXTRASAMPLE.UNASSALPHA,) * header.alpha,
        )

    def convert(self, plane: np.ndarray, header: Header, *, storing: bool) -> np.ndarray:
        """Stored samples to pixels or, if `storing`, the reverse."""
        premultiplied = header.alpha and self.extrasamples[-1] == EXTRASAMPLE.ASSOCALPHA
        white = header.metadata.white or full_scale(plane.dtype)
        if premultiplied and storing:
            plane = scale_by_alpha(plane, white, 1)
        if self.photometric == PHOTOMETRIC.MINISWHITE and plane.dtype.kind != "f":
            plane = inverted(plane, header)
        if self.photometric == PHOTOMETRIC.CIELAB and plane.dtype.kind == "u":
            # a and b are signed, and would wrap around at neutral grey: offset them instead.
            plane = plane.copy()
            plane[..., 1:3] ^= (int(white) + 1) // 2
        if premultiplied and not storing:
            plane = scale_by_alpha(plane, white, -1)
        return plane


def inverted(plane: np.ndarray, header: Header) -> np.ndarray:
    flipped = header.metadata.white - plane if header.metadata.white else ~plane
    if header.alpha:
        flipped[..., -1] = plane[..., -1]
    return flipped


@dataclass(frozen=True)
class Samples:
    """One page's kind of samples: `header` describes them decoded, but not yet upright."""

    header: Header
    coding: Coding
    bits: int | tuple[int, ...]
    palette: bytes | None = field(default=None, repr=False)  # rows of `header`'s dtype
    invert: bool = False  # min-is-white in under 8 bits, which is written back as min-is-black

    @classmethod
    def of(cls, page: TiffPage, is_imagej: bool) -> Samples:
        # tifffile takes a missing tag for min-is-white; writers that omit it mean the opposite.
        photometric = page.tags.valueof(_PHOTOMETRIC_TAG, page.photometric or 1)
        if photometric not in _SPACES:
            name = getattr(photometric, "name", photometric)
            raise Refusal(f"TIFF of photometric kind {name} is not supported")
        if page.dtype is None or page.dtype.kind not in "buif":
            raise Refusal(f"TIFF samples of type {page.dtype or 'unknown'} are not supported")
        bits, dtype, channels = page.bitspersample, page.dtype, page.samplesperpixel
        space, extras = _SPACES[photometric], tuple(page.extrasamples)
        if channels < COLORS_IN[space]:
            space, photometric = "grey", PHOTOMETRIC.MINISBLACK
        spare = channels - COLORS_IN[space]
        if len(extras) != spare:
            guess = EXTRASAMPLE.UNASSALPHA if (space, spare) == ("rgb", 1) else 0
            extras = (guess,) * spare
        alpha = bool(extras) and extras[-1] != EXTRASAMPLE.UNSPECIFIED
        if spare > alpha:
            space = "samples"

        palette = lookup_table = white = levels = None
        shallow = isinstance(bits, int) and bits < 8
        invert = shallow and photometric == PHOTOMETRIC.MINISWHITE
        if photometric == PHOTOMETRIC.PALETTE and page.colormap is not None:
            if is_imagej and bits == 8 and _is_ramp(page.colormap):
                lookup_table = page.colormap.astype(np.uint16).tobytes()
            elif space == "grey":
                colors = _palette(page.colormap)
                palette, dtype, levels = colors.tobytes(), colors.dtype, len(colors)
                space = "rgb" if colors.shape[1] == 3 else "grey"
                channels = colors.shape[1] + alpha
        elif shallow:
            dtype, levels = np.dtype(np.uint8), 2**bits
        elif dtype.kind == "u" and isinstance(bits, int) and bits < 8 * dtype.itemsize:
            white = 2**bits - 1

        size = page.imagelength, page.imagewidth
        shape = (*size, channels) if channels > 1 else size
        header = Header(shape, dtype, space, alpha, Metadata(white=white, levels=levels))
        planar = page.planarconfig == PLANARCONFIG.SEPARATE and channels > 1
        recoded = photometric in (PHOTOMETRIC.PALETTE, PHOTOMETRIC.YCBCR, PHOTOMETRIC.MASK)
        if invert or (recoded and not lookup_table):
            photometric = Coding.plain(header).photometric
        return cls(header, Coding(photometric, extras, planar, lookup_table), bits, palette, invert)

    def recodes(self, value: float) -> bool:
        """Whether `decode` turns this stored value into another."""
        inverts = (
            self.coding.photometric == PHOTOMETRIC.MINISWHITE and self.header.dtype.kind != "f"
        )
        return bool(
            self.palette or self.invert or inverts or (self.header.metadata.levels and value)
        )

    def decode(self, stored: np.ndarray) -> np.ndarray:
        """`stored` has shape (rows, width, samples)."""
        header = self.header
        if self.palette:
            table = np.frombuffer(self.palette, header.dtype).reshape(-1, COLORS_IN[header.space])
            alpha = stretch(stored[..., 1:], len(table) - 1, header.dtype)
            stored = np.concatenate([table.take(stored[..., 0], axis=0), alpha], axis=-1)
        elif isinstance(self.bits, int) and self.bits < 8:
            stored = stretch(stored, 2**self.bits - 1, np.uint8)
        plane = stored.reshape(-1, *header.shape[1:])
        if self.invert:
            plane = inverted(plane, header)
        return self.coding.convert(plane, header, storing=False)


def _is_ramp(colormap: np.ndarray) -> bool:
    """Whether a palette merely displays measured values in false colour."""
    return bool(np.abs(np.diff(colormap.astype(int))).max() <= colormap.max() / 8)


def _palette(colormap: np.ndarray) -> np.ndarray:
    """One row for each entry: one column if all are grey, and 8 bits if that loses nothing."""
    colors = colormap.T
    high, low = np.divmod(colors, 256)
    if not high.any():  # old writers' 8-bit palettes
        colors = low.astype(np.uint8)
    elif not low.any() or (low == high).all():
        colors = high.astype(np.uint8)
    return colors[:, :1] if (colors == colors[:, :1]).all() else colors
