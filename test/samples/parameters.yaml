# As a user stored it with version 0.1.0. Every later version must read it.
/**:
  ros__parameters:
    preset: road
    sensors.names: [main, radar]
    dictionary.classes: [car, crate]
    autostart: true
    tracking_frame: odom
    tracker.correction: shape
    tracker.centroid_noise: [0.5, 0.5, 0.5]
    tracker.unknown_speed_noise: 0.4
    tracker.gate: 3.5
    tracker.stationary_speed: 0.5
    tracker.max_coast: 2.5
    tracker.confirm_probability: 0.8
    shaper.likelihood: table
    shaper.particles: 1000
    shaper.seed: 0
    shaper.persistence: 0.999
    shaper.inflation_std: 0.3
    shaper.unknown_prior: 1.0
    lidar.cell: 0.0
    lidar.ground_clearance: 0.25
    lidar.min_points: 3
    input.transform_wait: 0.2
    input.reset_after: 0.5
    input.silence_warning: 3.0
    output.static_unknown: compact
    output.predict_to_now: false
    output.detections: false
    limits.max_points: 4000000
    limits.max_tracks: 1000
    sensors.radar.topic: radar
    sensors.radar.type: point_cloud
    sensors.radar.reliable: false
    sensors.radar.frame: ''
    sensors.radar.mounting: [2.0, 0.0, 0.0]
    sensors.radar.model: surface
    sensors.radar.noise_std: 0.05
    sensors.radar.noise_covariance: [0.09, 0.0, 0.0, 0.04]
    sensors.radar.resolution: 1.0
    sensors.radar.lighting_power: 0.9
    sensors.radar.clutter_density: 0.0
    sensors.radar.min_range: 0.0
    sensors.radar.max_range: 0.0
    sensors.radar.field_of_view: 6.2832
    sensors.radar.ground: auto
    sensors.radar.doppler_field: velocity
    sensors.radar.doppler_scale: -1.0
    sensors.radar.doppler_std: 0.3
    dictionary.crate.vertices: [1.0, 0.6, -1.0, 0.6, -1.0, -0.6, 1.0, -0.6]
    dictionary.crate.reflectivity: 1.0
    dictionary.crate.prior: 1.0
    dictionary.crate.height: 0.0
    dictionary.crate.height_spread: 0.1
    dictionary.crate.length_spread: 0.08
    dictionary.crate.width_spread: 0.06
    dictionary.crate.roughness: 0.02
    dictionary.crate.solid: true
    dictionary.crate.motion: free
    dictionary.crate.max_speed: 40.0
    dictionary.crate.process_noise: [0.02, 0.02, 0.004, 0.1, 0.4, 0.05]
    dictionary.crate.slip: 0.15
    class_defaults.max_speed: 30.0
