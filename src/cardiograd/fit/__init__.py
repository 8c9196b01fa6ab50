"""Estimators that fit a batch of problems at once. They know nothing of hearts."""

from cardiograd.fit.ica import Ica, fast_ica
from cardiograd.fit.svm import OneClassSvm, one_class_svm

__all__ = ["Ica", "OneClassSvm", "fast_ica", "one_class_svm"]
