"""The two ways in which renfdi refuses, one for each non-zero exit status."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input (exit status 2). The message names the file, the cause and the remedy."""


class CheckError(RuntimeError):
    """A certificate or a verification did not hold (exit status 1)."""


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the known name nearest to a mistyped one, or else lists them."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    if nearest := get_close_matches(name.casefold(), by_folded, n=1):
        return f"Did you mean {by_folded[nearest[0]]!r}?"
    names = [repr(candidate) for candidate in by_folded.values()]
    return f"Choose from {', '.join(names[:20])}{', ...' if len(names) > 20 else ''}."
