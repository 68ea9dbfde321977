# Classes with parts. It layers over `indoor`, and must keep loading as it is.
/**:
  ros__parameters:
    sensors:
      main: {height: 0.3}
    dictionary:
      classes: [bench, crate, skid]
      bench:
        vertices: [0.7, 0.3, -0.7, 0.3, -0.7, -0.3, 0.7, -0.3]
        height: 0.8
        parts:
          names: [top, front, back]
          top: {vertices: [0.7, 0.3, -0.7, 0.3, -0.7, -0.3, 0.7, -0.3], bottom: 0.72, top: 0.8}
          front: {vertices: [0.65, 0.25, 0.6, 0.25, 0.6, -0.25, 0.65, -0.25], top: 0.72}
          back:
            vertices: [-0.6, 0.25, -0.65, 0.25, -0.65, -0.25, -0.6, -0.25]
            bottom: 0.0
            top: 0.72
            opacity: 0.5
      crate:
        vertices: [0.7, 0.3, -0.7, 0.3, -0.7, -0.3, 0.7, -0.3]
        height: 0.8
      skid:
        vertices: [0.0, 0.0, 1.2, 0.0, 1.2, 0.8, 0.0, 0.8]
        parts:
          names: [deck]
          deck: {vertices: [0.0, 0.0, 1.2, 0.0, 1.2, 0.8, 0.0, 0.8], top: 0.14}
