"""Whatever goes wrong with a file becomes one line that names the file and the cause."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

PathLike = str | os.PathLike[str]


class ImageFileError(OSError):
    """An image file cannot be read or written.

    Its message is one line, which names the file and the cause.

    Examples
    --------
    >>> from tvdenoise import ImageFileError, read_image
    >>> try:
    ...     read_image("absent.png")
    ... except ImageFileError as error:
    ...     print(str(error).startswith("absent.png"))
    True
    """


class Refusal(Exception):
    """A cause in our own words, raised where the file's name is not at hand."""


def truncated(format_name: str) -> Refusal:
    return Refusal(f"the {format_name} file is truncated")


def file_error(path: PathLike, cause: str) -> ImageFileError:
    name = os.fspath(path)
    return ImageFileError(f"{name if name.isprintable() else repr(name)}: {cause}")


def explain(error: BaseException) -> str:
    """The cause of `error` on one line."""
    if isinstance(error, MemoryError):
        return "not enough memory"
    if isinstance(error, OSError) and error.strerror:
        return error.strerror[0].lower() + error.strerror[1:]
    return " ".join(str(error).split()) or type(error).__name__


@contextmanager
def blaming(path: PathLike, failure: str) -> Iterator[None]:
    """Report errors as `path: failure (cause)`. Decoders raise all sorts on damaged input."""
    try:
        yield
    except ImageFileError:
        raise
    except (Refusal, MemoryError) as error:
        raise file_error(path, explain(error)) from error
    except Exception as error:
        raise file_error(path, f"{failure} ({explain(error)})") from error
