"""Our two Delphes cards beside the real program. book/readers.md has the command and its result.

Each LHE file goes through DelphesPythia8, with Pythia's defaults and a stock card, and through our
shower and detector. No test runs this, since it needs Delphes.
"""

import argparse
import os
import re
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import xgboost

from analysis_utils.features import FEATURES, feature_table
from analysis_utils.readers import FileReport, ReadOptions, open_sample
from analysis_utils.readers.shower import read_particles
from analysis_utils.resources import DATA
from analysis_utils.simulation import DetectorCard, reconstruct
from analysis_utils.statistics import Measured, Scored, auc

STOCK_CARDS = ("ATLAS", "CMS")
MET_MIN = 10.0  # GeV
FOLDS = 5
TREES = {"objective": "binary:logistic", "max_depth": 4, "eta": 0.05, "min_child_weight": 10}
ROUNDS = 150
# Particles, tracks and towers take most of the time to write, and no reader of ours needs them.
UNUSED_BRANCH = re.compile(r"(?m)^\s*add Branch .* (GenParticle|Track|Tower)\s*$")


def run_delphes(prefix, stock, lhe, work):
    """The ROOT file that Delphes makes of an LHE file. One that is there already is used."""
    out = work / f"{lhe.name}.{stock}.root"
    if out.exists():
        return out
    card, commands, unfinished = work / "card.tcl", work / "pythia.cmnd", work / "unfinished.root"
    text = (prefix / "cards" / f"delphes_card_{stock}.tcl").read_text()
    card.write_text(UNUSED_BRANCH.sub("", text))
    commands.write_text(
        f"Main:numberOfEvents = {lhe.read_text().count('</event>')}\n"
        f"Beams:frameType = 4\nBeams:LHEF = {lhe}\n"
        f"Random:setSeed = on\nRandom:seed = {1 + STOCK_CARDS.index(stock)}\n"
    )
    unfinished.unlink(missing_ok=True)
    with open(work / "delphes.log", "w") as log:
        command = [prefix / "bin" / "DelphesPythia8", card, commands, unfinished]
        environment = os.environ | {"PYTHIA8DATA": str(prefix / "share" / "Pythia8" / "xmldoc")}
        subprocess.run(command, stdout=log, stderr=log, env=environment, check=True)
    return unfinished.rename(out)


def showered(lhe, mpi):
    options = ReadOptions(mpi=mpi)
    return list(read_particles(FileReport(lhe, "LHE"), options, np.random.default_rng(1)))


def selected(batches):
    return {
        channel: pd.concat([feature_table(events, channel, MET_MIN)[0] for events in batches])
        for channel in FEATURES
    }


def yield_ratio(ours, theirs):
    """Both selections are of the same hard events, so only those in just one of them scatter."""
    in_one = len(set(ours["event"]) ^ set(theirs["event"]))
    return Measured(len(ours) / len(theirs), np.sqrt(in_one) / len(theirs))


def separation(ours, theirs, features):
    """The AUC of trees that learn which is which, on hard events that they have not seen."""
    both = pd.concat([ours, theirs], ignore_index=True)
    is_theirs = np.arange(len(both)) >= len(ours)
    fold = both["event"].to_numpy() % FOLDS
    score = np.zeros(len(both))
    for held_out in (fold == number for number in range(FOLDS)):
        label = is_theirs[~held_out]
        weight = np.where(label, 1 / label.mean(), 1 / (1 - label.mean()))
        examples = xgboost.DMatrix(both.loc[~held_out, features], label, weight=weight)
        trees = xgboost.train(TREES | {"nthread": 1, "max_bin": 64}, examples, ROUNDS)
        score[held_out] = trees.predict(xgboost.DMatrix(both.loc[held_out, features]))
    return auc(*(Scored(score[rows], np.ones(rows.sum())) for rows in (is_theirs, ~is_theirs)))


def comparison(ours, theirs, channel):
    """The cells of one row of the table."""
    features = list(FEATURES[channel])
    # MET / HT has the jets in it.
    without_jets = [name for name in features if not name.startswith(("jet", "met_over"))]
    return [
        f"{len(theirs):,}",
        yield_ratio(ours, theirs),
        separation(ours, theirs, without_jets),
        separation(ours, theirs, features),
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("prefix", type=Path, help="where Delphes is, with its bin/ and cards/")
    parser.add_argument("files", nargs="+", type=Path, help="unweighted LHE files, not gzipped")
    parser.add_argument("--work", type=Path, default=Path("build/delphes"), help="for ROOT files")
    parser.add_argument("--no-mpi", action="store_true", help="leave them out of our shower")
    parser.add_argument("--card", help="a card of ours to use in place of the two Delphes cards")
    arguments = parser.parse_args()
    arguments.work.mkdir(parents=True, exist_ok=True)

    print("| file | card | channel | Delphes's events | ours over those | AUC | AUC with jets |")
    print("|---|---|---|--:|--:|--:|--:|")
    for lhe in arguments.files:
        particles = showered(lhe, mpi=not arguments.no_mpi)
        for stock in STOCK_CARDS:
            made = run_delphes(arguments.prefix, stock, lhe, arguments.work)
            theirs = selected(list(open_sample(made)))
            path = arguments.card or DATA / f"detector_delphes_{stock.lower()}.yml"
            card, rng = DetectorCard.load(path), np.random.default_rng(2)
            ours = selected([reconstruct(batch, card, rng) for batch in particles])
            for channel in FEATURES:
                cells = comparison(ours[channel], theirs[channel], channel)
                print(
                    "|", " | ".join(map(str, [lhe.name, stock, channel, *cells])), "|", flush=True
                )


if __name__ == "__main__":
    main()
