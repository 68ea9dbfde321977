# Traffic, seen by a 3-D lidar on a vehicle or at the roadside.
# Sizes are the means of each class; every track refines its own within the spreads.
# Windows, spokes and the gap between two legs let rays through, so those parts are partly open.
# A car's body lies a little within its outline, which takes in its mirrors and bumpers. A trunk takes in arms and a bag.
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
    shaper:
      unknown_prior: 3.0  # With this, the probabilities come about true on real streets.
    class_defaults:
      roughness: 0.06
      members: varied
      process_noise: [0.02, 0.02, 0.005, 0.1, 0.6, 0.1]
    dictionary:
      classes: [car, van, truck, bus, cyclist, pedestrian]
      car:
        vertices: [2.03, 0.74, 1.89, 0.88, -1.89, 0.88, -2.03, 0.74, -2.03, -0.74, -1.89, -0.88, 1.89, -0.88, 2.03, -0.74]
        prior: 2.0
        height: 1.52
        height_spread: 0.09
        length_spread: 0.11
        width_spread: 0.08
        max_speed: 50.0
        parts:
          names: [body, cabin]
          body:
            vertices: [1.92, 0.53, 1.79, 0.79, -1.79, 0.79, -1.92, 0.53, -1.92, -0.53, -1.79, -0.79, 1.79, -0.79, 1.92, -0.53]
            bottom: 0.25
            top: 0.9
          cabin:
            vertices: [1.92, 0.53, 1.79, 0.79, -1.79, 0.79, -1.92, 0.53, -1.92, -0.53, -1.79, -0.79, 1.79, -0.79, 1.92, -0.53]
            bottom: 0.9
            top: 1.52
            opacity: 0.5
      van:
        vertices: [2.55, 0.84, 2.4, 0.99, -2.4, 0.99, -2.55, 0.84, -2.55, -0.84, -2.4, -0.99, 2.4, -0.99, 2.55, -0.84]
        prior: 0.5
        height: 2.15
        height_spread: 0.12
        length_spread: 0.13
        width_spread: 0.07
        max_speed: 45.0
        parts:
          names: [body, cabin]
          body:
            vertices: [2.45, 0.69, 2.33, 0.91, -2.33, 0.91, -2.45, 0.69, -2.45, -0.69, -2.33, -0.91, 2.33, -0.91, 2.45, -0.69]
            bottom: 0.25
            top: 1.15
          cabin:
            vertices: [2.45, 0.69, 2.33, 0.91, -2.33, 0.91, -2.45, 0.69, -2.45, -0.69, -2.33, -0.91, 2.33, -0.91, 2.45, -0.69]
            bottom: 1.15
            top: 2.15
            opacity: 0.7
      truck:
        vertices: [3.9, 1.0, 3.7, 1.19, -3.9, 1.19, -3.9, -1.19, 3.7, -1.19, 3.9, -1.0]
        prior: 0.025
        height: 3.1
        height_spread: 0.15
        length_spread: 0.2
        width_spread: 0.06
        roughness: 0.08
        max_speed: 35.0
        parts:
          names: [chassis, body]
          chassis:
            vertices: [3.9, 1.0, 3.7, 1.19, -3.9, 1.19, -3.9, -1.19, 3.7, -1.19, 3.9, -1.0]
            bottom: 0.25
            top: 1.2
            opacity: 0.7
          body:
            vertices: [3.9, 1.0, 3.7, 1.19, -3.9, 1.19, -3.9, -1.19, 3.7, -1.19, 3.9, -1.0]
            bottom: 1.2
            top: 3.1
            opacity: 0.85
      bus:
        vertices: [6.0, 1.1, 5.85, 1.27, -5.9, 1.27, -6.0, 1.17, -6.0, -1.17, -5.9, -1.27, 5.85, -1.27, 6.0, -1.1]
        prior: 0.02
        height: 3.15
        height_spread: 0.07
        length_spread: 0.12
        width_spread: 0.02
        max_speed: 35.0
        parts:
          names: [body, windows]
          body:
            vertices: [6.0, 1.1, 5.85, 1.27, -5.9, 1.27, -6.0, 1.17, -6.0, -1.17, -5.9, -1.27, 5.85, -1.27, 6.0, -1.1]
            bottom: 0.25
            top: 1.3
          windows:
            vertices: [6.0, 1.1, 5.85, 1.27, -5.9, 1.27, -6.0, 1.17, -6.0, -1.17, -5.9, -1.27, 5.85, -1.27, 6.0, -1.1]
            bottom: 1.3
            top: 3.15
            opacity: 0.75
      cyclist:
        vertices: [0.88, 0.07, 0.35, 0.3, -0.3, 0.3, -0.88, 0.1, -0.88, -0.1, -0.3, -0.3, 0.35, -0.3, 0.88, -0.07]
        prior: 0.05
        height: 1.73
        height_spread: 0.06
        length_spread: 0.06
        width_spread: 0.1
        roughness: 0.09
        solid: false
        motion: forward
        max_speed: 15.0
        process_noise: [0.02, 0.02, 0.01, 0.08, 0.25, 0.1]
        parts:
          names: [wheels, legs, rider]
          wheels:
            vertices: [0.88, 0.08, -0.88, 0.08, -0.88, -0.08, 0.88, -0.08]
            bottom: 0.0
            top: 0.95
            opacity: 0.4
          legs:
            vertices: [0.3, 0.14, 0.2, 0.24, -0.2, 0.24, -0.3, 0.14, -0.3, -0.14, -0.2, -0.24, 0.2, -0.24, 0.3, -0.14]
            bottom: 0.25
            top: 1.0
            opacity: 0.6
          rider:
            vertices: [0.33, 0.13, 0.21, 0.25, -0.21, 0.25, -0.33, 0.13, -0.33, -0.13, -0.21, -0.25, 0.21, -0.25, 0.33, -0.13]
            bottom: 1.0
            top: 1.73
            opacity: 0.7
      pedestrian:
        vertices: [0.3, 0.13, 0.13, 0.3, -0.13, 0.3, -0.3, 0.13, -0.3, -0.13, -0.13, -0.3, 0.13, -0.3, 0.3, -0.13]
        prior: 0.6
        height: 1.7
        height_spread: 0.07
        length_spread: 0.01
        width_spread: 0.01
        roughness: 0.07
        solid: false
        motion: walking
        max_speed: 3.5
        process_noise: [0.02, 0.02, 0.08, 0.15, 0.0, 0.0]
        parts:
          names: [legs, trunk, head]
          legs:
            vertices: [0.42, 0.09, 0.32, 0.19, -0.32, 0.19, -0.42, 0.09, -0.42, -0.09, -0.32, -0.19, 0.32, -0.19, 0.42, -0.09]
            bottom: 0.0
            top: 0.85
            opacity: 0.3
          trunk:
            vertices: [0.19, 0.16, 0.08, 0.28, -0.08, 0.28, -0.19, 0.16, -0.19, -0.16, -0.08, -0.28, 0.08, -0.28, 0.19, -0.16]
            bottom: 0.85
            top: 1.48
            opacity: 0.8
          head:
            vertices: [0.1, 0.04, 0.05, 0.09, -0.05, 0.09, -0.1, 0.04, -0.1, -0.04, -0.05, -0.09, 0.05, -0.09, 0.1, -0.04]
            bottom: 1.48
            top: 1.7
            opacity: 0.7
