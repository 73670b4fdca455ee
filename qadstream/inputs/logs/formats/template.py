"""From a log's template, such as nginx's log_format, to the patterns that read its lines.

Text that is not in quotes may hold whatever follows it, so a line can fit in several ways. One pattern puts
each field as far left as it can stand, and another as far right. Where both give one place, all ways do.
"""

import re
from collections.abc import Container, Iterator, Sequence
from itertools import accumulate, groupby
from typing import NamedTuple

from qadstream.inputs.logs.formats.shapes import LOCAL_TIME, PAST_ESCAPED_QUOTES, REQUEST, TEXT, Shape

_QUOTED = r'[^"\\]*+(?>(?:\\.[^"\\]*+)*)'
_OR_ESCAPED_QUOTE = r'|(?<=\\)")'
_UNQUOTED = rf'(?:[^"\t]{_OR_ESCAPED_QUOTE}'
_SEPARATORS_IN_WORDS = frozenset("|,;")

# Text must not take the start of a well-formed request for its own, and leave the rest as a malformed one.
WELL_FORMED = "WellFormed"  # Fields are in lower case, so none can have this group's name.
_NOTE_REQUEST = f"(?>(?P<{WELL_FORMED}>(?=.* HTTP/[0-9]))?)"
_WHOLE_REQUEST = f"(?({WELL_FORMED})(?=[A-Z]+ /|[A-Z]+ [^ ]+ HTTP/))"


class Variable(NamedTuple):
    field: str
    spelling: str
    """The user wrote it this way."""
    shape: Shape


class Template:
    """`literals` stand around and between the variables. A server that `escapes` writes no bare quote."""

    def __init__(
        self, literals: Sequence[str], variables: Sequence[Variable], *, escapes: bool = True
    ) -> None:
        self._literals = literals
        self.escapes = escapes
        self.has_line_break = any("\n" in literal for literal in literals)
        self._variables = [self._in_place(index, each) for index, each in enumerate(variables)]
        self._first_place = {each.field: index for index, each in reversed(list(enumerate(variables)))}
        self._unsure_starts = {index for run in self._loose_runs() for index in run[1:]}
        self._unsure_request = self._first_place.get("request") in self._unsure_starts

    def leftmost(self) -> str:
        return self._start() + "".join(f"(?>{piece})" for piece in self._pieces("?"))

    def rightmost(self) -> str:
        # Each piece looks ahead through the quick pattern. Plain backtracking could take exponential time.
        quick = [f"(?>{capturing_only((), piece)})" for piece in self._pieces("?")]
        return self._start() + "".join(
            f"(?>{piece}(?={''.join(quick[index + 1 :])}))" for index, piece in enumerate(self._pieces(""))
        )

    def tight(self, fields: Container[str | None]) -> "Template | None":
        """Returns a quicker template for lines with no space to spare, whose fields have only one place."""
        variables = list(self._variables)
        for run in self._runs_around(fields, even_forged=True):
            for index in range(run[0], run[-1] + 1):
                shape = variables[index].shape
                if shape is REQUEST or (index > run[0] and " " not in self._literals[index]):
                    return None
                variables[index] = variables[index]._replace(shape=shape.without_spaces())
        return Template(self._literals, variables, escapes=self.escapes)

    def stretches(self) -> "list[Template] | None":
        """Returns a template for each stretch between quotes, and before and after them, with those quotes.

        Returns None unless a line fits wherever its stretches do, whatever its digits are.
        """
        if not self.escapes or self._unsure_request or re.search("[0-9]", "".join(self._literals)):
            return None
        parts: list[tuple[list[str], list[Variable]]] = [([], [])]
        for index, literal in enumerate(self._literals):
            first, *others = literal.split('"')
            parts[-1][0].append(first)
            for other in others:
                parts[-1][0][-1] += '"'
                parts.append(([f'"{other}'], []))
            parts[-1][1].extend(self._variables[index : index + 1])
        stretches = [Template(*part) for part in parts]
        return None if any(each._unsure_request for each in stretches) else stretches

    @property
    def quoted_text(self) -> Variable | None:
        """The variable, if the template is only one in quotes, which any text fits."""
        is_alone = list(self._literals) == ['"', '"']
        is_free = is_alone and self._variables[0].shape.is_text and not self._variables[0].shape.starts
        return self._variables[0] if is_free else None

    def culprits(self, fields: Container[str | None], *, even_forged: bool) -> list[str]:
        """Returns the variables that can shift one of the fields. Past a time, only forged text can."""
        found: list[Variable] = []
        for run in self._runs_around(fields, even_forged=even_forged):
            loose = [self._variables[index] for index in run]
            found += [each for each in loose if each.shape.is_text] or loose
        return list(dict.fromkeys(each.spelling for each in found))

    def _runs_around(self, fields: Container[str | None], *, even_forged: bool) -> Iterator[list[int]]:
        places = {index for field, index in self._first_place.items() if field in fields}
        request = self._first_place.get("request", -1) if "path" in fields or "method" in fields else -1
        for run in self._loose_runs(end_at_times=not even_forged):
            if run[0] < request <= run[-1] or places.intersection(range(run[0], run[-1] + 1)):
                yield run

    def _in_place(self, index: int, variable: Variable) -> Variable:
        """Returns the variable with the shape that it has between its two literals."""
        shape, before, after = variable.shape, self._literals[index][-1:], self._literals[index + 1][:1]
        if not shape.regex and before == after == '"' and self.escapes:
            shape = shape._replace(starts="") if shape.is_text else TEXT
        elif not shape.regex and shape.holds.startswith("[^"):
            separators = "".join(sorted(_SEPARATORS_IN_WORDS.intersection(before + after) - set(shape.holds)))
            shape = shape._replace(holds=f"{shape.holds[:-1]}{separators}]")
        return variable._replace(shape=shape)

    def _is_fence(self, literal: str) -> bool:
        """Whether no variable can hold the literal."""
        return self.escapes and ('"' in literal or "\t" in literal)

    def _holds(self, index: int, literal: str) -> bool:
        shape = self._variables[index].shape
        if shape.item and literal.startswith((", ", " : ")):
            return True
        return not self._is_fence(literal) and re.fullmatch(f"{shape.holds}*", literal) is not None

    def _overruns(self, index: int, length: int | None = None) -> bool:
        """Whether a variable can hold what follows it, or the first `length` characters of that."""
        if after := self._literals[index + 1]:
            return self._holds(index, after[:length]) or self._holds(index, after)
        if index + 1 == len(self._variables):
            return False
        starts = self._variables[index + 1].shape.starts
        return self._holds(index, starts[:1])

    def _is_loose(self, index: int) -> bool:
        """Whether it can take characters from a neighbour."""
        shape, before = self._variables[index].shape, self._literals[index]
        if shape.is_text or self._overruns(index):
            return True
        if index and shape.item and before == " ":
            return self._variables[index - 1].shape.may_end_like_a_list
        return bool(index) and self._holds(index, before) and (bool(before) or self._overruns(index - 1))

    def _loose_runs(self, *, end_at_times: bool = False) -> Iterator[list[int]]:
        """Returns the places of two or more loose variables that have no fence between them."""
        fences = accumulate(
            self._is_fence(literal) or (end_at_times and each.shape is LOCAL_TIME)
            for literal, each in zip(self._literals, self._variables, strict=False)
        )
        for _, stretch in groupby(enumerate(fences), key=lambda pair: pair[1]):
            if len(run := [index for index, _ in stretch if self._is_loose(index)]) > 1:
                yield run

    def _start(self) -> str:
        return f"^{_NOTE_REQUEST}" if self._unsure_request else "^"

    def _pieces(self, laziness: str) -> list[str]:
        """Returns the pattern, cut before each text of unknown length, which can absorb what came before."""
        pieces = [re.escape(self._literals[0])]
        for index, (field, _, shape) in enumerate(self._variables):
            pieces[-1] += self._condition(index)
            content = self._text(index, laziness) if shape.is_text else self._word(index, laziness)
            if shape.is_text and self._overruns(index, 1):
                pieces.append("")
            group = f"(?P<{field}>{content})"
            pieces[-1] += group if self._first_place[field] == index else capturing_only((), group)
            pieces[-1] += re.escape(self._literals[index + 1])
        pieces[-1] += " *+$"
        return pieces

    def _condition(self, index: int) -> str:
        """Returns what must hold where a variable starts."""
        shape = self._variables[index].shape
        if shape.starts and (shape.checks_start or not self._literals[index]):
            return f"(?=[{re.escape(shape.starts)}])"
        if shape.starts and index in self._unsure_starts:  # A bad request may have no path at all.
            return f"(?=[{re.escape(shape.starts)}]|{re.escape(self._literals[index + 1]) or '$'})"
        if shape is REQUEST and self._unsure_request:
            return _WHOLE_REQUEST
        if shape.item and self._literals[index] == " " and not self._is_loose(index):
            return "(?<!, )(?<! : )"
        return ""

    def _text(self, index: int, laziness: str) -> str:
        opening, after = self._variables[index].shape.opening, self._literals[index + 1]
        if self._overruns(index, 1):
            return f"{opening}{_UNQUOTED if self.escapes else '.'}*{laziness}"
        return opening + {'"': _QUOTED, "\t": r"[^\t]*+"}.get(after[:1], ".*+")

    def _word(self, index: int, laziness: str) -> str:
        shape = self._variables[index].shape
        character = f"(?:{shape.holds}{_OR_ESCAPED_QUOTE}" if shape.may_hold_quotes else shape.holds
        if self._overruns(index, 1):
            return re.sub(r"(?<=[\])])[*+?]", rf"\g<0>{laziness}", shape.regex or f"{character}*")
        if shape.regex or character.endswith(")"):  # Python before 3.11.5 gets a possessive group wrong.
            return f"(?>{shape.regex or character + '*'})"
        return f"{character}*+"


def capturing_only(fields: Container[str | None], pattern: str) -> str:
    def group(found: re.Match[str]) -> str:
        return found[0] if found[1] in fields or found[1] == WELL_FORMED else "(?:"

    return re.sub(r"\(\?P<(\w+)>", group, pattern)


def without_escapes(pattern: str) -> str:
    """Returns a quicker pattern, for lines in which no quote follows a backslash."""
    pattern = pattern.replace(_QUOTED, '[^"]*+').replace(PAST_ESCAPED_QUOTES, "")
    pattern = re.sub(rf"\(\?:(\[\^[^\]]*\]){re.escape(_OR_ESCAPED_QUOTE)}", r"\1", pattern)
    return re.sub(r"\(\?>(\[\^[^\]]*\])\*\)", r"\1*+", pattern)
