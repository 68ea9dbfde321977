"""A map on the live node."""

import json

from mapped import AT_WALL, FIXED, FREE, PARAMETERS, Visit, crates_among, grid, keep_out, save, walls


def test_a_latched_mask_joins_the_file_and_what_is_missing_is_said(start, tmp_path, request):
    from floreo_ros.node.player import Player, as_ros

    (tmp_path / "crates.yaml").write_text(json.dumps(PARAMETERS))
    save(tmp_path / "map.yaml", walls()).with_suffix(".pgm").unlink()
    params = "--params", "indoor", "--params", "crates.yaml"
    peer = start("input.map_file=map.yaml", "input.map_topic=mask", params=params, active=False)
    peer.until(lambda: "map.pgm cannot be read" in peer.log, 60)
    save(tmp_path / "map.yaml", walls())
    assert peer.change("configure") and peer.change("activate")
    peer.connect()

    def play(messages):
        for topic, _, message in messages:
            peer.ask(message, "scan") if topic == "/scan" else peer.send(message, topic)
        places = [each.pose.pose.position for each in peer.arrays[-1].objects]
        return crates_among((each.x, each.y) for each in places)

    assert play(Visit(lambda time: None).messages()) == {FIXED, AT_WALL, FREE}
    status, _ = peer.status()
    assert "no map has come on mask" in status.message and "no transform from 'odom' to 'map'" in status.message

    assert peer.change("deactivate") and peer.change("cleanup")
    player = Player(lambda: True)
    request.addfinalizer(player.node.destroy_node)
    player.publish(f"{peer.namespace}/mask", as_ros(grid(keep_out())))  # Before the node subscribes.
    assert peer.change("configure") and peer.change("activate")
    peer.pause(1.0)
    assert play(Visit(lambda time: 0.05j).messages()) == {AT_WALL}
    assert "map" not in peer.status()[0].message
