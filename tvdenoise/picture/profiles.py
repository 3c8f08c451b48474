"""A picture's colour space as an ICC profile, in whichever way its file states it."""

import numpy as np

from tvdenoise.picture.header import Header

_ICC_SIGNATURES = {"grey": b"GRAY", "rgb": b"RGB ", "cmyk": b"CMYK", "lab": b"Lab "}
_SRGB_GAMMA = 1 / 2.2
_D65 = 0.3127, 0.329
# The chromaticities of white, red, green and blue, by the numbers of ITU-T H.273.
_PRIMARIES = {
    1: (_D65, (0.64, 0.33), (0.3, 0.6), (0.15, 0.06)),
    5: (_D65, (0.64, 0.33), (0.29, 0.6), (0.15, 0.06)),
    6: (_D65, (0.63, 0.34), (0.31, 0.595), (0.155, 0.07)),
    9: (_D65, (0.708, 0.292), (0.17, 0.797), (0.131, 0.046)),
    11: ((0.314, 0.351), (0.68, 0.32), (0.265, 0.69), (0.15, 0.06)),
    12: (_D65, (0.68, 0.32), (0.265, 0.69), (0.15, 0.06)),
}
_GAMMAS = {5: 1 / 2.8, 8: 1.0}
_PQ, _HLG = 16, 18
# The entry by which a camera's EXIF says Adobe RGB, in either byte order.
_ADOBE_RGB = b"\1\0\2\0\4\0\0\0R03\0", b"\0\1\0\2\0\0\0\4R03\0"


def matching_profile(header: Header) -> bytes | None:
    """The ICC profile, unless it describes another colour space than the pixels are in."""
    icc = header.metadata.icc
    return icc if icc and icc[16:20] == _ICC_SIGNATURES.get(header.space, icc[16:20]) else None


def is_hdr(header: Header) -> bool:
    return header.metadata.cicp is not None and header.metadata.cicp[1] in (_PQ, _HLG)


def stated_profile(header: Header) -> bytes | None:
    """Its own profile, or one made from what else it states. None stands for sRGB."""
    if (own := matching_profile(header)) or header.space not in ("grey", "rgb"):
        return own
    metadata, chunks = header.metadata, dict(header.metadata.png_chunks)
    if header.space == "rgb" and any(entry in (metadata.exif or b"") for entry in _ADOBE_RGB):
        import imagecodecs

        return imagecodecs.cms_profile("adobergb")
    if metadata.cicp:
        primaries, transfer = metadata.cicp
        points = np.array(_PRIMARIES.get(primaries, _PRIMARIES[1]))
        return _profile(header, points, _GAMMAS.get(transfer, _SRGB_GAMMA))
    points = np.array(_PRIMARIES[1])
    if len(chunks.get(b"cHRM", b"")) == 32:
        points = np.frombuffer(chunks[b"cHRM"], ">u4").reshape(4, 2) / 1e5
    gamma = int.from_bytes(chunks.get(b"gAMA", b"")[:4]) / 1e5 or _SRGB_GAMMA
    return None if b"sRGB" in chunks or not points.all() else _profile(header, points, gamma)


def _profile(header: Header, points: np.ndarray, gamma: float) -> bytes | None:
    if abs(gamma - _SRGB_GAMMA) < 0.01 and np.allclose(points, _PRIMARIES[1], atol=0.005):
        return None
    import imagecodecs

    white, *primaries = ([x, y, 1.0] for x, y in points.tolist())
    if header.space == "grey":
        return imagecodecs.cms_profile("gray", whitepoint=white, gamma=1 / gamma)
    flat = np.ravel(primaries).tolist()
    return imagecodecs.cms_profile("rgb", whitepoint=white, primaries=flat, gamma=1 / gamma)
