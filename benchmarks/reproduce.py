"""The paper's two simulations, 100 trials each: make reproduce. An interrupted run resumes."""

import numpy as np
import pandas as pd
from common import HERE, publish

import adaknock as ak

KNOCKOFFS = ["default", "auto", "em", "forest", "gam", "glm", "vanilla"]
P_VALUES = ["adapt", "adaptive_seqstep", "sabha", "storey_bh", "bh"]  # Simulation 2 has p > n, so no p-values

if __name__ == "__main__":
    levels, folder = np.linspace(0.03, 0.3, 10).round(2), HERE / "runs" / "reproduce"
    with ak.show_progress():
        tables = {
            1: ak.run_study(ak.simulation1, KNOCKOFFS + P_VALUES, levels, 100, folder=folder),
            2: ak.run_study(ak.simulation2, KNOCKOFFS, levels, 100, folder=folder),
        }
    publish("reproduce", pd.concat(tables, names=["simulation"]).droplevel(1))
