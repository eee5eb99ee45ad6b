"""Sum up the table of every method over its settings."""

import numpy as np
import pandas as pd

ON_ARRIVAL, SHARED_LINES = "on arrival", "shared lines"
OURS = {ON_ARRIVAL: "Priced policy", SHARED_LINES: "Fair line"}
# Ours of each kind, tuned and untuned.
PEERS = {
    (ON_ARRIVAL, True): "Priced policy",
    (ON_ARRIVAL, False): "Longest idle",
    (SHARED_LINES, True): "Holding line",
    (SHARED_LINES, False): "Fair line",
}
MEASURES = {"max_relative_wait": "wait", "max_workload": "workload", "p99": "99th percentile"}


def standings(table: pd.DataFrame) -> pd.DataFrame:
    """Sum up `league` by method: its ratios to ours, and in how many settings it beats ours."""
    methods = [table["kind"], table["method"]]
    ratios = table[["max_relative_wait_ratio", "p99_ratio"]].where(table["stable"], axis=0)
    wins = {
        f"wins on {word}": table["beats_ours_on"].fillna("").str.contains(word)
        for word in MEASURES.values()
    }
    counts = pd.DataFrame(wins | {"unstable": ~table["stable"]}).groupby(methods).sum()
    means = np.exp(np.log(ratios.where(ratios > 0)).groupby(methods).mean())
    return (
        means.set_axis(["wait over ours", "p99 over ours"], axis=1)
        .join(counts)
        .sort_values(["kind", "wait over ours"])
    )


def head_to_head(table: pd.DataFrame) -> pd.DataFrame:
    """Compare ours with each setting's best rival of its kind: tuned with tuned, untuned alike.

    Parameters
    ----------
    table : DataFrame
        From `league`. The best rival is the one with the least worst wait, at whatever workload.

    Returns
    -------
    DataFrame
        A row for each of ours. `wait` is its worst relative wait over the best rival's, as a
        geometric mean, and `workload` its mean worst workload less that rival's, as a share of
        time. `wins`, `ties` and `losses` count settings by the ratio's paired 95% interval. A
        setting in which ours is unstable is a loss, and is left out of `wait`.
    """
    rivals = table[(table["source"] == "rival") & table["stable"]]
    best = rivals.sort_values("over_peer").drop_duplicates(["setting", "peer"])
    ours = table[["setting", "method", "max_workload", "stable"]].rename(columns={"method": "peer"})
    pairs = best.merge(ours, on=["setting", "peer"], suffixes=("", "_ours"))
    ratio = pairs["over_peer"].where(pairs["stable_ours"])
    wins = ratio - pairs["over_peer_ci"] > 1
    losses = (ratio + pairs["over_peer_ci"] < 1) | ~pairs["stable_ours"]
    classes = [pairs["kind"], pairs["tuned"], pairs["peer"].rename("ours")]
    means = {
        "wait": np.exp(-np.log(ratio).groupby(classes).mean()),
        "workload": (pairs["max_workload_ours"] - pairs["max_workload"]).groupby(classes).mean(),
    }
    counts = pd.DataFrame({"wins": wins, "ties": ~wins & ~losses, "losses": losses})
    return pd.DataFrame(means).join(counts.groupby(classes).sum())
