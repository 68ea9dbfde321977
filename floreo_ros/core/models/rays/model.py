"""One scan of a `lidar` sensor, a line a step."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache, partial

from ...sensing.cloud import Cloud
from ...settings import Config, SensorSettings
from ...shapes.patches import PatchTables
from ...shapes.solid import ScanPlane
from ...shapes.solids import solids_for
from ..measurements import Beam, Measurements, Sought
from ..state import Belief
from .association import verdicts
from .association.clusters import gather
from .association.competition import compete
from .association.description import describe
from .association.matching import associate
from .candidates import Candidates
from .context import Context
from .judgement import judge, with_rivals
from .proposal import rivals
from .proposal.priority import choose_searches
from .proposal.search import propose
from .proposal.slides import slides
from .scoring.weights import fitted_weights

Tables = Callable[[ScanPlane | None], PatchTables]
_BEAM = Beam(depth=5.0, width=4)


class RayModel:
    least_odds = -4.0  # A hypothesis with lower log odds against `unknown` is not worth following.
    effort = 1  # Times the usual number of searches.

    def __init__(self, config: Config, sensor: SensorSettings, patches: Tables) -> None:
        self._config, self.weights = config, fitted_weights()
        self._solids = lru_cache(maxsize=1)(partial(solids_for, config.dictionary))  # Spares hashing every class.
        self._patches = patches
        # Where the settings tell what the first scan will need, it is spared the pause in which tables are built.
        if sensor.type != "laser_scan":
            self._solids(sensor.sigma, None)
            patches(None)
        elif sensor.height:
            self._solids(sensor.sigma, plane := ScanPlane(sensor.height, assumed=False, flattened=False))
            patches(plane)

    def context(self, belief: Belief, cloud: Cloud) -> Context:
        solids = self._solids(cloud.returns.sensor.sigma, cloud.plane)
        return Context.of(belief, cloud, solids, self._patches(cloud.plane))

    def measure(self, context: Context) -> Measurements:
        config, cloud = self._config, context.cloud
        predicted, sought = Candidates.following(context), None
        if cloud.tick.thorough:
            searches = choose_searches(context, self.weights.cues, self.effort)
            variations = rivals.of_followed(context, predicted), slides(context, predicted)
            predicted = predicted.join(propose(context, searches), *variations)
            sought = Sought(searches.kind, searches.seeds.centre + cloud.position, searches.slot, searches.cues)
        judged = with_rivals(context, judge(context, predicted, self.weights), self.weights)
        winner = compete(judged, len(cloud.columns), config.lidar.min_points)
        clusters, cluster = associate(context, judged.fitted, *gather(cloud, winner), config)
        detections, owned = describe(context, clusters, cluster, config.tracker)
        fits, terms, ruled_out = verdicts.fits_of(context, judged, clusters, cluster, self.least_odds)
        absence = verdicts.absence(context, predicted, judged.weighed)
        return Measurements(
            detections, fits, ruled_out, owned, absence, _BEAM, outlines=True, sought=sought, terms=terms
        )
