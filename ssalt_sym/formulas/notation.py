"""An author's names for the symbols of a model."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace

from ssalt_sym.algebra.parser import FUNCTIONS
from ssalt_sym.errors import InputError

_NAME = re.compile(r"[A-Za-z][A-Za-z0-9]{0,15}(_[A-Za-z0-9]{1,16})?")
_NOT_NAMES = {*FUNCTIONS, "pi", "np", "status", "oo"} - {"gamma", "Phi"}
_EXAMPLE = "such as scale=theta,shape=beta"


def in_ascii(text: str) -> str:
    """Spell out Greek letters and subscripts: a theta with a small 1 becomes `theta_1`."""

    def spelled(match: re.Match[str]) -> str:
        words = unicodedata.name(unicodedata.normalize("NFKC", match[0])[0], "").split()
        if words[:1] != ["GREEK"] or len(words) != 4 or words[2] != "LETTER":
            return match[0]
        letter = words[3].lower().replace("lamda", "lambda")
        return letter.capitalize() if words[1] == "CAPITAL" else letter

    text = re.sub("_?([\u2080-\u2089]+)", lambda m: "_" + unicodedata.normalize("NFKC", m[1]), text)
    return re.sub(r"[^\0-\x7f]", spelled, text)


@dataclass(frozen=True)
class Notation:
    """Pairs of our name and the author's. A stem such as `scale` covers `scale_1`, `scale_2`, ...

    Names that only help to write a formula give way to those in `taken`, which the model needs.
    """

    pairs: tuple[tuple[str, str], ...] = ()
    taken: frozenset[str] = frozenset()

    @classmethod
    def of(cls, given: "str | Mapping[str, str] | Notation | None") -> "Notation":
        """From "scale=theta,shape=beta", or from a mapping."""
        if isinstance(given, Notation):
            return given
        if isinstance(given, str):
            items = [item.partition("=")[::2] for item in given.split(",") if item.strip()]
        elif given is None or isinstance(given, Mapping):
            items = [*(given or {}).items()]
        else:
            raise InputError(f"The notation is {given!r}. Give pairs of names, {_EXAMPLE}.")
        pairs: dict[str, str] = {}
        for key, value in items:
            ours, theirs = (in_ascii(str(x)).strip().removeprefix("\\") for x in (key, value))
            if not _NAME.fullmatch(theirs) or theirs in _NOT_NAMES:
                raise InputError(
                    f"The notation cannot call {ours!r} {theirs!r}. Give a short name that is no "
                    f"function, with one subscript at most, {_EXAMPLE}."
                )
            if pairs.setdefault(ours, theirs) != theirs:
                raise InputError(f"The notation names {ours!r} twice. Keep one of them.")
        return cls(tuple(pairs.items()))

    def __str__(self) -> str:
        return ",".join(f"{ours}={theirs}" for ours, theirs in self.pairs)

    def name(self, stem: str, index: object = None) -> str:
        """What the author calls `stem`, or `stem` with a subscript."""
        given = dict(self.pairs)
        if index is None:
            return given.get(stem, stem)
        return given.get(f"{stem}_{index}", f"{given.get(stem, stem)}_{index}")

    def spare(self, stem: str, index: object = None) -> str:
        """The same for a helping name, which changes if the model has a use for it."""
        name = self.name(stem)
        used = self.taken | {theirs for ours, theirs in self.pairs if ours != stem}
        if index is None:
            while name in used:
                name += "_"
            return name
        if f"{stem}_{index}" in dict(self.pairs):
            return self.name(stem, index)
        used = self.taken | {theirs for ours, theirs in self.pairs if not ours.startswith(stem)}
        pattern = r"_(\d+)(_\w+)?" if str(index)[0].isdigit() or len(str(index)) == 1 else ""
        while any(re.fullmatch(name + (pattern or f"_{index}"), one) for one in used):
            name += name[-1]
        return f"{name}_{index}"

    def beside(self, names: Iterable[str]) -> "Notation":
        """With `names` taken. They must differ."""
        names = [*names]
        if twice := next((name for name in names if names.count(name) > 1), None):
            raise InputError(
                f"In this notation two symbols are both called {twice!r}. Give one of them another "
                f"name, {_EXAMPLE}."
            )
        return replace(self, taken=self.taken | set(names))

    def require_known(self, names: Collection[str]) -> None:
        """Refuse to rename what is not among `names`, with or without a step's number."""
        for ours, _ in self.pairs:
            if ours not in names and re.sub(r"_\d+$", "", ours) not in names:
                raise InputError(
                    f"The notation renames {ours!r}, which this model does not have. Put ssalt's "
                    f"name first, {_EXAMPLE}. The names are: {', '.join(names)}."
                )

    def without(self, names: Collection[str]) -> "Notation":
        """Less the pairs for `names`."""
        return replace(self, pairs=tuple(pair for pair in self.pairs if pair[0] not in names))
