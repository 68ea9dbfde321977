"""Parameters: presets and files, layered and checked."""

from ..core.settings import Config
from .layers import load_config
from .schema import ConfigError

__all__ = ["Config", "ConfigError", "load_config"]
