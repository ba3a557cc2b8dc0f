"""Frozen dataclasses to and from strict JSON."""

import json
import math
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any, TypeVar

import msgspec

from crl_core.common.errors import InputError
from crl_core.common.withheld import Withheld

T = TypeVar("T")

MOST_JSON_BYTES = 64 * 2**20
MOST_DEPTH = 50  # results.json needs about 12


def to_plain(value: Any, finite: bool = True, what: str = "A setting or record") -> Any:
    """Dicts, lists, text and numbers only. With `finite`, NaN and infinity become None."""

    def plain(value: Any, depth: int) -> Any:
        if depth > MOST_DEPTH:
            raise _too_deep(what)
        if value is None or type(value) in (str, int, bool):
            return value
        if type(value) is float and math.isfinite(value):
            return value
        if hasattr(value, "tolist"):  # NumPy scalars and arrays, pandas indexes
            value = value.tolist()
        if is_dataclass(value):
            value = {item.name: getattr(value, item.name) for item in fields(value)}
        if isinstance(value, Mapping):
            return {key: plain(item, depth + 1) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [plain(item, depth + 1) for item in value]
        unusable = finite and isinstance(value, float) and not math.isfinite(value)
        return None if unusable or isinstance(value, Withheld) else value

    return plain(value, 0)


def _too_deep(what: str) -> InputError:
    return InputError(
        f"{what} is nested too deeply: the limit is {MOST_DEPTH} levels. "
        "Check that it is the right one."
    )


def from_plain(data: object, kind: type[T], what: str) -> T:
    """Build a typed record from plain data; `what` names the source in the error."""
    try:
        return msgspec.convert(to_plain(data, what=what), kind)
    except msgspec.ValidationError as error:
        raise InputError(f"{what} is damaged: {error}. Use an unedited copy.") from error


def to_json(record: object) -> str:
    return json.dumps(to_plain(record), indent=1, ensure_ascii=False, allow_nan=False) + "\n"


def parse_json(content: bytes, what: str) -> dict[str, Any]:
    try:
        data = json.loads(content)
        json.dumps(data, ensure_ascii=False).encode()  # half a surrogate pair is no text
    except RecursionError as error:
        raise _too_deep(what) from error
    except ValueError as error:
        raise InputError(f"{what} is not valid JSON ({error}). Use an undamaged copy.") from error
    if not isinstance(data, dict):
        raise InputError(f"{what} must hold one JSON object. Check that it is the right file.")
    return to_plain(data, finite=False, what=what)


def check_format(data: dict[str, Any], newest: int, what: str) -> None:
    """Refuse a file with no format version, or with one from a later release."""
    version = data.get("format")
    if type(version) is not int or version < 1:
        raise InputError(f"{what} has no format version. Check that it is the right file.")
    if version > newest:
        raise InputError(
            f"{what} has format {version}, and this release reads up to format {newest}. "
            "Upgrade Causal Rule Learning to open it."
        )
