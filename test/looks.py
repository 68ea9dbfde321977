"""One look at one candidate whose pose is given, in a scene with no noise."""

from dataclasses import replace

import numpy as np

from floreo_ros.config import load_config
from floreo_ros.core import Pipeline
from floreo_ros.core.groups import NONE
from floreo_ros.core.models.rays.candidates import Candidates
from floreo_ros.core.models.rays.registration.gating import Neighbourhood
from floreo_ros.core.models.rays.registration.probes import lay
from floreo_ros.core.models.rays.scoring.memory import of_one_scan
from floreo_ros.core.models.rays.scoring.render import placed_at, render
from floreo_ros.core.models.rays.scoring.terms import LOOK_TERMS, PATCH_TERMS, look_terms
from floreo_ros.core.models.rays.scoring.terms.look import Look
from floreo_ros.core.models.rays.scoring.terms.patches import patch_terms
from floreo_ros.core.sensing.scan import Returns
from floreo_ros.core.settings import ClassSettings
from floreo_ros.simulation import families, warehouse
from floreo_ros.simulation.bodies import block, box
from floreo_ros.simulation.fixtures import member
from floreo_ros.simulation.lidar import record
from floreo_ros.simulation.trajectories import standing

EXACT = {"length_spread": 0.01, "width_spread": 0.01, "height_spread": 0.02, "roughness": 0.01, "motion": "free"}
CRATE = ClassSettings("crate", tuple(box(0.6, 0.8).ravel()), height=0.6, **EXACT)
TABLE = families.legged("table", 1.2, 0.8, 0.4, legs=4, thickness=0.06)
WALLS = [block(standing(x, 0), box(0.2, 18), 2.6) for x in (-9, 9)]
WALLS += [block(standing(0, y), box(18, 0.2), 2.6) for y in (-9, 9)]


def placed(entry, x, y, heading=0.0):
    exact = replace(entry, length_spread=0, width_spread=0)
    return replace(member(exact, np.random.default_rng(0)), path=standing(x, y, heading))


class Watched(Pipeline):
    """Keeps what the ray model read of the last scan."""

    def _measure_rays(self, model, cloud):
        self.context = model.context(self._scene, cloud)
        return None if self.stops else super()._measure_rays(model, cloud)


def context_of(entry, things, sensor="laser", scans=1, **keys):
    """Of the last of so many scans from the origin. The class is the dictionary's second, after `person`."""
    lidar = warehouse.SENSORS[sensor]
    pipeline = Watched(load_config("indoor", warehouse.parameters(lidar, [entry]), keys))
    pipeline.stops = False
    *earlier, last = record(
        replace(lidar, noise_std=0), standing(0, 0), [*things, *WALLS], np.random.default_rng(0), scans / 10
    )
    for frame in earlier:
        pipeline.update(frame.scan)
    pipeline.stops = True
    pipeline._measure(Returns.of(last.scan, pipeline.config.sensors[0], 10**6))
    return pipeline.context


def candidates_at(context, poses, std=1e-3, kind=1, track=NONE):
    """poses: x, y and heading of each. std: of those."""
    count, pose = len(poses), np.pad(np.array(poses, dtype=float), ((0, 0), (0, 2)), constant_values=1)
    covariance = np.tile(np.diag([std, std, std, 1e-3, 1e-3]) ** 2, (count, 1, 1))
    return Candidates.of(context, np.full(count, kind), np.full(count, track), pose, covariance, np.zeros(count))


def look_at(context, x, y, heading=0.0, scale=(1, 1), **more):
    given = candidates_at(context, [(x, y, heading)], **more)
    given.pose[0, 3:] = scale
    return Look(context, given, *Neighbourhood(context, given).split(given), lay(context, given))


def outcomes_of(context, look):
    return render(context.cloud, context.patches, placed_at(look.fitted, look.frames, look.frames.turn, context.solids))


def terms_at(context, *pose, **more):
    look = look_at(context, *pose, **more)
    patches = of_one_scan(outcomes_of(context, look), 1, context.patches.width)
    values = [*look_terms(context, look)[0], *patch_terms(context, look.fitted.kind, patches)[0][0]]
    return dict(zip((*LOOK_TERMS, *PATCH_TERMS), map(float, values), strict=True))
