"""The demo's and the tests' DDS profile."""

import os
from xml.etree import ElementTree

from floreo_ros.node.loopback import PROFILE_VARIABLES, isolated_environment


def test_the_profile_knows_no_address_but_loopback():
    (path,) = {isolated_environment()[name] for name in PROFILE_VARIABLES}
    profile = ElementTree.parse(path)

    def texts(path, below=profile):
        return [element.text for element in below.iterfind(path.replace("/", "/{*}").replace("/{*}/", "//"))]

    transports = {texts("./type", each)[0]: each for each in profile.iterfind(".//{*}transport_descriptor")}
    assert set(transports) == {"SHM", "UDPv4"} and len(texts(".//transport_descriptor")) == 2
    assert texts("./interfaceWhiteList/address", transports["UDPv4"]) == ["127.0.0.1"]
    assert texts(".//useBuiltinTransports") == ["false"] and set(texts(".//address")) == {"127.0.0.1"}
    # Either list, were it empty, would default to multicast.
    assert texts(".//initialPeersList/locator") and texts(".//metatrafficUnicastLocatorList/locator")
    assert [each.get("is_default_profile") for each in profile.iterfind("{*}participant")] == ["true"]


def test_the_node_starts_whatever_middleware_the_shell_names(start):
    """No other is installed, and the profile that keeps it on loopback binds none but Fast DDS."""
    own = {"ROS_DOMAIN_ID": os.environ["ROS_DOMAIN_ID"]}
    start(env=os.environ | {"RMW_IMPLEMENTATION": "rmw_cyclonedds_cpp"} | isolated_environment() | own)
