"""A TOML file as any editor saves it: for --config and for a stem pack."""

import codecs
from pathlib import Path
from typing import Any

from somnophone.errors import SomnophoneError


def read_toml(path: Path, *, if_missing: str, if_malformed: str) -> dict[str, Any]:
    """The keywords are the remedies that the errors give."""
    import tomllib

    try:
        raw = path.read_bytes()
        wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        return tomllib.loads("\n".join(raw.decode("utf-16" if wide else "utf-8-sig").splitlines()))
    except OSError as error:
        raise SomnophoneError(path, error.strerror or "it cannot be read", if_missing) from None
    except UnicodeDecodeError:
        raise SomnophoneError(path, "it is not UTF-8 text", "Save it as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise SomnophoneError(path, f"it is not valid TOML ({error})", if_malformed) from None
