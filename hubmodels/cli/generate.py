"""``hubmodels generate``."""

from pathlib import Path
from typing import Annotated

import typer

from hubmodels import instances


def generate(
    nodes: Annotated[int, typer.Option("--nodes", "--n", help="The number of nodes.")],
    out: Annotated[Path, typer.Option(metavar="FOLDER", help="A new folder for the CSV files.")],
    seed: Annotated[int, typer.Option(help="The same seed gives the same network.")] = 0,
) -> None:
    """Make a random network with uniform points and flows."""
    instances.generate(nodes, seed=seed).save(out)
    print(f"A network of {nodes} nodes is in {out}")
