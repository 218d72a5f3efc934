"""What whole orders in a file mean for the lines that the workers hold."""

from collections.abc import Collection, Mapping

from msgspec.structs import replace

from netforecast.comparing.held_inputs import HeldInputs
from netforecast.model.inputs import Inputs
from netforecast.rules.headers import as_sent


def void_lacking_lines(inputs: Inputs, held: HeldInputs, versions: Mapping[str, int], spared: Collection[str]) -> None:
    """Adds a row that counts for nothing for each held line that its order now lacks, unless the order is `spared`.

    An order that is held in a higher version gains no line.
    """
    lines = [line for line in held.orders.values() if line.order_id in versions]
    outdated = {line.order_id for line in lines if line.version > versions[line.order_id]}
    inputs.orders = [
        row
        for row in inputs.orders
        if row.order_id not in outdated
        or row.version > versions[row.order_id]
        or (row.order_id, row.line) in held.orders
    ]
    given = {(row.order_id, row.line) for row in inputs.orders}
    inputs.orders += [
        replace(as_sent(line), status="cancelled", shipped_quantity=None, version=versions[line.order_id])
        for line in lines
        if (line.order_id, line.line) not in given and line.order_id not in outdated and line.order_id not in spared
    ]
