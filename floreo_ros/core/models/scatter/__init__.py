"""The paper's sensors, whose returns scatter over the whole contour or the whole surface."""
