"""Names of signals as parts of C identifiers."""

import re
import unicodedata
from collections.abc import Sequence


def identifiers(names: Sequence[str]) -> list[str]:
    """A distinct lower-case word for each name, to stand after a prefix."""
    words = []
    for name in names:
        plain = unicodedata.normalize("NFKD", name.replace("°", "deg")).encode("ascii", "ignore")
        words.append("_".join(re.findall("[a-z0-9]+", plain.decode().lower()))[:40].rstrip("_"))
    if all(words) and len(set(words)) == len(words):
        return words
    return [f"{index}_{word}".rstrip("_") for index, word in enumerate(words)]
