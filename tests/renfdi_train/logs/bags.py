"""ROS bags, written by rosbags and mcap."""

from mcap.writer import CompressionType
from mcap.writer import Writer as McapWriter
from rosbags import rosbag1
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

START = 1_650_000_000
STORE = get_typestore(Stores.ROS1_NOETIC)
OWN_TYPES = {
    "Level": "Header header\nfloat64 level",
    "Plain": "float64 level",
    "Motion": "float64 speed\nfloat64 load",
    "Fan": "uint8 IDLE=0\nfloat32 RPM",
    "Fans": "Fan[] fans",
    "Pack": "float32[] volts",
}
for name, definition in OWN_TYPES.items():
    STORE.register(get_types_from_msg(definition, f"rig/msg/{name}"))
TYPES = {name.rpartition("/")[2]: kind for name, kind in STORE.types.items()}


def nanoseconds(seconds):
    return START * 10**9 + round(seconds * 1e9)


def header(seconds, frame=""):
    stamp = STORE.types["builtin_interfaces/msg/Time"](*divmod(nanoseconds(seconds), 10**9))
    return TYPES["Header"](0, stamp, frame)


def level(seconds, value, frame=""):
    return TYPES["Level"](header(seconds, frame), value)


def save_bag(path, messages):
    """Each is its arrival, its topic, itself and perhaps its publisher."""
    path.parent.mkdir(exist_ok=True)
    with rosbag1.Writer(path) as bag:
        known = {}
        for seconds, topic, message, *publisher in messages:
            kind, node = message.__msgtype__, "".join(publisher) or None
            if (topic, node) not in known:
                known[topic, node] = bag.add_connection(topic, kind, typestore=STORE, callerid=node)
            bag.write(known[topic, node], nanoseconds(seconds), STORE.serialize_ros1(message, kind))
    return path


def save_mcap(path, messages, others=(), compression=CompressionType.NONE):
    """With ROS 1 messages. `others` are topics, each with a definition and an encoding."""
    with path.open("wb") as file:
        writer, known = McapWriter(file, chunk_size=200, compression=compression), {}
        writer.start("ros1")
        for topic, definition, encoding in others:
            schema = writer.register_schema("rig/Other", "ros1msg", definition)
            writer.add_message(writer.register_channel(topic, encoding, schema), 0, b"{}", 0)
        for seconds, topic, message in messages:
            kind, time = message.__msgtype__, nanoseconds(seconds)
            if topic not in known:
                definition = STORE.generate_msgdef(kind)[0].encode()
                schema = writer.register_schema(kind.replace("/msg", ""), "ros1msg", definition)
                known[topic] = writer.register_channel(topic, "ros1", schema)
            writer.add_message(known[topic], time, bytes(STORE.serialize_ros1(message, kind)), time)
        writer.finish()
    return path
