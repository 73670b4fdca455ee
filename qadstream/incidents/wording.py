"""An incident's one sentence, and its worst figures.

Each new sentence is a new series in Prometheus. So it changes only when its facts have, and less often as
the incident ages.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import chain, groupby
from operator import attrgetter, itemgetter

from qadstream.base.text import and_more
from qadstream.detect.assessment import Cause, Suspect
from qadstream.detect.kinds import KINDS
from qadstream.detect.settings import host_utc_offset
from qadstream.incidents.incident import Incident, PagingSeries, SeriesName, Wording, Worst

_NOTABLE_FACTOR, _NOTABLE_POINTS = 1.25, 0.1  # A figure that has moved by less than both keeps its words.
_FAR_WORSE = 2  # A series with so many times the bad requests takes over the sentence.
# A sentence stands for a tenth of the incident's age, but within these parts of a window.
_LEAST_PAUSE, _LONGEST_PAUSE = 0.1, 1.0
_MOST_VALUES = 5
_FIRST_EXAMPLES, _LATEST_EXAMPLES = 3, 2


def describe_suspects(kind: str, suspects: Sequence[Suspect]) -> Iterator[str]:
    bad = "failed" if KINDS[kind].is_about_failures else "slow"
    for _, (first, *others) in groupby(suspects, lambda each: each.label if each.among else each.name):
        label, share = first.spelling or first.label, first.group_share or first.slow_share
        who, why = f"{label}={first.value}", f"with {share:.0%} of the {bad} requests"
        if first.among:
            (count, total), shown = first.among, [each.value for each in (first, *others)][:_MOST_VALUES]
            plural = f"{label}s" if label.isalpha() and not label.endswith("s") else f"values of {label}"
            who = f"{count} of {total} {plural}: {', '.join(shown)}{and_more(count - len(shown))}"
        if first.new_since is not None:
            minutes = int(first.new_since + host_utc_offset(first.new_since)) // 60
            why = f"new since {minutes // 60 % 24:02}:{minutes % 60:02}"
        yield f"Suspect: {who}, {why}"


def _describe_cause(cause: Cause) -> str:
    why = "where {:.0%} of the failures start" if cause.of_failures else "with {:.0%} of the added time"
    return f"Cause: {cause.service}, in {cause.operation}, {why.format(cause.share)}"


def reword(incident: Incident, alarming: Sequence[PagingSeries], now: float, unix_time: float) -> bool:
    """Follow the incident's series that have an alarm. Returns whether the sentence has changed."""
    wording, before = incident.wording, incident.wording.sentence
    subject, wording.withheld_sentence = _subject(wording.subject or incident.speaker, alarming), ""
    if subject:
        _note_worst(wording, subject, unix_time)
        # The first show how it began. The latest are the likeliest to be in a store that keeps little.
        ids = list(dict.fromkeys((*wording.examples, *subject.alarm.examples)))
        wording.examples = (*ids[:_FIRST_EXAMPLES], *ids[_FIRST_EXAMPLES:][-_LATEST_EXAMPLES:])
    elif alarming and wording.kind:
        # An alarm outlasts its bad requests, and then has no figures.
        if all(each.share == 0 for each in alarming):
            wording.withheld_sentence = _sentence(incident, incident.speaker, "the newest requests are well")
        return False
    else:
        subject = next(iter(alarming), None)
    pause = min(max(_LEAST_PAUSE, (now - incident.opened) / incident.window / 10), _LONGEST_PAUSE)
    is_news = (subject.alarm.kind if subject else "") != wording.kind
    cause = _best_cause(incident, alarming, subject)
    is_news |= cause is not None and cause.owner != (wording.cause or Cause()).owner
    if not (is_news or now - wording.worded_at >= pause * incident.window):
        if subject and _moved_figures(wording, subject) is not None:
            explain = _suspects_explain(wording, subject)
            wording.withheld_sentence = _sentence(
                incident, subject.name, subject.describe(), with_suspects=explain
            )
        return False
    if cause and not (wording.cause and _is_alike(cause, wording.cause)):
        wording.cause = cause
    if subject:
        _follow_figures(wording, subject)
        suspects = _follow_suspects(wording, alarming, subject)
        wording.sentence = _sentence(incident, subject.name, wording.words, with_suspects=suspects)
    else:
        wording.subject, wording.kind = None, ""
        wording.sentence = _sentence(incident, incident.speaker, "recovering")
    wording.best_sentence = _sentence(incident, wording.worst_subject, wording.worst_words)
    wording.first_sentence = wording.first_sentence or wording.sentence
    if wording.sentence != before:
        wording.worded_at = now
    return wording.sentence != before


def forget(wording: Wording, series: SeriesName) -> None:
    """A series has left for another incident, so its figures and suspects must give way to any others."""
    blank = Wording()
    wording.subject, wording.worst_rank, wording.suspects_weight = None, blank.worst_rank, 0
    wording.examples = ()
    wording.worst = {kind: each for kind, each in wording.worst.items() if each.series != series}


def _sentence(incident: Incident, name: SeriesName | None, words: str, *, with_suspects: bool = True) -> str:
    wording = incident.wording
    parts = [f"{name}{and_more(incident.series_count - 1)}: {words}"]
    parts += [_describe_cause(wording.cause)] if wording.cause else []
    if with_suspects and wording.suspects:
        parts += describe_suspects(wording.suspects_kind, wording.suspects)
    return ". ".join(parts) + "."


def _best_cause(
    incident: Incident, alarming: Sequence[PagingSeries], subject: PagingSeries | None
) -> Cause | None:
    """The share is of the series whose figures the sentence has, if that one is clear on it."""
    found = [
        (each is not subject, cause.distance, cause)
        for each in alarming
        if (cause := each.alarm.cause) and cause.is_clear and cause.owner == incident.blamed
    ]
    return min(found, key=itemgetter(0, 1))[2] if found else None


def _is_alike(new: Cause, old: Cause) -> bool:
    words = attrgetter("service", "operation", "of_failures", "owner")
    return words(new) == words(old) and abs(new.share - old.share) <= _NOTABLE_POINTS


def _subject(usual: SeriesName, alarming: Sequence[PagingSeries]) -> PagingSeries | None:
    """Keeps to one series, until another has a worse kind of alarm or far more bad requests."""
    known = [(each.rank, each) for each in alarming if math.isfinite(math.prod(each.figures))]
    ranked = (
        ((of_failures, severity, weight * _FAR_WORSE if each.name == usual else weight), each)
        for (of_failures, severity, weight), each in known
        if weight
    )
    return max(ranked, key=itemgetter(0), default=(None, None))[1]


def _note_worst(wording: Wording, subject: PagingSeries, unix_time: float) -> None:
    kind = KINDS[subject.alarm.kind]
    known = wording.worst.get(kind.name)
    if not known or math.prod(subject.figures) > math.prod(known.figures.values()):
        figures = dict(zip(kind.figures, subject.figures, strict=True))
        wording.worst[kind.name] = Worst(subject.name, unix_time, figures)


def _moved_figures(wording: Wording, subject: PagingSeries) -> tuple[float, ...] | None:
    """Returns the subject's figures, unless the sentence's are near enough."""
    every = chain(subject.figures, *subject.others.values())
    figures, old = tuple(each if math.isfinite(each) else 0 for each in every), wording.figures
    has_same_subject = (subject.name, subject.alarm.kind) == (wording.subject, wording.kind)
    are_close = (
        math.isclose(*pair, rel_tol=1 - 1 / _NOTABLE_FACTOR) for pair in zip(figures, old, strict=True)
    )
    is_alike = has_same_subject and len(figures) == len(old) and all(are_close)
    # The first figure may be a ratio, whose points mean little above 1.
    if not is_alike or (figures and abs(min(figures[0], 1) - min(old[0], 1)) > _NOTABLE_POINTS):
        return figures
    return None


def _follow_figures(wording: Wording, subject: PagingSeries) -> None:
    if (figures := _moved_figures(wording, subject)) is not None:
        wording.subject, wording.kind = subject.name, subject.alarm.kind
        wording.figures, wording.words = figures, subject.describe()
        own, limits = figures[: len(subject.figures)], figures[len(subject.figures) :]
        if (rank := (*subject.rank[:2], math.prod(own) * max((1, *limits)))) > wording.worst_rank:
            wording.worst_rank, wording.worst_subject, wording.worst_words = rank, subject.name, wording.words


def _follow_suspects(wording: Wording, alarming: Sequence[PagingSeries], subject: PagingSeries) -> bool:
    """Keeps those with the most requests behind them. Returns whether they still explain the trouble."""
    best = max((each for each in alarming if each.alarm.suspects), key=attrgetter("weight"), default=None)
    if best is None:
        return _suspects_explain(wording, subject)
    if {each.name for each in best.alarm.suspects} == {each.name for each in wording.suspects}:
        wording.suspects_weight = max(wording.suspects_weight, best.weight)
    elif _NOTABLE_FACTOR * best.weight >= wording.suspects_weight:
        wording.suspects, wording.suspects_kind = best.alarm.suspects, best.alarm.kind
        wording.suspects_weight = best.weight
    else:
        return not {each.name for each in wording.suspects}.isdisjoint(best.alarm.leads)
    return True


def _suspects_explain(wording: Wording, subject: PagingSeries) -> bool:
    """Suspects vanish as the trouble fades, and also as it spreads to more requests than they have."""
    return all(x.slow_share * subject.share <= _NOTABLE_FACTOR * x.share for x in wording.suspects)
