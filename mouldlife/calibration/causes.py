"""Why a mould was scrapped, from the words that plants write: in English, Polish or German."""

import re

from mouldlife.fracture.fleet.tables import Cause
from mouldlife.inputs.tabular.entries import words

# Patterns for the start of a word, in lower case and without accents.
_WORDS: dict[Cause, str] = {
    "crazing": r"craz|(fire|heat|net|network|surface|map|mesh) ?(crack|check)|checking|crack ?net|net(work)?\b|"
    r"alligator|crocodil|spall|siatk|spekan|(brand|netz)riss|rissnetz",
    "crack": r"crack|fractur|split|br(oke|eak)|burst|ruptur|pek|\w*riss|\w*bruch|gebrochen",
    "erosion": r"ero[dsz]|wash|wear\b|worn|burn|melt|cutting|scour|gouge|pit(t|s?\b)|wymy|wyplu|zuzy|wypal|nadtop|"
    r"ausw|verschleiss",
    "handling": r"handl|drop|fell\b|crane|impact|knock|collision|mechani|accident|transport|forklift|lugs?\b|trunnion|"
    r"upad|upuszcz|uderz|suwnic|czop|kran|sturz",
    "other": r"other|misc|unknown|stuck|stick|distort|warp|deform|obsolete|inn[eya]\b|nieznan|sonst|unbekannt",
}
_PATTERNS = {cause: re.compile(rf"\b(?:{pattern})") for cause, pattern in _WORDS.items()}
_DENIED = re.compile(r"\b(no|not|without|bez|nie|keine?|ohne) \w+")
_IN_SERVICE = re.compile(
    r"(still )?(in ?(service|use)|running|active|working|censored|withdrawn|ok|none|w (eksploatacji|uzyciu)|pracuje|"
    r"(in betrieb|im einsatz))"
)


def cause_of(text: str) -> Cause | None:
    """Return the cause that a text names, or None. Handling wins over its effects; otherwise the first named does."""
    plain = _DENIED.sub("", " ".join(words(text)))
    starts = {cause: found.start() for cause, pattern in _PATTERNS.items() if (found := pattern.search(plain))}
    if "handling" in starts and not (
        "crack" in starts and re.search(r"\b(at|near|by|under) (the )?(lug|trunn)", plain)
    ):
        return "handling"
    return min(starts, key=lambda cause: starts[cause], default=None)


def is_in_service(text: str) -> bool:
    """Return whether a text says that the mould has not failed."""
    return _IN_SERVICE.fullmatch(" ".join(words(text))) is not None
