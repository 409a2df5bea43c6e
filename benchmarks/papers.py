"""Remakes the tables of reproduce.md and transfer.md in docs/, from `harflow reproduce`.

    python benchmarks/papers.py WORKSPACES [SET...]

It runs a few rows of each paper on the named sets, or on all. Each result is kept in WORKSPACES.
"""

from pathlib import Path
from typing import Any

from pages import write_tables
from trials import measure_sets

from harflow.recipes import read_paper
from harflow.report.paper_tables import PUBLISHED, lines
from harflow.reproduction.configs import Configs
from harflow.reproduction.lacking import LackingError
from harflow.reproduction.paper import reproduce
from harflow.workspace.folder import Workspace

ONLY = {
    "wiwehar": ["fused.all that the data has"],
    "multisensory": ["sensors.IMU, SVM", "sensors.radar, SVM"],
    "falldefi": [
        f"baselines.{method}, {where}"
        for method in ("FallDeFi", "CARM", "RTFall")
        for where in ("same room (A, A)", "another room")
    ],
    "transfer": ["networks"],
}
SETTINGS = {"transfer": ["evaluate.folds=5"]}


def measure(workspace: Path, data: Path) -> dict[str, list[dict[str, Any]]]:
    return {name: measure_paper(name, workspace, data) for name in ONLY}


def measure_paper(name: str, workspace: Path, data: Path) -> list[dict[str, Any]]:
    configs = Configs.of(Workspace.at(workspace), name, [data], SETTINGS.get(name, []))
    try:
        results = reproduce(read_paper(name, ONLY[name]), configs)
    except LackingError as reason:
        print(reason)
        return []
    results.check_failures()
    (experiment,) = results.experiments.values()
    return [line._asdict() for line in lines(experiment) if line.measured]


def tables(measured: dict[str, Any]) -> tuple[list[list[str]], list[list[str]]]:
    gaps = [["paper", "data", "row", "measure", "the paper's protocol", "unseen subjects"]]
    gaps[0] += ["95 % interval", "gap"]
    networks = [["data", "network", "measure", "unseen subjects", "95 % interval", PUBLISHED]]
    for name in ONLY:
        for data, papers in measured.items():
            for line in papers[name]:
                cells = [data, line["name"], line["measure"], *line["measured"]]
                if name == "transfer":
                    networks.append([*cells, line["published"]])
                elif line["measure"].endswith("accuracy"):
                    gaps.append([f"`{name}`", *cells])
    return gaps, networks


def main() -> None:
    gaps, networks = tables(measure_sets("papers", measure))
    write_tables("guides/reproduce.md", {"gaps": gaps})
    write_tables("methods/transfer.md", {"networks": networks})


if __name__ == "__main__":
    main()
