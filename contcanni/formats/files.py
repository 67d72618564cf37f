"""Model files of any format, chosen by their extension."""

import dataclasses
import re
import warnings
from contextlib import suppress

from .. import limits
from ..errors import InputError
from ..files import PathLike, as_path, decode, encoding_of, read_bytes, write_text
from ..model.model import Model
from ..systems.kinds import Feature, require
from .toml import read_toml, write_toml

EXTENSIONS = (".toml", ".ode", ".xml", ".sbml")


def read_model(path: PathLike) -> Model:
    file = as_path(path)
    # Some editors add .txt to whatever name they are given.
    named = file.with_suffix("") if file.suffix.lower() == ".txt" else file
    extension = named.suffix.lower()
    if extension not in EXTENSIONS:
        raise InputError(f"{path}: the name of a model file must end in {', '.join(EXTENSIONS)}")
    text = decode(data := read_bytes(file, limits.MODEL_FILE_BYTES))
    try:
        if not text.strip() or "\0" in text:
            raise InputError("the file is not text" if "\0" in text else "the file is empty")
        if extension == ".toml":
            return _with_doubt(read_toml(text, named.stem), data)
        if extension == ".ode":
            from .xpp_reader import read_xpp

            return read_xpp(text, named.stem)
        from .sbml import read_sbml

        return read_sbml(text, named.stem)
    except InputError as error:
        raise InputError(f"{path}{', ' if str(error).startswith('line ') else ': '}{error}") from None


def _with_doubt(model: Model, data: bytes) -> Model:
    """Western text has few accents in a row. Cyrillic or Chinese, read as if it were Western, has nothing else."""
    texts = [model.description, model.citation, *model.meanings.values(), *model.structure.names, model.name]
    if encoding_of(data) != "cp1252" or not (garbled := re.search(r"[^\x00-\x7f]{3,}", " ".join(texts))):
        return model
    note = f"the file is not UTF-8, and was read as Windows-1252; if {garbled[0][:20]!r} is garbled, save it as UTF-8"
    return dataclasses.replace(model, notes=[*model.notes, note])


def model_text(model: Model, extension: str) -> str:
    if extension.lower() == ".toml":
        return write_toml(model)
    if extension.lower() == ".ode":
        from .xpp_writer import beyond_xppaut, write_xpp

        require(model, Feature.EXPORT)
        text = write_xpp(model)
        for caution in beyond_xppaut(model, text):
            warnings.warn(caution, stacklevel=3)
        return text
    raise InputError(f"a model is written as .toml or .ode, not {extension!r}")


def _untitled(text: str) -> str:
    """Without the name, which a model may take from its file, and the comments that an export begins with."""
    return re.sub(r"\A# Model: .*\n(# (?!contcanni ).*\n)?|^name = .*\n", "", text, flags=re.MULTILINE)


def holds_another_model(path: PathLike, model: Model) -> bool:
    """As `export` wrote it. A file that holds anything else, such as its author's comments, is refused."""
    if not (file := as_path(path)).is_file() or not (text := decode(read_bytes(file, limits.MODEL_FILE_BYTES))):
        return False
    with warnings.catch_warnings(action="ignore"):
        if text == model_text(model, file.suffix):
            return False
        with suppress(InputError):
            if _untitled(text) == _untitled(model_text(read_model(file), file.suffix)):
                return True
    raise InputError(
        f"{path} is not a model as export writes it, and will not be overwritten; name another file, or delete it"
    )


def export(model: Model, path: PathLike) -> None:
    """Write a model to a file.

    Parameters
    ----------
    model : Model
    path : path
        Its extension chooses the format: .toml or .ode.

    Returns
    -------
    None

    Examples
    --------
    >>> import contcanni as cc
    >>> cc.export(cc.load("rault"), "rault.ode")
    >>> cc.load("rault.ode").states
    ('R', 'N1', 'N2')
    """
    if not isinstance(model, Model):
        raise InputError("export takes a Model, as from load or Model.ode, and then a file name")
    write_text(path, model_text(model, as_path(path).suffix))
