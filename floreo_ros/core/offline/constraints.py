"""An object's looks as least-squares terms on the pose and size of the class that it is settled to be."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..geometry import Array, as_pairs, transposed, wrap
from ..models.state import HEADING
from ..shapes.dictionary import Dictionary
from ..table import Table
from .journal import Journal

_TAIL = 4.0  # A look's error follows Student's t with about so many degrees of freedom.
_OTHER_CLASS = 0.05  # Radii: the error of a pose that was fitted with another class's outline.
_CENTROID_STRAY = 0.2  # Radii: how far the centroid of what is seen moves about on an object.


@dataclass(frozen=True, eq=False)
class Constraints(Table):
    """As `Looks`, but a pose is that of `state.FITTED`: in the tracking frame, with scales for the size."""

    slot: Array
    pose: Array
    root: Array
    target: Array

    @classmethod
    def of_looks(cls, journal: Journal, dictionary: Dictionary, rows: Array, kind: int) -> Constraints:
        looks = journal.looks.take(rows)
        slot = journal.slots(looks.glimpse)
        units = np.array([1, 1, 1, dictionary.length[kind], dictionary.width[kind]])
        pose, root = looks.pose / units, looks.root * units
        pose[:, :2] = as_pairs(journal.places(rows))
        if dictionary.walks[kind]:  # A walker's outline is turned to its course, whatever the scan says.
            root[:, :, HEADING] = 0.0
        error = _OTHER_CLASS * dictionary.radius[kind] * (looks.kind != kind)
        blur = 1 / np.sqrt(1 + error[:, None] ** 2 * (root[:, :, :2] ** 2).sum(axis=2))
        return cls(slot, pose, root * blur[:, :, None], looks.target * blur)

    @classmethod
    def of_places(cls, journal: Journal, glimpses: Array, places: Array, radius: float) -> Constraints:
        """Positions (complex) that follow from the centroids of glimpses."""
        pose, root = np.zeros((len(places), 5)), np.zeros((len(places), 5, 5))
        pose[:, :2] = as_pairs(places)
        std = np.hypot(journal.glimpses.std[glimpses].astype(float), max(_CENTROID_STRAY * radius, 1e-3))
        root[:, 0, 0] = root[:, 1, 1] = 1 / std
        return cls(journal.slots(glimpses), pose, root, np.zeros((len(places), 5)))

    def errors(self, pose: Array, period: float) -> Array:
        """(n, 5), in standard deviations, of poses (n, 5) or one pose. Headings a period apart are the same."""
        change = pose - self.pose
        change[:, HEADING] = wrap(change[:, HEADING], period)
        return (self.root @ change[:, :, None])[:, :, 0] - self.target

    def normal_equations(self, errors: Array, weight: Array) -> tuple[Array, Array]:
        """Each one's information (n, 5, 5) and pull (n, 5) on a change of the poses that gave these errors."""
        weighted = transposed(self.root) * weight[:, None, None]
        return weighted @ self.root, -(weighted @ errors[:, :, None])[:, :, 0]


def trust(errors: Array) -> Array:
    """From one for a look that agrees towards zero for an outlier."""
    return 1 / (1 + (errors**2).sum(axis=1) / (_TAIL + 5))
