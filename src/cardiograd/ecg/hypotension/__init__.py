"""Acute hypotension: Henao's LF/HF, minute pressures and their episodes, and a forecast."""

from cardiograd.ecg.hypotension.balance import Balance, BalanceFeed, autonomic_balance
from cardiograd.ecg.hypotension.pressure import EpisodeRule, episode_starts, minute_pressure

__all__ = ["Balance", "BalanceFeed", "EpisodeRule", "autonomic_balance", "episode_starts", "minute_pressure"]
