"""The flag --given, as the library's argument."""

from collections.abc import Collection

from .patterns import Patterns


def given_values(texts: list[str], names: Collection[str]) -> dict[str, str]:
    """A column's name and its value may both hold "=", so the cut is made where a known name ends."""
    given: dict[str, str] = {}
    for text in texts:
        known = [name for name in names if text.startswith(f"{name}=")]
        name = max(known, key=len, default=text.partition("=")[0])
        if not (value := text[len(name) + 1 :]):
            raise ValueError(f"--given takes COL=VALUE, such as age=30; got {text!r}.")
        for each in Patterns(lambda: names).each("--given", [name]):
            if given.setdefault(each, value) != value:
                raise ValueError(f"--given holds {each!r} at both {given[each]!r} and {value!r}.")
    return given
