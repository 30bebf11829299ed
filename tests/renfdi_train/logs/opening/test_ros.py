import numpy as np
import pytest
from numpy.testing import assert_array_equal
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore

from renfdi_codegen.errors import InputError
from renfdi_train.logs import read_logs
from renfdi_train.logs.survey import survey
from tests.renfdi_train.logs import bags
from tests.renfdi_train.logs.bags import header, level, save_bag, save_mcap
from tests.renfdi_train.logs.reading import names, read, values

STORE = get_typestore(Stores.ROS2_HUMBLE)
TYPES = {name.rpartition("/")[2]: kind for name, kind in STORE.types.items()}
HEADER = TYPES["Header"](STORE.types["builtin_interfaces/msg/Time"](0, 0), "base")


def messages(k):
    """The joints come in either order."""
    joints = sorted({"hip": 1.0 * k, "knee": 10.0 * k}.items(), reverse=k % 2)
    names, positions = map(list, zip(*joints, strict=True))
    return {
        "/cmd_vel": TYPES["Twist"](TYPES["Vector3"](k / 2, 0, 0), TYPES["Vector3"](0, 0, -k)),
        "/joint_states": TYPES["JointState"](HEADER, names, np.array(positions), *np.zeros((2, 0))),
    }


@pytest.mark.parametrize("storage", [StoragePlugin.MCAP, StoragePlugin.SQLITE3])
@pytest.mark.parametrize("whole", [True, False], ids=["folder", "file"])
def test_topics_are_lined_up_and_joints_go_by_their_names(tmp_path, storage, whole):
    with Writer(tmp_path / "bag", version=9, storage_plugin=storage) as bag:
        topics = {
            t: bag.add_connection(t, m.__msgtype__, typestore=STORE) for t, m in messages(0).items()
        }
        for k in range(10):
            for topic, message in messages(k).items():
                raw = STORE.serialize_cdr(message, message.__msgtype__)
                bag.write(topics[topic], 1_700_000_000 * 10**9 + k * 20_000_000, raw)
    path = tmp_path / "bag" if whole else next(tmp_path.glob("bag/bag*"))

    assert names(path)[0] == "/cmd_vel.linear.x"
    assert names(path)[6:] == ["/joint_states.position.hip", "/joint_states.position.knee"]
    (log,) = read_logs([path], ["/cmd_vel.linear.x", "cmd_vel.angular.z", "position.knee"])
    assert log.sample_time == 0.02
    assert log.segments[0].values.tolist() == [[k / 2, -k, 10 * k] for k in range(10)]


STEPS = range(60)
Plain, Fan, Fans, Pack, Joints = map(bags.TYPES.get, ["Plain", "Fan", "Fans", "Pack", "JointState"])
PLAIN = [(k / 50, "/tank", Plain(k)) for k in STEPS]
TIMINGS = {
    "bursts": lambda k: (k // 5 / 10 + 0.1 + k / 1e5, level(k / 50, k)),
    "bursts without stamps": lambda k: (k // 5 / 10 + k % 5 / 1e5, Plain(k)),
    "a late message": lambda k: (k / 50 + 0.016 * (k == 21), Plain(k)),
    "stamps that nobody set": lambda k: (k / 50, level(-bags.START, k)),
    "stamps since a boot": lambda k: (k // 3 * 0.06, level(7 + k / 50 - bags.START, k)),
}


@pytest.mark.parametrize("timing", TIMINGS)
def test_samples_keep_their_step_however_they_arrive(tmp_path, timing):
    sent = ((arrival, "/tank", message) for arrival, message in map(TIMINGS[timing], STEPS))
    log = read(save_bag(tmp_path / "a.bag", sent), "level")
    assert log.sample_time == pytest.approx(0.02, rel=0.01)
    assert log.segments[0].values.ravel().tolist() == list(STEPS)


@pytest.mark.parametrize("by", ["frame", "publisher"])
def test_sensors_that_share_a_topic_are_parted(tmp_path, by):
    def sent(k, side, value):
        if by == "frame":
            return k / 50, "/tank", level(k / 50, value, side)
        return k / 50, "/tank", Plain(value), f"/{side}"

    both = (each for k in STEPS for each in (sent(k, "fore", k), sent(k, "aft", -k)))
    path = save_bag(tmp_path / "a.bag", both)
    assert_array_equal(
        values(path, "/tank.fore.level", "/tank.aft.level"), np.outer([1, -1], STEPS)
    )
    with pytest.raises(InputError, match="could mean"):
        read(path, "/tank.level")


def test_capitals_nested_arrays_and_long_arrays_are_channels(tmp_path):
    fans = [(k, "/fans", Fans([Fan(RPM=k), Fan(RPM=2 * k)])) for k in range(4)]
    cells = [(k, "/pack", Pack(np.arange(k, k + 200, dtype="f4"))) for k in range(4)]
    scan = [(0, "/scan", Pack(np.zeros(2000, "f4")))]
    path = save_mcap(tmp_path / "a.mcap", fans + cells + scan)
    assert values(path, "fans[1].RPM", "volts[199]").T.tolist() == [
        [2 * k, 199 + k] for k in range(4)
    ]
    assert names(path)[:3] == ["/fans.fans[0].RPM", "/fans.fans[1].RPM", "/pack.volts[0]"]
    assert survey(path).left_out == {"/scan.volts": "it has more than 512 elements"}


def test_a_joint_that_comes_late_is_a_channel(tmp_path):
    def joints(k):
        own = {"wrist": 10.0 * k, "elbow": k} if k > 4 else {"elbow": k}
        return Joints(header(k), list(own), np.array([*own.values()], float), *np.zeros((2, 0)))

    path = save_bag(tmp_path / "a.bag", ((k, "/arm", joints(k)) for k in range(8)))
    right = [range(8), [np.nan] * 5 + [50, 60, 70]]
    assert_array_equal(values(path, "position.elbow", "position.wrist"), right)


def test_a_topic_that_cannot_be_decoded_costs_no_other(tmp_path):
    others = [("/odd", b"Unknown thing", "ros1"), ("/notes", b"{}", "json")]
    path = save_mcap(tmp_path / "a.mcap", PLAIN, others)
    assert values(path, "level").tolist() == [list(STEPS)]
    assert survey(path).left_out.keys() == {"/odd", "/notes"}
    with pytest.raises(InputError, match="'/notes' is left out, as its messages are in json"):
        read(path, "/notes.x")


def test_a_bag_that_was_never_closed_is_read_or_comes_with_its_repair(tmp_path, saved, said):
    mcap, bag = save_mcap(tmp_path / "a.mcap", PLAIN), save_bag(tmp_path / "a.bag", PLAIN)
    assert values(saved(mcap.read_bytes()[:-900]), "level").tolist() == [list(STEPS)]
    assert "was never closed" in said.text
    with pytest.raises(InputError, match="rosbag reindex"):
        read(saved(bag.read_bytes()[:-200]), "level")


def test_bags_of_one_run_share_a_clock_and_carry_on_from_each_other(tmp_path):
    save_bag(tmp_path / "run/tank_10.bag", PLAIN[30:])
    save_bag(tmp_path / "run/tank_9.bag", PLAIN[:30])
    save_bag(tmp_path / "run/sump.bag", ((t, "/sump", each) for t, _, each in PLAIN[20:]))
    assert values(tmp_path / "run", "/tank.level").tolist() == [list(STEPS)]
    assert values(tmp_path / "run", "/tank.level", "/sump.level").tolist() == [list(STEPS[20:])] * 2


def test_joints_that_rostopic_prints_go_by_their_names(saved):
    def printed(k):
        joints = f"pan,tilt,{k},{-k}" if k % 3 else f"tilt,pan,{-k},{k}"
        return f"{bags.nanoseconds(k / 50)},{joints}\n"

    head = "%time,field.name0,field.name1,field.position0,field.position1\n"
    path = saved(head + "".join(map(printed, STEPS)))
    assert_array_equal(values(path, "position.pan", "position.tilt"), np.outer([1, -1], STEPS))
