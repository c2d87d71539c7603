"""Names for series, from the labels that a table gives them."""

from collections.abc import Mapping, Sequence
from textwrap import shorten

from trapline.data.reading.common.table import joined_names
from trapline.data.reading.common.vocabulary import GROUP_WORDS, SERIES_WORDS, words

LONGEST_NAME = 60


def short_names(labels: Mapping[str, Sequence[str]]) -> list[str]:
    """A name from each series' labels, given by column. Names that were cut short may repeat.

    If the whole is too long to type, the column that names the species is kept, with any that
    name a place or group, and others only if they tell many series apart in few letters.
    """
    whole = joined_names(list(labels.values()))
    if max(map(len, whole)) <= LONGEST_NAME or len(labels) < 3:
        return whole
    labels = {heading: list(map(_start, own)) for heading, own in labels.items()}

    def distinct(headings: list[str]) -> int:
        return len(set(zip(*(labels[heading] for heading in headings), strict=True)))

    def says(heading: str, some: frozenset[str]) -> bool:
        return not some.isdisjoint(words(heading))

    def letters(heading: str) -> float:
        return 3 + sum(map(len, labels[heading])) / len(whole)

    chosen = [max(labels, key=lambda h: (says(h, SERIES_WORDS), distinct([h])))]
    while True:
        room = 0.85 * LONGEST_NAME - sum(map(letters, chosen))
        gains = {h: distinct([*chosen, h]) - distinct(chosen) for h in labels if letters(h) <= room}
        useful = [h for h in gains if gains[h] > len(whole) / (100 if says(h, GROUP_WORDS) else 5)]
        if not useful:
            return joined_names([labels[heading] for heading in chosen])
        chosen.append(max(useful, key=lambda h: (says(h, GROUP_WORDS), gains[h] / letters(h))))


def _start(label: str) -> str:
    most = LONGEST_NAME // 2
    return shorten(label, most, placeholder="").rstrip(",;") or label[:most]
