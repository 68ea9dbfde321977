from helpers import SAMPLES

BENCH, CRATE = "dictionary.bench.", "dictionary.crate."
SQUARE = [0.3, 0.3, -0.3, 0.3, -0.3, -0.3, 0.3, -0.3]


def test_parts_are_shown_and_change_while_running(start):
    peer = start(params=("--params", "small.yaml", "--params", str(SAMPLES / "parts.yaml")))

    def names(owner):
        return list(peer.get(owner + "parts.names").string_array_value)

    assert (names(BENCH), names(CRATE)) == (["top", "front", "back"], [])
    assert "must be above bottom" in peer.set({BENCH + "parts.top.top": 0.5}).reason
    assert peer.set({BENCH + "height": 1.6}).successful
    assert peer.get(BENCH + "parts.top.top").double_value == 1.6
    assert peer.set({BENCH + "vertices": list(peer.get(BENCH + "vertices").double_array_value)}).successful
    assert len(names(BENCH)) == 3
    moved = [number + 0.001 for number in peer.get(BENCH + "vertices").double_array_value]
    assert peer.set({BENCH + "vertices": moved}).successful and len(names(BENCH)) == 3 and "loses" not in peer.log
    assert peer.set({BENCH + "vertices": SQUARE}).successful and names(BENCH) == []

    assert "crosses itself" in peer.set({CRATE + "parts.lid.vertices": [0.0, 0.0, 1.0, 1.0, 1.0, 0.0, 0.0, 1.0]}).reason
    assert "'lid' is missing" in peer.set({CRATE + "parts.names": ["lid"]}).reason
    for key, value in (("lid.vertices", SQUARE), ("lid.top", 0.8), ("names", ["lid"])):
        assert peer.set({f"{CRATE}parts.{key}": value}).successful
    assert peer.get(CRATE + "parts.lid.opacity").double_value == 1.0
    assert peer.log.count("'bench' loses its parts top, front, back") == 1

    at_once = {BENCH + "parts.names": ["box"], BENCH + "parts.box.vertices": SQUARE, BENCH + "parts.box.top": 1.0}
    assert peer.set(at_once | {BENCH + "vertices": [2 * number for number in SQUARE]}).successful
    assert peer.change("deactivate") and peer.change("cleanup") and peer.change("configure")
    assert (names(BENCH), names(CRATE)) == (["box"], ["lid"])

    assert "needs 3 numbers" in peer.set({CRATE + "anchors.hitch": [1.0, 0.0]}).reason
    assert "'hitch' is missing" in peer.set({CRATE + "anchors.names": ["hitch"]}).reason
    assert peer.set({CRATE + "anchors.hitch": [1.0, 0.0, 3.0]}).successful
    assert peer.set({CRATE + "anchors.names": ["hitch"]}).successful
    assert list(peer.get(CRATE + "anchors.hitch").double_array_value) == [1, 0, 3]
