"""Reading text as people save it, and writing files atomically."""

import codecs
import csv
import errno
import io
import os
import re
import stat
import sys
import uuid
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TypeAlias

from .errors import InputError, shorten

PathLike: TypeAlias = str | os.PathLike[str]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_MARKED_BYTES = 2**20  # room for the header of the widest table
_ODD_SPACES = re.compile("[\u00a0\u2000-\u200a\u202f\u205f\u3000]")
_INVISIBLE = re.compile("[\u200b-\u200f\u2060\ufeff\u00ad\x1a]")


def as_path(path: PathLike) -> Path:
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise InputError(f"expected a file name, not {shorten(path)}")
    return Path(path).expanduser()


def read_bytes(path: PathLike, limit: int) -> bytes:
    try:
        with as_path(path).open("rb") as stream:
            too_large = os.fstat(stream.fileno()).st_size > limit
            data = b"" if too_large else stream.read(limit + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if too_large or len(data) > limit:
        raise InputError(f"{path} is larger than the limit of {limit // 1_000_000} MB")
    return data


def encoding_of(data: bytes) -> str:
    """The encoding that a byte-order mark or the bytes themselves show; Windows-1252 failing that."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:2000]
    if head.count(0) > len(head) / 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(data)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def plain_spaces(text: str) -> str:
    return _INVISIBLE.sub("", _ODD_SPACES.sub(" ", text))


def decode(data: bytes) -> str:
    """Text with Unix line ends. A byte that cannot be decoded becomes U+FFFD, which no parser accepts."""
    text = data.decode(encoding_of(data), errors="replace")
    return re.sub("\r+\n|\r", "\n", text).removeprefix("\ufeff")


def writable(path: Path) -> Path:
    """A file that is marked read-only stays, although its folder would allow replacing it."""
    if path.is_file() and not (path.stat().st_mode & stat.S_IWUSR and os.access(path, os.W_OK)):
        raise PermissionError(errno.EACCES, "it is read-only")
    return path


def check_replaceable(path: PathLike, kind: str, mark: bytes) -> None:
    """Refuse a file that holds something, unless its first or last lines match `mark`, as those of our own kind do."""
    try:
        if not (file := as_path(path)).is_file() or not (size := file.stat().st_size):
            return
        with file.open("rb") as stream:
            head, _ = stream.read(_MARKED_BYTES), stream.seek(max(0, size - _MARKED_BYTES))
            is_ours = re.search(mark, head + b"\0" + stream.read())
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    if not is_ours:
        raise InputError(f"{path} is not {kind}, and will not be overwritten; name another file, or delete it")


def write_output(text: str) -> None:
    """Data for other programs is UTF-8, whatever the pipe's own encoding."""
    if sys.stdout.isatty() or not hasattr(sys.stdout, "buffer"):
        sys.stdout.write(text)
    else:
        sys.stdout.flush()
        sys.stdout.buffer.write(text.encode(errors="replace"))


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """A temporary file that takes the place of `path` only once it is complete."""
    target = as_path(path)
    try:
        if target.exists() and not target.is_file() and not target.is_dir():
            yield target  # a pipe or device must be written to, never replaced
            return
        target = writable(target.resolve())
        temporary = target.parent / f".{uuid.uuid4().hex}{target.suffix}"
        try:
            yield temporary
            if target.is_file():
                temporary.chmod(target.stat().st_mode)
            os.replace(temporary, target)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def write_text(path: PathLike, text: str) -> None:
    with replacing(path) as temporary:
        temporary.write_text(text, encoding="utf-8", newline="")


def csv_text(rows: Iterable[Sequence[object]]) -> str:
    """CSV in which no text can be taken for a spreadsheet formula."""
    stream = io.StringIO()
    writer = csv.writer(stream, lineterminator="\n")
    for row in rows:
        writer.writerow([f"'{c}" if isinstance(c, str) and c.startswith(tuple("=+-@\t\r")) else c for c in row])
    return stream.getvalue()
