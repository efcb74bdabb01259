"""Every parameter of a run, in one flat model that is composed of groups."""

from analysis_utils.settings.groups import PROFILES, Settings, UserSample
from analysis_utils.settings.loading import load_settings, save_settings

__all__ = ["PROFILES", "Settings", "UserSample", "load_settings", "save_settings"]
