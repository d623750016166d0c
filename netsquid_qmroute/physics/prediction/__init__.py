"""A path's rate and fidelity, and one pair's state, worked out without running the protocols."""

from .paths import Prediction, predict, predict_purified, purification_rounds, purified_link

__all__ = ["Prediction", "predict", "predict_purified", "purification_rounds", "purified_link"]
