"""Finds the rows of totals and averages that a spreadsheet puts among a CSV's samples."""

import re
from contextlib import suppress

from qadstream.inputs.logs.heuristics import is_date, is_number_like
from qadstream.inputs.logs.values import read_value
from qadstream.inputs.samples.rejections import RejectedError

RECENT_ROWS = 20
_SUMS = "(?:grand |sub)?totals?|totale|sum|summe|somme|gesamt(?:ergebnis)?"
_OTHERS = "overall|average|avg|mean|median|mittelwert|min|minimum|max|maximum|count|aggregated|std? ?dev"
_WORD = re.compile(rf"\s*(?P<word>(?P<sum>{_SUMS})|{_OTHERS})(?:[:.]?\s*$|(?P<more> ))", re.IGNORECASE)
_LINE = re.compile(rf'\n[ \t",;|]*+(?=[A-Za-z])(?i:{_SUMS}|{_OTHERS})\b')
_FIRST_CELL = re.compile(rf'[\s",;|]*+(?:$|(?:{_SUMS}|{_OTHERS})\b)', re.IGNORECASE)


def may_start_a_total(first_cell: str) -> bool:
    return _FIRST_CELL.match(first_cell) is not None


def may_hold_totals(lines: list[str]) -> bool:
    return lines[-1].startswith((",", ";", "\t", "|")) or _LINE.search("\n".join(["", *lines])) is not None


class Totals:
    """Serves one file. A total is unlike the rows around it, so a step named "total" stays a sample."""

    def __init__(self) -> None:
        self._recent: list[list[str]] = []
        self._ordinary_words: set[str] = set()

    def __copy__(self) -> "Totals":
        other = Totals()
        other._recent, other._ordinary_words = self._recent, set(self._ordinary_words)
        return other

    def note_ordinary(self, rows: list[list[str]]) -> None:
        self._recent = (self._recent + rows[-RECENT_ROWS:])[-RECENT_ROWS:]

    def among(self, rows: list[list[str]], value_at: int) -> set[int]:
        """Returns the indexes of the totals among the file's next rows."""
        filled = {at: row for at, row in enumerate(rows) if len(row) > value_at and row[value_at].strip()}
        words = {at: word for at, row in filled.items() if (word := _first_word(row))}
        plain = [at for at in filled if at not in words]
        bare = plain.pop() if plain and sum(map(bool, rows[plain[-1]])) == 1 else None
        self.note_ordinary([rows[at] for at in plain])

        def could_be_the_sum(index: int) -> bool:
            above = sum(_number(row[value_at]) for row in self._recent if len(row) > value_at)
            return _number(rows[index][value_at]) >= 0.99 * above

        totals = set()
        for at, word in words.items() if self._recent else ():
            if (name := word["word"].lower()) in self._ordinary_words:
                continue
            is_last = at > (plain[-1] if plain else -1) and not self._ordinary_words
            lacks_cells = self._lacks_cells(rows[at])
            # "count users" may well be a step, and so may a last row named "total".
            is_doubtful = word["more"] or (word["sum"] and not lacks_cells)
            is_total = (is_last or lacks_cells) and (not is_doubtful or could_be_the_sum(at))
            if is_total or self._starts_with_data:
                totals.add(at)
            else:
                self._ordinary_words.add(name)
        if bare is not None and len(self._recent) > 3 and self._lacks_cells(rows[bare]):
            totals |= {bare} if could_be_the_sum(bare) else set()
        return totals

    def _lacks_cells(self, row: list[str]) -> bool:
        return any(usual and not cell for cell, usual in zip(row, self._recent[-1], strict=False))

    @property
    def _starts_with_data(self) -> bool:
        first = self._recent[-1][0]
        return is_number_like(first) or is_date(first)


def _first_word(row: list[str]) -> re.Match[str] | None:
    return _WORD.match(next(filter(str.strip, row)))


def _number(cell: str) -> float:
    with suppress(RejectedError):
        if value := read_value(cell, "comma" if "," in cell and "." not in cell else "point"):
            return value.number
    return 0
