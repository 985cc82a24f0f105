"""What `scpt calibrate` prints."""

from collections.abc import Iterator, Sequence

from scptlearn.calibration.trials import Lesson

_VERDICTS = {True: "kept", False: "not kept", None: ""}


def table(title: str, lessons: Sequence[Lesson]) -> Iterator[str]:
    yield title
    if any(lesson.before for lesson in lessons):
        rows = [("", "before", "after", "", "(on events left out: median error, and share over 20°)")]
    else:
        rows = []
    rows += ((one.topic, one.before, one.after, _VERDICTS[one.kept], one.finding) for one in lessons)
    topic, before, after, verdict = (
        max((len(row[column]) for row in rows), default=0) for column in range(4)
    )
    for row in rows:
        cells = (
            f"{row[0]:{topic}}",
            f"{row[1]:>{before}}",
            f"{row[2]:>{after}}",
            f"{row[3]:{verdict}}",
            row[4],
        )
        yield "  " + "  ".join(filter(None, cells))
