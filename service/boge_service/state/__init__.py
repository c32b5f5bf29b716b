"""What is kept in `state_dir` from one run of the service to the next."""

from boge_service.state.files import SAVE_PERIOD_S, UnusableState
from boge_service.state.geometry import StateStore, read_state

__all__ = ["SAVE_PERIOD_S", "StateStore", "UnusableState", "read_state"]
