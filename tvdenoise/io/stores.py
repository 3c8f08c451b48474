"""A Zarr folder as files: which of them are its picture, and how the others are kept."""

import json
import os
import re
import shutil
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from tvdenoise.io.errors import Refusal

_DESCRIPTIONS = {"zarr.json", ".zgroup", ".zarray", ".zattrs", ".zmetadata"}
_CHUNK = re.compile(r"(c|\d+)(\.\d+)*")
_TOP, _DRAFTS = Path(), ".tvdenoise-*.partial"


def levels_of(folder: Path) -> list[Path]:
    """The paths, within it, of the arrays that hold its picture. Empty if it is no picture."""
    attributes = _attributes(folder)
    with suppress(LookupError, TypeError, AttributeError):
        ome = attributes.get("ome", attributes)
        if not ome.keys() & {"plate", "well", "image-label"}:
            return [Path(each["path"]) for each in ome["multiscales"][0]["datasets"]]
    return []


def companions(folder: Path, levels: list[Path], within: Path = _TOP) -> Iterator[Path]:
    """All in it that is not the picture, such as labels, tables, notes and links."""
    for name in sorted(os.listdir(folder / within)):
        path, in_level = within / name, within in levels
        own = name in _DESCRIPTIONS and (in_level or within == _TOP)
        if any(level.is_relative_to(path) for level in levels):
            yield from companions(folder, levels, path) if (folder / path).is_dir() else ()
        elif not (own or (in_level and _CHUNK.fullmatch(name)) or path.match(_DRAFTS)):
            yield path


def copy_companions(source: Path, draft: Path, levels: list[Path]) -> None:
    """They describe the same scene still, so the result gets them too."""
    for path in companions(source, levels) if source.is_dir() else ():
        real = (source / path).resolve()
        if real.is_relative_to(source) or not (source / path).is_symlink():
            _put(source / path, draft / path, shutil.copy2)
        else:  # a link, which from another folder would lead nowhere
            (draft / path).symlink_to(real)


def keep_companions(target: Path, draft: Path) -> None:
    """Give the draft all of `target`, which it is about to replace, but the old pixels."""
    import zarr

    _check_ancestors(target, draft)
    new = zarr.open_group(draft, mode="r+")
    if others := _attributes(target).keys() - {"ome", "multiscales", "omero", *new.attrs}:
        new.attrs.update({key: _attributes(target)[key] for key in sorted(others)})
    levels = levels_of(draft)
    for path in companions(target, levels_of(target)):
        behind_a_link = not (draft / path).parent.resolve().is_relative_to(draft.resolve())
        if behind_a_link or _in_the_way(path, levels):
            raise Refusal(f"holds {path}, which is no part of its picture and would be replaced")
        _put(target / path, draft / path, _link)
    if _consolidated(target):
        with warnings.catch_warnings(action="ignore"):  # of each file that is no array
            zarr.consolidate_metadata(draft)
    shutil.copymode(target, draft)


def leftovers(target: Path, source: Path | None) -> list[str]:
    """A sentence on what stays in `target` though another picture takes its place."""
    levels = levels_of(target)
    if not levels or (source and source.resolve() == target.resolve()):
        return []
    names = [str(path) for path in companions(target, levels) if path.name not in _DESCRIPTIONS]
    return [f"it keeps its old {', '.join(names)}, which may not fit the new pixels"] * bool(names)


def _check_ancestors(target: Path, draft: Path) -> None:
    """A plate's consolidated metadata repeats its fields', and cannot be renamed in with them."""
    for group in target.parents:
        within = f"{target.relative_to(group).as_posix()}/"
        listed = any(key.startswith(within) for key in _consolidated(group).get("metadata", ()))
        if listed and _encoding(target) != _encoding(draft):
            raise Refusal(
                f"the consolidated metadata of {group} would still describe its old arrays; "
                "keep their dtype and shape, or write to another folder"
            )


def _encoding(folder: Path) -> str:
    """All that a reader needs to decode the levels. As text, since a fill value may be NaN."""
    import zarr

    arrays = {str(at): zarr.open_array(folder / at, mode="r").metadata for at in levels_of(folder)}
    described = {at: {**each.to_dict(), "attributes": None} for at, each in arrays.items()}
    return json.dumps(described, sort_keys=True, default=repr)


def _consolidated(group: Path) -> Any:
    return _json(group / "zarr.json").get("consolidated_metadata") or _json(group / ".zmetadata")


def _in_the_way(path: Path, levels: list[Path]) -> bool:
    """Whether it would take the place of a level, or of a level's chunk or description."""
    inside = [path.relative_to(level).parts[0] for level in levels if level in path.parents]
    taken = any(name in _DESCRIPTIONS or _CHUNK.fullmatch(name) for name in inside)
    return taken or any(level.is_relative_to(path) for level in levels)


def _put(old: Path, new: Path, copy: Callable[..., object]) -> None:
    new.parent.mkdir(parents=True, exist_ok=True)
    if new.is_dir() and not new.is_symlink():
        shutil.rmtree(new)
    new.unlink(missing_ok=True)
    if old.is_symlink():
        new.symlink_to(os.readlink(old))
    elif old.is_dir():
        drafts = shutil.ignore_patterns(_DRAFTS)
        shutil.copytree(old, new, symlinks=True, ignore=drafts, copy_function=copy)
    else:
        copy(old, new)


def _link(old: str, new: str) -> None:
    try:
        os.link(old, new)
    except OSError:  # not every file system has hard links
        shutil.copy2(old, new)


def _attributes(folder: Path) -> Any:
    return _json(folder / "zarr.json").get("attributes") or _json(folder / ".zattrs")


def _json(path: Path) -> Any:
    with suppress(OSError, ValueError):
        if isinstance(found := json.loads(path.read_bytes()), dict):
            return found
    return {}
