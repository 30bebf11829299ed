"""Which of the values that a DBC or an MDF file has words for mean that there is no reading."""

import re
from collections.abc import Mapping

_NO_VALUE = re.compile(
    r"\b(sna|n ?/?a|snv|(not|un) ?(avail|defin|used|support)\w*|no (data|signal|value)\w*|invalid"
    r"|ung(ü|ue)ltig|nicht (verf|vorh|verb)\w*|kein\w* (wert|signal)\w*)\b"
)
_TROUBLE = re.compile(
    r"(?<!no )(?<!kein )\b(err(or)?s?|fault\w*|fail\w*|init\w*|fehler\w*|defe[ck]t\w*|unknown"
    r"|reserv\w+|time ?out|implausible|out of range|short\w* (to|circuit)|open (circuit|load))\b"
)
_READING = re.compile(r"\d|\b(max\w*|full\w*|open|high\w*|over\w*|above|more|greater|voll)\b")
_FIRST_STATES = 16


def are_states(labels: Mapping[int, str], has_scale: bool) -> bool:
    """Whether the words name what the signal is about, rather than a measurement's exceptions."""
    return not has_scale and sum(0 <= code < _FIRST_STATES for code in labels) > 1


def void_codes(labels: Mapping[int, str], states: bool, top: int) -> set[int]:
    """ "Init" and "Error" are states like any other, but no readings. Nor is a measurement's `top`
    code, and the run below it, whatever the language of its word."""
    words = {code: _words(label) for code, label in labels.items()}
    void = {code for code, text in words.items() if _NO_VALUE.search(text)}
    if states and (top == 1 or "valid" in words.values()):  # It says that of another signal.
        return set()
    if not states:
        void |= {code for code, text in words.items() if _TROUBLE.search(text)}
        while top in void or (top in words and not _READING.search(words[top])):
            void.add(top)
            top -= 1
    return void


def _words(label: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])|[_-]+", " ", label).casefold()
