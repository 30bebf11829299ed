"""Which of the values that a DBC or an MDF file has words for mean that there is no reading."""

import re
from collections.abc import Mapping

from renfdi_train.logs.naming.units import canonical_unit, is_unit

_NO_VALUE = re.compile(
    r"\b(sna|n ?/?a|snv|(not|un) ?(avail|defin|used|support)\w*|no (data|signal|value)\w*|invalid"
    r"|ung(ü|ue)ltig|nicht (verf|vorh|verb)\w*|kein\w* (wert|signal)\w*)\b"
)
_TROUBLE = re.compile(
    r"(?<!no )(?<!kein )\b(err(or)?s?|fault\w*|fail\w*|init\w*|fehler\w*|defe[ck]t\w*|unknown"
    r"|reserv\w+|time ?out|implausible|out of range|short\w* (to|circuit)|open (circuit|load))\b"
)
_READING = re.compile(r"\d|\b((max|full|high|over)\w*|open|above|more|greater|voll|on|active)\b")
_FIRST_STATES = 16


def are_states(labels: Mapping[int, str], top: int, unit: str, is_scaled: bool) -> bool:
    """Whether the words name what the signal is about, rather than a measurement's exceptions.
    Some makers give states a unit, such as "SED" or "enum"."""
    first = [_words(label) for code, label in labels.items() if 0 <= code < _FIRST_STATES]
    if is_scaled or _name_most(labels, top):
        return not is_scaled
    if canonical_unit(unit):
        plain = [word for word in first if not (_TROUBLE.search(word) or _NO_VALUE.search(word))]
        return not is_unit(unit) and len(plain) > (top in labels)
    return len(first) > (top in labels and top >= _FIRST_STATES)


def void_codes(labels: Mapping[int, str], states: bool, top: int) -> set[int]:
    """ "Init" and "Error" are states like any other, but no readings. Nor is a measurement's `top`
    code, and the run below it, whatever the language of its word."""
    words = {code: _words(label) for code, label in labels.items()}
    void = {code for code, text in words.items() if _NO_VALUE.search(text)}
    if states and (top == 1 or "valid" in words.values()):  # It says that of another signal.
        return set()
    if not states:
        void |= {code for code, text in words.items() if _TROUBLE.search(text)}
    if not (states or _name_most(labels, top)):
        while top in void or (top in words and not _READING.search(words[top])):
            void.add(top)
            top -= 1
    return void


def _name_most(labels: Mapping[int, str], top: int) -> bool:
    return 0 < top < 2 * len(labels)


def _words(label: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])|[_-]+", " ", label).casefold()
