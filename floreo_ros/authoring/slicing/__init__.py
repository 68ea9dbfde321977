"""From triangles to parts: a closed surface, its sections, layers, and the few prisms that stand for them."""
