"""An incident's one sentence, and its worst figures.

Each new sentence is a new series in Prometheus. So it changes only when its facts have, and less often as
the incident ages.
"""

import math
from collections.abc import Sequence
from operator import attrgetter

from qadstream.detect.assessment import Suspect
from qadstream.detect.kinds import KINDS
from qadstream.incidents.incident import Incident, PagingSeries, SeriesName, Wording, Worst

_NOTABLE_FACTOR, _NOTABLE_POINTS = 1.25, 0.1  # A figure that has moved by less than both keeps its words.
_FAR_WORSE = 2  # A series with so many times the bad requests takes over the sentence.
# A sentence stands for a tenth of the incident's age, but within these parts of a window.
_LEAST_PAUSE, _LONGEST_PAUSE = 0.1, 1.0


def describe_suspects(kind: str, suspects: Sequence[Suspect]) -> list[str]:
    bad = "failed" if KINDS[kind].is_about_failures else "slow"
    return [f"Suspect: {each.name}, with {each.slow_share:.0%} of the {bad} requests" for each in suspects]


def reword(incident: Incident, alarming: Sequence[PagingSeries], now: float, unix_time: float) -> bool:
    """Follow the incident's series that have an alarm. Returns whether the sentence has changed."""
    wording, before = incident.wording, incident.wording.sentence
    subject = _subject(wording.subject or incident.speaker, alarming)
    if subject:
        _note_worst(wording, subject, unix_time)
    elif alarming and wording.kind:
        return False  # An alarm outlasts its bad requests, and then has no figures.
    else:
        subject = next(iter(alarming), None)
    pause = min(max(_LEAST_PAUSE, (now - incident.opened) / incident.window / 10), _LONGEST_PAUSE)
    is_news = (subject.alarm.kind if subject else "") != wording.kind
    if not (is_news or now - wording.worded_at >= pause * incident.window):
        return False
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
    wording.worst = {kind: each for kind, each in wording.worst.items() if each.series != series}


def _sentence(incident: Incident, name: SeriesName | None, words: str, *, with_suspects: bool = True) -> str:
    wording, others = incident.wording, incident.series_count - 1
    has_suspects = with_suspects and wording.suspects
    suspects = describe_suspects(wording.suspects_kind, wording.suspects) if has_suspects else []
    return ". ".join([f"{name}{f' and {others:,} more' * bool(others)}: {words}", *suspects]) + "."


def _subject(usual: SeriesName, alarming: Sequence[PagingSeries]) -> PagingSeries | None:
    """Keeps to one series, until another has a worse kind of alarm or far more bad requests."""
    known = (each for each in alarming if math.isfinite(math.prod(each.figures)) and each.weight)
    return max(known, key=lambda x: (x.rank[:2], x.weight * _FAR_WORSE ** (x.name == usual)), default=None)


def _note_worst(wording: Wording, subject: PagingSeries, unix_time: float) -> None:
    kind = KINDS[subject.alarm.kind]
    known = wording.worst.get(kind.name)
    if not known or math.prod(subject.figures) > math.prod(known.figures.values()):
        figures = dict(zip(kind.figures, subject.figures, strict=True))
        wording.worst[kind.name] = Worst(subject.name, unix_time, figures)


def _follow_figures(wording: Wording, subject: PagingSeries) -> None:
    figures = tuple(each if math.isfinite(each) else 0 for each in subject.figures)
    is_alike = (subject.name, subject.alarm.kind) == (wording.subject, wording.kind) and all(
        math.isclose(*pair, rel_tol=1 - 1 / _NOTABLE_FACTOR)
        for pair in zip(figures, wording.figures, strict=False)
    )
    if not is_alike or (figures and abs(figures[0] - wording.figures[0]) > _NOTABLE_POINTS):
        wording.subject, wording.kind = subject.name, subject.alarm.kind
        wording.figures, wording.words = figures, subject.describe()
        if (rank := (*subject.rank[:2], math.prod(figures))) > wording.worst_rank:
            wording.worst_rank, wording.worst_subject, wording.worst_words = rank, subject.name, wording.words


def _follow_suspects(wording: Wording, alarming: Sequence[PagingSeries], subject: PagingSeries) -> bool:
    """Keeps those with the most requests behind them. Returns whether they still explain the trouble."""
    best = max((each for each in alarming if each.alarm.suspects), key=attrgetter("weight"), default=None)
    if best is None:
        # Suspects vanish as the trouble fades, and also as it spreads to more requests than they have.
        return all(x.slow_share * subject.share <= _NOTABLE_FACTOR * x.share for x in wording.suspects)
    if {each.name for each in best.alarm.suspects} == {each.name for each in wording.suspects}:
        wording.suspects_weight = max(wording.suspects_weight, best.weight)
    elif _NOTABLE_FACTOR * best.weight >= wording.suspects_weight:
        wording.suspects, wording.suspects_kind = best.alarm.suspects, best.alarm.kind
        wording.suspects_weight = best.weight
    else:
        return not {each.name for each in wording.suspects}.isdisjoint(best.alarm.leads)
    return True
