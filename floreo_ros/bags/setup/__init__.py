"""What the start of a recording shows of a robot, and the parameters that follow from it."""

from .steps import survey

__all__ = ["survey"]
