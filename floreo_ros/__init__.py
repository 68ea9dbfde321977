"""Point clouds in; tracked objects with a polygon, class probabilities and a kinematic state out."""

import sys
from pathlib import Path

# Under pip, the first start of the node builds `floreo_ros.msg` into the environment, outside this package.
__path__.append(str(Path(sys.prefix, "share", "floreo_ros", "python", "floreo_ros")))
