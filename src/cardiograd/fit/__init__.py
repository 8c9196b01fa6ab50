"""Estimators that fit a batch of problems at once. They know nothing of hearts."""

from cardiograd.fit.discriminants import Discriminant, linear_discriminant
from cardiograd.fit.ica import Ica, fast_ica
from cardiograd.fit.linear_models import LinearFit, arx, output_error
from cardiograd.fit.nonlinear_models import NarxFit, narx
from cardiograd.fit.order import OrderScores, select_order
from cardiograd.fit.svm import OneClassSvm, one_class_svm

__all__ = [
    "Discriminant",
    "Ica",
    "LinearFit",
    "NarxFit",
    "OneClassSvm",
    "OrderScores",
    "arx",
    "fast_ica",
    "linear_discriminant",
    "narx",
    "one_class_svm",
    "output_error",
    "select_order",
]
