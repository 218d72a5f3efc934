"""Which failures a whole worker gets over, and which end it."""

import pytest
from kafka.admin import ACL, ACLOperation, ACLPermissionType, ACLResourcePatternType, ResourcePattern, ResourceType

from netforecast.kafka.topic_setup import setup
from tests.harness import PATIENCE, Workers, fresh_cluster, local_kafka, wait_for
from tests.worker.test_worker import FORECAST, POLICY, launcher, net, order, send


def stock(cluster):
    setup(cluster, 2)
    send(cluster, "policy", POLICY)
    send(cluster, "forecasts", FORECAST)
    send(cluster, "orders", order(1, 30))


def before_first_end(*lines):
    """A worker that runs `lines` before the last step of its first commit, with its `driver` and `producer` at hand."""
    return launcher(
        "import asyncio",
        "from netforecast.kafka import transactions as commit",
        "from netforecast.worker.driver import Driver",
        "end, assigned, drivers = commit.end, Driver.assigned, []",
        "Driver.assigned = lambda self, membership: (drivers.append(self), assigned(self, membership))",
        "async def disturbed(producer):",
        "    commit.end, driver = end, drivers[0]",
        *(f"    {line}" for line in lines),
        "    await end(producer)",
        "commit.end = disturbed",
    )


FENCE = ["await driver.fence()"]
NOTICE = [
    "await producer.send(driver.context.cluster.topic('dead-letters'), b'never to be read', partition=0)",
    "await asyncio.wait([producer._sender.sender_task])",
]
PUT_OUT = ["await driver.assignment.membership.leave()", "while driver.assignment: await asyncio.sleep(0.01)"]
"""Until the group has asked for the partitions back, and waits for this commit."""


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        pytest.param(FENCE + NOTICE, "ProducerFenced", id="fenced"),
        pytest.param(PUT_OUT + FENCE + NOTICE, "ProducerFenced", id="put out and fenced"),
        pytest.param(["raise asyncio.CancelledError"], "cancelled", id="a future is cancelled"),
    ],
)
def test_a_worker_joins_again_and_says_why(cluster, workers, lines, cause):
    stock(cluster)
    worker = workers.start(program=before_first_end(*lines))
    assert net(cluster) == 70
    assert any("joining the group again" in line and cause in line for line in worker.output().splitlines())
    assert worker.stop() == 0
    assert "Traceback" not in worker.output()


@pytest.mark.parametrize("number", [1, 3], ids=["as the leader fences", "as it opens its own"])
def test_a_worker_joins_again_when_a_producer_is_shut_out_as_it_opens(cluster, workers, number):
    """Two that open one id at once can do that to each other, but not on demand. So one answer is made to say so."""
    stock(cluster)
    refused = launcher(
        "import itertools",
        "from aiokafka.errors import InvalidProducerEpoch",
        "from aiokafka.producer.sender import InitPIDHandler",
        "handle, answers = InitPIDHandler.handle_response, itertools.count(1)",
        "def refuse_one(self, response):",
        f"    if not response.error_code and next(answers) == {number}:",
        "        response.error_code = InvalidProducerEpoch.errno",
        "    return handle(self, response)",
        "InitPIDHandler.handle_response = refuse_one",
    )
    worker = workers.start(program=refused)
    assert net(cluster) == 70
    assert "InvalidProducerEpoch" in worker.output()
    assert worker.stop() == 0


def test_a_rebalance_does_not_hide_a_bug(cluster, workers):
    stock(cluster)
    worker = workers.start(wait=False, program=before_first_end(*PUT_OUT, "1 / 0"))
    wait_for(lambda: not worker.running or worker.output().count("ready on") > 1)
    assert "ZeroDivisionError" in worker.output()
    assert worker.wait(PATIENCE) == 1
    with cluster.admin() as admin:
        assert not admin.list_group_offsets(cluster.group).get(cluster.group)


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    """A broker that allows all that has no ACL."""
    settings = {
        "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
        "allow.everyone.if.no.acl.found": "true",
    }
    kafka = local_kafka(tmp_path_factory.mktemp("guarded"), settings=settings)
    kafka.start()
    yield kafka
    kafka.kill()


@pytest.mark.kafka
@pytest.mark.parametrize("running", [False, True], ids=["at the start", "while running"])
@pytest.mark.parametrize(
    ("kind", "name", "error"),
    [
        ("TOPIC", "net-forecast", "TopicAuthorizationFailed"),
        ("TRANSACTIONAL_ID", "worker-0", "TransactionalIdAuthorizationFailed"),
        ("GROUP", "workers", "GroupAuthorizationFailed"),
    ],
)
def test_a_missing_right_ends_the_worker_by_name(guarded, tmp_path, kind, name, error, running):
    cluster = fresh_cluster(guarded.address)
    stock(cluster)
    pattern = ResourcePattern(ResourceType[kind], f"{cluster.prefix}-{name}", ACLResourcePatternType.LITERAL)
    right = ACLOperation.READ if kind == "GROUP" else ACLOperation.WRITE
    allow = ACL("User:ANONYMOUS", "*", ACLOperation.ALL, ACLPermissionType.ALLOW, pattern)
    deny = ACL("User:ANONYMOUS", "*", right, ACLPermissionType.DENY, pattern)
    with Workers(cluster, tmp_path) as workers, cluster.admin() as admin:
        if running:
            worker = workers.start()
            assert net(cluster) == 70
        assert not admin.create_acls([allow, deny])["failed"]
        wait_for(lambda: admin.describe_acls(deny)[0])
        send(cluster, "orders", order(2, 5))
        if not running:
            worker = workers.start(wait=False)
        assert worker.wait(PATIENCE) == 1
    last = worker.output().splitlines()[-1]
    assert "Kafka refuses this worker" in last
    assert error in last
    assert f"{cluster.prefix}-{name}" in last
    assert "Traceback" not in worker.output()
    assert "joining the group again" not in worker.output()
