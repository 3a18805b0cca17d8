import stat

import pytest

from broker.envelope import CONTROL
from broker.keys import (
    AllowList,
    KeyFileError,
    load_key,
    make_broker_key,
    make_key,
    save_allow_list,
    save_key,
)
from broker.server.gate import Gate


@pytest.fixture
def keys(bench, tmp_path):
    broker = make_broker_key()
    roles = {"sc-1": "sc", "sc-2": "sc", "nfp-1": "nfp", "mother": "mother", CONTROL: CONTROL}
    keys = {name: make_key(name, role, broker.public) for name, role in roles.items()}
    save_allow_list(tmp_path / "allowed.json", keys.values())
    bench.control_key = keys[CONTROL]
    bench.start(Gate(broker, AllowList(tmp_path / "allowed.json")))
    return keys


def assert_refused(bench, keys, intruder, cause):
    mother, sc = (
        bench.join("mother", "mother", keys["mother"]),
        bench.join("sc-2", "sc", keys["sc-2"]),
    )

    def counted():
        intruder().send(("mother",), b"forged")
        return any(bench.inspect().dropped.get(cause) for _ in range(100))

    # A client with no key may hang up before it has greeted, which the broker cannot tell from
    # a probe of its port. libzmq does not try again after that, so the intruder does.
    bench.until(counted)
    sc.send(("mother",), b"honest")
    assert bench.next(mother).body == b"honest"
    mother.send(("sc-2",), b"still the mother")
    assert bench.next(sc).body == b"still the mother"


def test_a_client_with_no_key_is_refused(bench, keys):
    assert_refused(bench, keys, lambda: bench.dial("sc-1"), "bad-handshake")


def test_a_client_with_an_unlisted_key_is_refused(bench, keys):
    key = make_key("sc-1", "sc", keys["sc-1"].broker_public)
    assert_refused(bench, keys, lambda: bench.dial("sc-1", "sc", key), "unlisted-key")


@pytest.mark.parametrize(
    ("name", "role"),
    [("sc-2", "sc"), ("sc-1", "nfp"), ("nfp-1", "nfp"), ("mother", "mother"), (CONTROL, CONTROL)],
)
def test_a_listed_node_cannot_claim_another_id_or_role(bench, keys, name, role):
    assert_refused(bench, keys, lambda: bench.dial(name, role, keys["sc-1"]), "impostor")


def test_a_key_that_is_added_to_the_list_works_at_once(bench, keys, tmp_path):
    key = make_key("sc-3", "sc", keys["sc-1"].broker_public)
    save_allow_list(tmp_path / "allowed.json", [*keys.values(), key])
    assert bench.join("sc-3", "sc", key).me.name == "sc-3"


def test_a_broken_list_leaves_the_last_good_one_standing(bench, keys, tmp_path):
    (tmp_path / "allowed.json").write_text("[")
    assert bench.join("sc-1", "sc", keys["sc-1"]).me.name == "sc-1"


def test_a_secret_is_private_and_in_no_list_repr_or_error(tmp_path):
    key = make_broker_key()
    save_key(tmp_path / "a.key", key)
    save_allow_list(tmp_path / "allowed.json", [key])
    assert load_key(tmp_path / "a.key") == key
    assert stat.S_IMODE((tmp_path / "a.key").stat().st_mode) == 0o600
    (tmp_path / "bad.key").write_text(f'"{key.secret}"')
    with pytest.raises(KeyFileError, match="not a key file") as error:
        load_key(tmp_path / "bad.key")
    assert key.secret not in repr(key) + str(error.value) + (tmp_path / "allowed.json").read_text()
