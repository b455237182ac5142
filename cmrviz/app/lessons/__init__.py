"""The lessons, in order, for a student who knows Pauli matrices and eigenvalues. Tests compute every number in them.

A key is part of an address, `?lesson=KEY`, so it never changes.
"""

from cmrviz.app.lessons import bounds, solving, tightening
from cmrviz.app.lessons.lesson import Lesson

PARTS: dict[str, dict[str, Lesson]] = {
    "What a bound is": bounds.LESSONS,
    "How the computer finds one": solving.LESSONS,
    "How good it is": tightening.LESSONS,
}
LESSONS = {name: lesson for part in PARTS.values() for name, lesson in part.items()}
