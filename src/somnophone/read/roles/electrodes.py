"""Scalp and eye electrodes in labels such as `EEG C4-M1`, `C3A2` or `EOGl:A2`."""

import re
from dataclasses import dataclass

_SCALP = r"(?:fp|af|fc|cp|po|[fcpot])(?:z|\d)"
_EYE = r"[lr]oc|e[12]|eog[lr12]|[lr]eog|eog [lr]"
_MASTOID = r"[am][12]"
_DERIVATION = re.compile(
    rf"(?:(?:eeg|eog|psg) ?)*({_SCALP}|{_EYE}|{_MASTOID})"
    rf"(?: ?({_SCALP}|{_EYE}|{_MASTOID}|avg|le)\b.*| ref\b.*| .*)?"
)
_LEFT_EYE = re.compile(r"l.*|.*[l1]")
# Staging rules were written for central derivations; slow waves are frontal, alpha occipital.
_REGIONS = {
    "c": ("central", 1.0),
    **dict.fromkeys(("f", "fc"), ("frontal", 0.75)),
    **dict.fromkeys(("fp", "af"), ("frontal", 0.7)),
    "o": ("occipital", 0.65),
}


@dataclass(frozen=True)
class Derivation:
    """An electrode and its reference in lower case; no reference means the amplifier's own."""

    electrode: str
    reference: str

    @property
    def is_mastoid(self) -> bool:
        return bool(re.fullmatch(_MASTOID, self.electrode))

    @property
    def is_scalp(self) -> bool:
        return bool(re.fullmatch(_SCALP, self.electrode))

    @property
    def is_referenced(self) -> bool:
        """To a mastoid, the linked ears or an average."""
        return bool(re.fullmatch(rf"{_MASTOID}|avg|le", self.reference))

    @property
    def on_left(self) -> bool:
        if self.is_scalp or self.is_mastoid:
            return self.electrode[-1] in "13579"
        return bool(_LEFT_EYE.fullmatch(self.electrode))

    @property
    def region(self) -> tuple[str, float]:
        """Its name, and its weight as the channel to stage sleep from."""
        return _REGIONS.get(self.electrode[:-1], ("parietal or temporal", 0.65))


def derivation_of(words: str) -> Derivation | None:
    match = _DERIVATION.fullmatch(words)
    return match and Derivation(match[1], match[2] or "")
