"""The paper's literal procedure: a model refitted from scratch after every single reveal."""

import warnings
from contextlib import redirect_stdout
from io import StringIO
from typing import Any

import numpy as np
from pygam import GammaGAM, LogisticGAM
from pygam.utils import OptimizationError
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import LogisticRegression

from adaknock import EMFilter, PredictiveFilter
from adaknock.filters.regression import Regression, additive_terms


def from_scratch(model: str, U: np.ndarray, family: str, n_splines: int, linear: int = 0) -> Regression:
    def regression(target: np.ndarray, weight: np.ndarray) -> np.ndarray:
        with warnings.catch_warnings(), redirect_stdout(StringIO()):
            warnings.simplefilter("ignore")
            if model == "glm":
                return LogisticRegression(C=1e3).fit(U, target).predict_proba(U)[:, 1]
            if model == "forest":
                forest = RandomForestRegressor(50, min_samples_leaf=5, oob_score=True, random_state=0)
                return forest.fit(U, target, weight).oob_prediction_
            gam = (LogisticGAM if family == "binomial" else GammaGAM)(additive_terms(U, n_splines, linear))
            try:
                return gam.fit(U, target, weights=weight).predict_mu(U)
            except OptimizationError:  # pygam does not damp its steps, and now and then diverges
                return np.full(len(U), np.average(target, weights=weight))

    return regression


class LiteralPredictive(PredictiveFilter):
    def _regression(self, predictors: np.ndarray, linear: int, rng: Any) -> Regression:
        return from_scratch(self.model, predictors, "binomial", self.n_splines, linear)


class LiteralEM(EMFilter):
    def _regression(self, U: np.ndarray, family: str, rng: Any) -> Regression:
        return from_scratch(self._model, U, family, self.n_splines)
