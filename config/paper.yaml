# The method as published: the centroid corrects the filter, with the paper's Q and E, and all classes are scored at
# that pose with the noise inflated by 1 m. It has the classes of `aircraft`, whose other keys lie underneath.
# For the paper's surface sensor set sensors.main.model to surface and shaper.likelihood to monte_carlo.
/**:
  ros__parameters:
    preset: aircraft
    tracker:
      correction: centroid
      centroid_noise: [10.0, 10.0, 5.0]
    shaper:
      likelihood: exact
      particles: 100
      inflation_std: 1.0
      persistence: 0.999
      unknown_prior: 0.0
    class_defaults:
      process_noise: [1.0, 1.0, 0.05, 10.0, 0.1, 0.1]
