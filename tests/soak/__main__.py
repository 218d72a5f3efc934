import shutil
from functools import partial
from pathlib import Path
from random import Random
from tempfile import mkdtemp

import click

from tests.soak.faults import FAULTS
from tests.soak.run import soak


@click.command()
@click.option("--seed", default=1, help="Decides the history, and the order and victims of the faults.")
@click.option("--rounds", default=1, help="How often each fault strikes.")
@click.option("--nodes", type=click.Choice([1, 3]), default=1, help="Of Kafka. With 3, a leader is killed too.")
@click.option("--fault", "names", type=click.Choice(list(FAULTS)), multiple=True, help="Only this one; repeatable.")
@click.option("--sabotage", type=click.Choice(["first", "last"]), help="Commit the results apart. The run must fail.")
def main(seed, rounds, nodes, names, sabotage):
    """Streams a history through real workers while faults strike, and checks every record that comes out."""
    if sabotage:
        names = ["kill_after_end"]
    if nodes == 1 and "kill_leader" in names:
        raise click.UsageError("kill_leader needs --nodes 3")
    faults = list(names or [name for name in FAULTS if nodes > 1 or name != "kill_leader"]) * rounds
    Random(seed).shuffle(faults)
    folder = Path(mkdtemp(prefix="netforecast-soak-"))
    try:
        soak(folder, seed, faults, nodes, sabotage, partial(print, flush=True))
    except AssertionError as error:
        raise click.ClickException(f"{error}\nThe logs and Kafka's data are in {folder}") from None
    shutil.rmtree(folder)
    print("passed")


if __name__ == "__main__":
    main()
