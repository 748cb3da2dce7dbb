"""Outputs that are written whole or not at all, never over an input, with text kept as text."""

import hashlib
import os
import re
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from magnb._types import PathLike
from magnb.errors import MagnbError

_LATEX = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "\n": " ",
    "\r": " ",
}


def require_file(path: PathLike) -> Path:
    """The path, if it is a regular file."""
    path = Path(path).expanduser()
    if not path.is_file():
        cause = "is not a regular file" if path.exists() else "does not exist"
        raise MagnbError(f"{path} {cause}. Give the path of a file.")
    return path


def check_output(path: PathLike, inputs: Iterable[PathLike | None] = ()) -> Path:
    """The place to write, unless it is a folder, a device or, under any name, one of the inputs."""
    path = Path(path).expanduser()
    if path.exists():
        if not path.is_file():
            raise MagnbError(f"The output {path} is not a regular file. Give the name of a file.")
        for source in (part for given in inputs if given for part in _package(given)):
            if source.exists() and path.samefile(source):
                raise MagnbError(
                    f"The output {path} would overwrite an input. Choose another name."
                )
    return path.resolve()


def _package(source: PathLike) -> list[Path]:
    """An input, and the files that are read with it if it is a part of an ASEG-GDF2 package."""
    path, suffixes = Path(source).expanduser(), (".dat", ".dfn", ".des")
    if path.suffix.casefold() not in suffixes:
        return [path]
    return [path, *(path.with_suffix(case) for s in suffixes for case in (s, s.upper(), s.title()))]


@contextmanager
def writing(path: PathLike, inputs: Iterable[PathLike | None] = ()) -> Iterator[Path]:
    """A temporary path to write to, which takes the place of `path` if all goes well."""
    path = check_output(path, inputs)
    partial = path.with_name(f".{uuid.uuid4().hex[:12]}.partial{path.suffix[:20]}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield partial
            os.replace(partial, path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise MagnbError(
            f"{path} could not be written: {error.strerror or error}. Choose a folder that you can "
            "write to and that has room."
        ) from error


def checksum(path: Path, algorithm: str) -> str:
    """A file's digest in hexadecimal."""
    with path.open("rb") as file:
        return hashlib.file_digest(
            file, lambda: hashlib.new(algorithm, usedforsecurity=False)
        ).hexdigest()


def csv_text(text: str) -> str:
    """Text that a spreadsheet will not run as a formula."""
    return f"'{text}" if re.match(r"\s*[=+\-@]|[\t\r]", text) else text


def latex_text(text: str) -> str:
    """Text that LaTeX will print as it stands."""
    return text.translate(str.maketrans(_LATEX))
