"""The reach as a piece of HTML that needs neither a kernel nor a network."""

import json

import numpy as np
import pandas as pd

from analysis_utils.files import read_text
from analysis_utils.resources import DATA


def explorer_html(grid: pd.DataFrame, bounds: pd.DataFrame, uncertainty: float) -> str:
    """Sliders over a full grid of limits in ``background_uncertainty``, ``luminosity``, ``mass``.

    ``bounds`` is a table from ``existing_bounds``. The page opens at ``uncertainty``.
    """
    uncertainties = np.unique(grid["background_uncertainty"]).tolist()
    luminosities = np.unique(grid["luminosity"]).tolist()
    masses = np.unique(grid["mass"]).tolist()
    ordered = grid.sort_values(["background_uncertainty", "luminosity", "mass"])
    limits = ordered["g_limit"].to_numpy(float)
    limits = np.where(np.isfinite(limits), limits, 0)  # JSON has no infinity
    data = {
        "uncertainties": uncertainties,
        "luminosities": luminosities,
        "masses": masses,
        "start": uncertainties.index(uncertainty),
        "limits": limits.reshape(len(uncertainties), len(luminosities), len(masses)).tolist(),
        "bounds": {
            name: rows[["mass", "g_limit"]].round(6).to_numpy().tolist()
            for name, rows in bounds.groupby("bound")
        },
    }
    text = json.dumps(data, separators=(",", ":")).replace("<", r"\u003c")
    return read_text(DATA / "explorer.html").replace("EXPLORER_DATA", text)
