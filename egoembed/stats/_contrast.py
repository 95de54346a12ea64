"""Which class effects are measured from, and in which direction they count."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from .._support.checks import Array
from .._support.errors import EgoEmbedError, listing, show

TWO_SIDED = "two-sided"
ALTERNATIVES = (TWO_SIDED, "greater", "less")


class Contrast:
    """The comparison of `classes` with a reference among them, or a slope if there are none."""

    def __init__(self, classes: Array | None, reference: Hashable | None, alternative: str) -> None:
        self.classes: list[Any] = [] if classes is None else classes.tolist()
        self.alternative = alternative
        self.is_one_sided = alternative != TWO_SIDED
        self._has_many_classes = len(self.classes) > 2
        self._is_range = self._has_many_classes and reference is None
        self._reference = 0 if reference is None else self._position(reference)
        if self.is_one_sided and self._has_many_classes:
            raise EgoEmbedError(
                f"a one-sided test needs two classes or a quantity, but there are "
                f"{len(self.classes)} classes. Keep the graphs of two, or test both sides."
            )

    def _position(self, reference: Hashable) -> int:
        if not self.classes:
            raise EgoEmbedError(
                "a reference names a class, and a continuous label has none. Drop one of the two."
            )
        if reference not in self.classes:
            raise EgoEmbedError(
                f"the reference {show(reference)} is not among the labels. Choose from "
                f"{listing(self.classes)}."
            )
        return self.classes.index(reference)

    def evidence(self, scores: Array) -> Array:
        """Turn scores whose sign is that of the second class into ones that are high if extreme."""
        if not self.is_one_sided:
            return np.abs(scores)
        second_is_higher = (self.alternative == "greater") == (self._reference == 0)
        return scores if second_is_higher else -scores

    def columns(self, slopes: Array, f_statistics: Array) -> dict[str, Any]:
        """The effect and the statistic, from each later class's mean less that of the first."""
        means = np.vstack([np.zeros(slopes.shape[1]), slopes])
        if self._is_range:
            return {"effect": np.ptp(means, axis=0), "statistic": f_statistics}
        effects = np.delete(means - means[self._reference], self._reference, axis=0)
        if not self._has_many_classes:
            return {
                "effect": effects[0],
                "statistic": np.copysign(np.sqrt(f_statistics), effects[0]),
            }
        farthest = np.abs(effects).argmax(axis=0)
        return {
            "effect": effects[farthest, np.arange(len(farthest))],
            "statistic": f_statistics,
            "farthest": np.fromiter(self._others(), object)[farthest],
        }

    def _others(self) -> list[Any]:
        return [each for i, each in enumerate(self.classes) if i != self._reference]

    def attrs(self) -> dict[str, Any]:
        """What a picture needs to know of the result."""
        has_reference = self.classes and not self._is_range
        return {
            "classes": self.classes,
            "reference": self.classes[self._reference] if has_reference else None,
            "alternative": self.alternative,
        }

    def __str__(self) -> str:
        if not self.classes:
            meaning = "the change for one unit of the label"
        elif self._is_range:
            meaning = "the range of the classes' means"
        else:
            other = "the farthest class" if self._has_many_classes else show(self._others()[0])
            meaning = f"the mean of {other} less that of {show(self.classes[self._reference])}"
        if not self.is_one_sided:
            return f"An effect is {meaning}."
        side = "above" if self.alternative == "greater" else "below"
        return f"An effect is {meaning}, and only those {side} zero are tested."
