import time

from diagnostic_msgs.msg import DiagnosticArray
from floreo_ros.msg import ExtendedObjectArray
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState, GetState
from rcl_interfaces.srv import GetParameters, SetParametersAtomically
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from recordings import at, cloud, ell_points

from floreo_ros.node.player import as_ros


class Peer:
    def __init__(self, namespace, process, log):
        self.namespace, self.process, self._log = namespace, process, log
        self.node, self._executor = Node("peer", namespace=namespace), SingleThreadedExecutor()
        self._executor.add_node(self.node)
        self._publishers, self._clients = {}, {}
        self.arrays, self._diagnostics = (
            self.listen(ExtendedObjectArray, "floreo/objects"),
            self.listen(DiagnosticArray, "/diagnostics"),
        )

    def close(self):
        self._executor.shutdown()
        self.node.destroy_node()

    @property
    def log(self):
        return self._log.read_text()

    def listen(self, kind, topic):
        received = []
        self.node.create_subscription(kind, topic, received.append, 500)
        return received

    def pause(self, seconds):
        end = time.monotonic() + seconds
        while (left := end - time.monotonic()) > 0:
            self._executor.spin_once(timeout_sec=left)

    def until(self, condition, seconds=20):
        end = time.monotonic() + seconds
        while not (result := condition()):
            assert time.monotonic() < end and self.process.poll() is None, self.log
            self._executor.spin_once(timeout_sec=0.02)
        return result

    def connect(self, topic="floreo/objects"):
        self.until(lambda: self.node.count_publishers(f"{self.namespace}/{topic}"))
        self.pause(0.3)

    def advertise(self, kind, topic, reliable=True, heard=True):
        if topic not in self._publishers:
            qos = QoSProfile(
                depth=200, reliability=ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT,
                durability=DurabilityPolicy.TRANSIENT_LOCAL if topic == "/tf_static" else DurabilityPolicy.VOLATILE,
            )  # fmt: skip
            self._publishers[topic] = self.node.create_publisher(kind, topic, qos)
            if heard:
                self.until(self._publishers[topic].get_subscription_count)
                self.pause(0.3)
        return self._publishers[topic]

    def send(self, message, topic="points", **options):
        message = as_ros(message)
        self.advertise(type(message), topic, **options).publish(message)

    def ask(self, message, topic="points", **options):
        """Send a scan, and return the node's next answer."""
        count = len(self.arrays)
        self.send(message, topic, **options)
        return self.until(lambda: self.arrays[count:])[0]

    def scan(self, number, **options):
        return self.ask(cloud(ell_points(number), at(number)), **options).objects

    def status(self, sensor="main", when=lambda status, values: True):
        """The next diagnostic status of a sensor that meets a condition, and its values."""
        self._diagnostics.clear()

        def found():
            statuses = [
                each
                for array in self._diagnostics
                for each in array.status
                if each.name == f"{self.namespace[1:]}/floreo: {sensor}"
            ]
            pairs = [(each, {pair.key: pair.value for pair in each.values}) for each in statuses]
            return next((pair for pair in pairs if when(*pair)), None)

        return self.until(found)

    def call(self, kind, name, **request):
        if name not in self._clients:
            self._clients[name] = self.node.create_client(kind, f"floreo/{name}")
            self.until(self._clients[name].service_is_ready, 60)
            self.pause(0.3)
        future = self._clients[name].call_async(kind.Request(**request))
        self.until(future.done)
        return future.result()

    def change(self, name):
        return self.call(
            ChangeState, "change_state", transition=Transition(id=getattr(Transition, f"TRANSITION_{name.upper()}"))
        ).success

    def state(self):
        return self.call(GetState, "get_state").current_state.label

    def set(self, values):
        parameters = [Parameter(key, value=value).to_parameter_msg() for key, value in values.items()]
        return self.call(SetParametersAtomically, "set_parameters_atomically", parameters=parameters).result

    def get(self, key):
        return self.call(GetParameters, "get_parameters", names=[key]).values[0]
