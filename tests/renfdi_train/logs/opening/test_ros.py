import numpy as np
import pytest
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore

from renfdi_train.logs import read_logs
from renfdi_train.logs.survey import survey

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

    names = [channel.name for group in survey(path).groups for channel in group.channels]
    assert names[0] == "/cmd_vel.linear.x"
    assert names[6:] == ["/joint_states.position.hip", "/joint_states.position.knee"]
    (log,) = read_logs([path], ["/cmd_vel.linear.x", "cmd_vel.angular.z", "position.knee"])
    assert log.sample_time == 0.02
    assert log.segments[0].values.tolist() == [[k / 2, -k, 10 * k] for k in range(10)]
