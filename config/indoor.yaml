# People and loads in a hall, seen by a laser scanner near the floor, a 3-D lidar or a depth camera.
/**:
  ros__parameters:
    tracking_frame: odom
    sensors:
      names: [main]
      main:
        topic: scan
        type: laser_scan
        model: lidar
        noise_std: 0.015
        max_range: 30.0
    tracker:
      unknown_speed_noise: 0.2
      stationary_speed: 0.15
    class_defaults:
      roughness: 0.02
      length_spread: 0.05
      width_spread: 0.05
      height_spread: 0.05
      max_speed: 4.0
      slip: 0.08
      process_noise: [0.01, 0.01, 0.02, 0.08, 0.3, 0.25]
    dictionary:
      classes: [person, pallet, trolley, small_robot]
      # The legs are one mostly open part, as long as a stride, in which two legs may stand anywhere.
      person:
        vertices: [0.22, 0.09, 0.09, 0.22, -0.09, 0.22, -0.22, 0.09, -0.22, -0.09, -0.09, -0.22, 0.09, -0.22, 0.22, -0.09]
        height: 1.7
        height_spread: 0.1
        length_spread: 0.01
        width_spread: 0.01
        roughness: 0.05
        solid: false
        motion: walking
        max_speed: 3.0
        process_noise: [0.02, 0.02, 0.08, 0.15, 0.0, 0.0]
        parts:
          names: [legs, trunk, head]
          legs:
            vertices: [0.42, 0.09, 0.32, 0.19, -0.32, 0.19, -0.42, 0.09, -0.42, -0.09, -0.32, -0.19, 0.32, -0.19, 0.42, -0.09]
            bottom: 0.0
            top: 0.85
            opacity: 0.3
          trunk:
            vertices: [0.16, 0.15, 0.07, 0.24, -0.07, 0.24, -0.16, 0.15, -0.16, -0.15, -0.07, -0.24, 0.07, -0.24, 0.16, -0.15]
            bottom: 0.85
            top: 1.48
            opacity: 0.85
          head:
            vertices: [0.1, 0.04, 0.05, 0.09, -0.05, 0.09, -0.1, 0.04, -0.1, -0.04, -0.05, -0.09, 0.05, -0.09, 0.1, -0.04]
            bottom: 1.48
            top: 1.7
            opacity: 0.7
      # The EUR pallet, loaded or not: a deck on nine blocks. A laser must be lower than 0.144 m to see it.
      pallet:
        vertices: [0.6, 0.4, -0.6, 0.4, -0.6, -0.4, 0.6, -0.4]
        prior: 0.3
        height: 0.144
        length_spread: 0.01
        width_spread: 0.01
        motion: free
        max_speed: 3.0
        process_noise: [0.005, 0.005, 0.005, 0.1, 0.0, 0.1]
        parts:
          names: [deck, left_board, middle_board, right_board, front_left, front_middle, front_right,
                  centre_left, centre_middle, centre_right, back_left, back_middle, back_right]
          deck: {vertices: [0.6, 0.4, -0.6, 0.4, -0.6, -0.4, 0.6, -0.4], bottom: 0.1, top: 0.144}
          left_board: {vertices: [0.6, 0.4, -0.6, 0.4, -0.6, 0.3, 0.6, 0.3], bottom: 0.0, top: 0.022}
          middle_board: {vertices: [0.6, 0.0725, -0.6, 0.0725, -0.6, -0.0725, 0.6, -0.0725], bottom: 0.0, top: 0.022}
          right_board: {vertices: [0.6, -0.3, -0.6, -0.3, -0.6, -0.4, 0.6, -0.4], bottom: 0.0, top: 0.022}
          front_left: {vertices: [0.6, 0.4, 0.455, 0.4, 0.455, 0.3, 0.6, 0.3], bottom: 0.022, top: 0.1}
          front_middle: {vertices: [0.6, 0.0725, 0.455, 0.0725, 0.455, -0.0725, 0.6, -0.0725], bottom: 0.022, top: 0.1}
          front_right: {vertices: [0.6, -0.3, 0.455, -0.3, 0.455, -0.4, 0.6, -0.4], bottom: 0.022, top: 0.1}
          centre_left: {vertices: [0.0725, 0.4, -0.0725, 0.4, -0.0725, 0.3, 0.0725, 0.3], bottom: 0.022, top: 0.1}
          centre_middle: {vertices: [0.0725, 0.0725, -0.0725, 0.0725, -0.0725, -0.0725, 0.0725, -0.0725], bottom: 0.022, top: 0.1}
          centre_right: {vertices: [0.0725, -0.3, -0.0725, -0.3, -0.0725, -0.4, 0.0725, -0.4], bottom: 0.022, top: 0.1}
          back_left: {vertices: [-0.455, 0.4, -0.6, 0.4, -0.6, 0.3, -0.455, 0.3], bottom: 0.022, top: 0.1}
          back_middle: {vertices: [-0.455, 0.0725, -0.6, 0.0725, -0.6, -0.0725, -0.455, -0.0725], bottom: 0.022, top: 0.1}
          back_right: {vertices: [-0.455, -0.3, -0.6, -0.3, -0.6, -0.4, -0.455, -0.4], bottom: 0.022, top: 0.1}
      trolley:
        vertices: [0.45, 0.25, 0.41, 0.29, -0.45, 0.29, -0.45, -0.29, 0.41, -0.29, 0.45, -0.25]
        prior: 0.15
        height: 1.0
        motion: free
        max_speed: 2.5
        process_noise: [0.005, 0.005, 0.01, 0.12, 0.0, 0.2]
      small_robot:
        vertices: [0.3, 0.15, 0.23, 0.22, -0.25, 0.22, -0.3, 0.17, -0.3, -0.17, -0.25, -0.22, 0.23, -0.22, 0.3, -0.15]
        prior: 0.2
        height: 0.4
        height_spread: 0.25
        roughness: 0.01
        max_speed: 2.5
