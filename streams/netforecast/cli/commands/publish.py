import dataclasses
import time

import click

from netforecast.batch.loading import Loaded, Source, collector_paused, load, read
from netforecast.cli.options.cluster import cluster_options
from netforecast.cli.options.declaring import option
from netforecast.cli.options.files import file_options
from netforecast.cli.options.sending import sending_options, wait_for_results, warn_if_stalled
from netforecast.cli.output.differences import tell_differences, to_send
from netforecast.cli.output.terminal import progress_bar
from netforecast.comparing.export import Replacing
from netforecast.errors import BadInput, Unavailable
from netforecast.kafka.connection import Cluster
from netforecast.model.facts import PolicyText
from netforecast.model.inputs import Inputs
from netforecast.model.policy import Policy
from netforecast.model.policy_changes import policy_changes
from netforecast.model.policy_file import pin_today, policy_of, read_policy
from netforecast.model.tables import INPUTS
from netforecast.model.values import day_text, instant
from netforecast.notices import counted, printable, warn
from netforecast.operations.feed_checks import has_records
from netforecast.operations.held_state import held_policy, policy_in_force
from netforecast.operations.publishing import Format, publish

_USUAL_STEP_DAYS = 31


@click.command("publish")
@option("--replace", is_flag=True, help="Each table given is the whole table: held rows that it lacks are withdrawn.")
@option(
    "--missing",
    type=click.Choice(["closed", "cancelled"]),
    help="With --replace: the status of open lines and quotes that are gone.",
)
@option("--dry-run", is_flag=True, help="Say what would change, and send nothing.")
@option("--force", is_flag=True, help="Replace planners' overrides, and let --replace withdraw over half of a table.")
@sending_options
@file_options
@cluster_options
def command(
    source: Source,
    cluster: Cluster,
    replace: bool,
    missing: str | None,
    dry_run: bool,
    force: bool,
    format: Format,
    wait: bool,
    timeout: float | None,
) -> None:
    """Send files to the input topics.

    Each INPUT is a folder, a workbook or a file. Nothing is sent unless all of it can be used. --policy or --today
    alone changes just that.
    """
    if missing and not replace:
        raise click.UsageError("--missing goes with --replace.")
    with progress_bar():
        loaded = _load(source, cluster)
    if replace and not missing and any(part.table == "orders" for part in loaded.parts):
        raise BadInput(
            "--replace needs --missing for orders: `--missing closed` if an open line that is gone has been shipped, "
            "or `--missing cancelled` if it was deleted"
        )
    held = held_policy(cluster) or PolicyText("")
    text = loaded.policy_text
    if text is None and source.today:
        text = pin_today(held.toml, source.today)
    policy = policy_of(held) if text is None else read_policy(text)
    if text is not None:
        _tell_policy(cluster, held, text, policy)
        if replace and text == held.toml and policy == policy_of(held):
            text = None

    replacing = Replacing(replace, missing, force, dry_run)
    with collector_paused(), progress_bar():
        inputs, differences = to_send(cluster, loaded, policy, replacing)
    tell_differences(differences, replacing)
    if dry_run:
        click.echo("Nothing was sent, as this is a dry run.")
        return
    with progress_bar():
        counts = publish(cluster, inputs, text, None, format)
    sent = (
        "the policy" if table == "policy" else counted(count, table[:-1].replace("_", " "))
        for table, count in counts.items()
    )
    click.echo(f"Sent {', '.join(sent) or ('nothing, as nothing differs' if replace else 'nothing')}.")
    if wait:
        wait_for_results(cluster, timeout)
    else:
        warn_if_stalled(cluster, "what was sent has no effect yet")


def _load(source: Source, cluster: Cluster) -> Loaded:
    if not (source.given or source.today):
        raise BadInput("nothing to publish: give an INPUT, --policy or --today")
    if not source.given:
        return Loaded(Inputs(), Policy(), None, source.today)
    try:
        loaded = load(
            dataclasses.replace(source, lists_unnumbered=True, policy_in_force=lambda: policy_in_force(cluster))
        )
    except Unavailable:
        read(source)  # Bad input is the first thing to tell.
        raise
    if loaded.inputs.anticipated_demand:
        click.echo("Skipped anticipated_demand: only `plan` reads it, as workers remember their own.", err=True)
    return loaded


def _tell_policy(cluster: Cluster, held: PolicyText, text: str, policy: Policy) -> None:
    changes = policy_changes(held.toml, text)
    click.echo("The policy differs from the one in force:" if changes else "The policy has the settings in force.")
    for line in changes:
        click.echo(printable(f"  {line}"))
    former, now = policy_of(held), instant(time.time())
    before, after = former.planning_date(now), policy.planning_date(now)
    for table in (each for each in INPUTS if former.mappings.get(each) != policy.mappings.get(each)):
        if has_records(cluster, table):
            warn(
                f"the mapping of {table} changes, but a record is mapped when it is read, so those read before stay as "
                "they are. Send them again: publish the files with --replace, or have the feed repeat its snapshot"
            )
    if not held.toml:
        return
    advice = (
        f"If that is a mistake, put it right within {counted(policy.undo_days, 'day')}"
        if policy.undo_days
        else "With undo_days = 0 that is final"
    )
    if abs(after - before) > _USUAL_STEP_DAYS:
        cause = "" if policy.today else ", as the policy has no `today`"
        warn(f"the planning date moves from {day_text(before)} to {day_text(after)}{cause}. {advice}")
    elif policy.keep_days < former.keep_days:
        warn(f"workers will forget history from before {day_text(after - policy.keep_days)}. {advice}")
