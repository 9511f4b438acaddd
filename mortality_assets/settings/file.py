"""Reads and validates settings.toml, and writes the commented template that a new home starts with."""

import difflib
import inspect
import json
import textwrap
import tomllib
from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

from pydantic import ValidationError
from pydantic_core import to_json

from mortality_assets.discovery import modules
from mortality_assets.errors import SettingsError
from mortality_assets.settings.base import Section

S = TypeVar("S", bound=Section)


@cache
def sections() -> dict[str, type[Section]]:
    """Every section class, by its name in the file."""
    found = {
        value.section: value
        for module in modules("mortality_assets.settings")
        for value in vars(module).values()
        if inspect.isclass(value) and issubclass(value, Section) and hasattr(value, "section")
    }
    return dict(sorted(found.items()))


class Settings:
    """All sections, validated. `settings[BaselineSettings]` gives one."""

    def __init__(self, values: Mapping[str, Any] | None = None, origin: str = "settings") -> None:
        values = values or {}
        problems = [f"[{name}]: {_unknown('section', name, sections())}" for name in values if name not in sections()]
        self._sections: dict[str, Section] = {}
        for name, kind in sections().items():
            try:
                # Strict JSON mode takes dates and lists as TOML gives them, yet refuses `true` or "5" for a number.
                self._sections[name] = kind.model_validate_json(to_json(values.get(name, {})), strict=True)
            except ValidationError as error:
                problems += _explain(kind, error)
        if problems:
            raise SettingsError("\n".join(f"{origin}: {problem}" for problem in problems))

    def __getitem__(self, kind: type[S]) -> S:
        return cast(S, self._sections[kind.section])

    def flat(self) -> dict[str, str]:
        """Every value in force as text, by `section.key`."""
        return {
            f"{name}.{key}": value if isinstance(value, str) else json.dumps(value)
            for name, section in self._sections.items()
            for key, value in section.model_dump(mode="json").items()
        }


def load_settings(path: Path) -> Settings:
    """The settings in a file; the defaults where there is no file."""
    try:
        return Settings(tomllib.loads(path.read_text(encoding="utf-8-sig")), origin=str(path))
    except FileNotFoundError:
        return Settings()
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise SettingsError(f"{path}: not valid TOML in UTF-8: {error}") from error


def template() -> str:
    """A settings file in which every key is explained, and commented out at its default."""
    lines = ["# Remove the # before a key to change it, then run `mortality build`.", ""]
    for name, kind in sections().items():
        lines += [f"[{name}]", *_comment(inspect.getdoc(kind) or ""), ""]
        defaults = kind().model_dump(mode="json")
        for key, field in kind.model_fields.items():
            value = "..." if defaults[key] is None else _toml(defaults[key])
            lines += [*_comment(field.description or ""), f"# {key} = {value}", ""]
    return "\n".join(lines)


def _comment(text: str) -> list[str]:
    return textwrap.wrap(text, 110, initial_indent="## ", subsequent_indent="## ")


def _toml(value: object) -> str:
    if isinstance(value, dict):
        pairs = (f"{json.dumps(key)} = {_toml(item)}" for key, item in value.items() if item is not None)
        return "{" + ", ".join(pairs) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return json.dumps(value)


def _unknown(what: str, name: str, known: Iterable[str]) -> str:
    close = difflib.get_close_matches(name, list(known), n=1)
    return f"unknown {what}; " + (f"did you mean '{close[0]}'?" if close else f"known are {', '.join(known)}")


def _explain(kind: type[Section], error: ValidationError) -> list[str]:
    problems = []
    for item in error.errors():
        key = ".".join([kind.section, *map(str, item["loc"])])
        if item["type"] == "extra_forbidden" and len(item["loc"]) == 1:
            problems.append(f"{key}: {_unknown('key', str(item['loc'][0]), kind.model_fields)}")
        else:
            found = f" (found {item['input']!r})" if item["loc"] else ""
            problems.append(f"{key}: {item['msg'].removeprefix('Value error, ')}{found}")
    return problems
