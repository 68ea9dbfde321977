# Traffic, seen by a 3-D lidar on a vehicle or at the roadside.
# Sizes are the means of each class; every track refines its own within the spreads.
/**:
  ros__parameters:
    tracking_frame: odom
    sensors:
      names: [main]
      main:
        topic: points
        model: lidar
        noise_std: 0.03
        min_range: 2.0
        max_range: 70.0
    class_defaults:
      roughness: 0.06
    dictionary:
      classes: [car, van, truck, bus, cyclist, pedestrian]
      car:
        vertices: [2.13, 0.5, 1.8, 0.88, -1.87, 0.88, -2.13, 0.58, -2.13, -0.58, -1.87, -0.88, 1.8, -0.88, 2.13, -0.5]
        prior: 1.3
        height: 1.52
        height_spread: 0.09
        length_spread: 0.11
        width_spread: 0.08
        max_speed: 50.0
      van:
        vertices: [2.55, 0.66, 2.27, 0.97, -2.45, 0.97, -2.55, 0.85, -2.55, -0.85, -2.45, -0.97, 2.27, -0.97, 2.55, -0.66]
        prior: 0.3
        height: 2.15
        height_spread: 0.12
        length_spread: 0.13
        width_spread: 0.07
        max_speed: 45.0
      truck:
        vertices: [3.9, 1.0, 3.7, 1.19, -3.9, 1.19, -3.9, -1.19, 3.7, -1.19, 3.9, -1.0]
        prior: 0.04
        height: 3.1
        height_spread: 0.15
        length_spread: 0.2
        width_spread: 0.06
        roughness: 0.08
        max_speed: 35.0
      bus:
        vertices: [6.0, 1.1, 5.85, 1.27, -5.9, 1.27, -6.0, 1.17, -6.0, -1.17, -5.9, -1.27, 5.85, -1.27, 6.0, -1.1]
        prior: 0.02
        height: 3.15
        height_spread: 0.07
        length_spread: 0.12
        width_spread: 0.02
        max_speed: 35.0
      cyclist:
        vertices: [0.88, 0.07, 0.35, 0.3, -0.3, 0.3, -0.88, 0.1, -0.88, -0.1, -0.3, -0.3, 0.35, -0.3, 0.88, -0.07]
        prior: 0.03
        height: 1.73
        height_spread: 0.06
        length_spread: 0.06
        width_spread: 0.1
        roughness: 0.09
        solid: false
        motion: forward
        max_speed: 15.0
        process_noise: [0.02, 0.02, 0.01, 0.08, 0.25, 0.1]
      pedestrian:
        vertices: [0.3, 0.13, 0.13, 0.3, -0.13, 0.3, -0.3, 0.13, -0.3, -0.13, -0.13, -0.3, 0.13, -0.3, 0.3, -0.13]
        prior: 0.19
        height: 1.7
        height_spread: 0.07
        length_spread: 0.15
        width_spread: 0.12
        roughness: 0.07
        solid: false
        motion: walking
        max_speed: 3.5
        process_noise: [0.02, 0.02, 0.02, 0.2, 0.0, 0.0]
