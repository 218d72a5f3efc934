"""Order lines as they will be once the headers of an export, or else the held ones, have filled them."""

from collections.abc import Callable

from netforecast.comparing.held_inputs import HeldInputs
from netforecast.model.facts import Order, OrderHeader
from netforecast.model.inputs import Inputs
from netforecast.rules.headers import as_sent, newest_headers, with_defaults, with_header


def has_headers(inputs: Inputs, held: HeldInputs) -> bool:
    return bool(inputs.order_headers or held.intake.orders.headers)


def filler(inputs: Inputs, held: HeldInputs) -> Callable[[Order], Order]:
    """A function that fills a given or a held line."""
    if not has_headers(inputs, held):
        return with_defaults
    headers: dict[str, OrderHeader] = newest_headers([*held.rows("order_headers"), *inputs.order_headers])
    return lambda line: with_header(as_sent(line), headers.get(line.order_id))


def orders_left_to_history(inputs: Inputs, held: HeldInputs, has_lines: bool) -> set[str]:
    """Those whose header stays although the export lacks it, as held lines that stay too still need it."""
    given = {line.order_id for line in inputs.orders}
    return {order_id for order_id, _ in held.orders if order_id not in given} if has_lines else set()
