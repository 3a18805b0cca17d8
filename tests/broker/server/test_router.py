import os
import time

import psutil
import pytest

from broker.address import Address
from broker.client import Client, new_peer
from broker.emulation import Emulator, LinkModel
from broker.envelope import (
    BROKER,
    MAX_MESSAGE_BYTES,
    Closed,
    Decoder,
    Identity,
    Inspect,
    Outgoing,
    Peer,
    encode,
)
from broker.server.router import Router
from broker.window import QUEUE_BYTES


def frame(to, body):
    return encode([Outgoing((to,), body)])


def identity(name, role="sc"):
    return encode(Identity(new_peer(name, role), False, b"nonce"))


def test_one_message_reaches_every_addressee_with_its_true_sender(bench):
    bench.start()
    a, b, c = map(bench.join, "abc")
    a.send(("b", "c"), b"news")
    assert [(got.sender, got.body) for got in map(bench.next, (b, c))] == [(a.me, b"news")] * 2
    assert bench.inspect().messages == 3 + 2


def test_a_message_for_an_absent_peer_is_counted(bench):
    bench.start()
    bench.join("a").send(("nobody",), b"news")
    assert bench.dropped("absent") == 1


def test_a_stuck_peer_stalls_no_other_and_memory_stays_bounded(bench):
    bench.start()
    stuck = bench.raw(identity("stuck"))
    stuck.rcvhwm = 1
    stuck.send(frame("stuck", b"hello"))
    bench.until(lambda: stuck.poll(0))
    a, b = bench.join("a"), bench.join("b")
    before = psutil.Process().memory_info().rss
    for _ in range(40):  # 520 MB in all, in far fewer messages than a queue holds
        a.send(("stuck",) * 200, bytes(65_536))
        a.send(("b",), b"still moving")
        assert bench.next(b).body == b"still moving"
    assert bench.dropped("queue-full") > 7_000
    assert psutil.Process().memory_info().rss - before < 200e6


def test_a_restarted_peer_takes_its_name_from_a_connection_that_is_still_open(bench):
    bench.start()
    old, new, other = bench.join("a"), bench.join("a"), bench.join("b")
    old.send(("b",), b"from the old one")
    assert bench.dropped("superseded") >= 1
    other.send(("a",), b"to the new one")
    assert bench.next(new).body == b"to the new one"
    assert other.receive(0) is None


@pytest.mark.parametrize("successor", ["connected", "gone"])
def test_a_replaced_peer_never_takes_its_name_back(bench, monkeypatch, successor):
    bench.start()
    old, new = bench.join("mother", "mother"), bench.join("mother", "mother")
    if successor == "gone":
        new.close()
    later_s = time.monotonic() + 61
    with monkeypatch.context() as patch:  # a minute passes, in which all are silent
        patch.setattr(time, "monotonic", lambda: later_s)
        bench.router.step(0)
    other = bench.join("b")
    old.send(("b",), b"from the old one")
    bench.until(lambda: other.receive(0) or bench.inspect().dropped.get("superseded"))
    assert bench.inspect().dropped.get("superseded")
    assert other.receive(0) is None


def test_a_replaced_peer_stays_silent_even_to_a_broker_that_never_knew_it(bench):
    bench.start()
    old, _ = bench.join("a"), bench.join("a")
    bench.until(lambda: old.receive(0) or old.dropped["replaced"])
    old.send(("b",), b"unsent")
    assert old.dropped == {"replaced": 2}


def test_of_two_that_find_a_restarted_broker_the_later_process_wins_in_either_order(bench):
    bench.start()
    earlier = new_peer("a", "sc")
    new = bench.join("a")
    bench.clients.append(old := Client(bench.address, earlier))
    bench.until(lambda: old.receive(0) or old.dropped["replaced"])
    bench.join("b").send(("a",), b"to the new one")
    assert bench.next(new).body == b"to the new one"


def test_a_clock_that_was_set_back_does_not_lock_a_restarted_peer_out(bench):
    bench.start()
    watcher, first = bench.join("w", watches=True), bench.join("a")
    first.close()
    bench.next(watcher)
    bench.clients.append(second := Client(bench.address, Peer("a", "sc", 5)))
    second.send(("w",), b"back")
    assert bench.next(watcher).body == b"back"


def test_messages_sent_together_arrive_one_by_one_and_in_order(bench):
    bench.start()
    a, b, c = map(bench.join, "abc")
    a.send_all([(("b",), b"1"), (("b", "c"), b"2"), (("b",), b"3")])
    assert [bench.next(one).body for one in (b, b, b, c)] == [b"1", b"2", b"3", b"2"]


def test_a_peer_that_reads_gets_many_times_what_a_queue_holds(bench):
    bench.start()
    a, b = bench.join("a"), bench.join("b")
    for _ in range(60):
        a.send(("b",), bytes(QUEUE_BYTES // 10))
        bench.next(b)
        a.receive(0)
    assert (a.dropped, bench.inspect().dropped) == ({}, {})


def test_a_peer_whose_queue_was_full_gets_messages_again_once_it_reads(bench):
    bench.start()
    a, b = bench.join("a"), bench.join("b")
    a.send(("b",) * 20, bytes(QUEUE_BYTES // 10))
    assert bench.dropped("queue-full") == 10
    bench.until(lambda: a.send(("b",), b"again") or ((got := b.receive(0)) and len(got.body) == 5))


def test_a_watcher_hears_of_a_closed_connection_and_others_do_not(bench):
    bench.start()
    watcher, bystander, a = bench.join("w", watches=True), bench.join("b"), bench.join("a")
    a.close()
    notice = bench.next(watcher)
    assert (notice.sender.role, Decoder(Closed)(notice.body)) == (BROKER, Closed(a.me))
    assert bystander.receive(0) is None


@pytest.mark.parametrize(
    "frames", [[b""], [b"\xc1"], [b"\x92\x01\x02"], [frame("b", b"x"), b"more"]]
)
def test_a_malformed_message_is_counted_and_dropped(bench, frames):
    bench.start()
    b = bench.join("b")
    (raw := bench.raw(identity("a"))).send_multipart(frames)
    assert bench.dropped("malformed") == 1
    raw.send(frame("b", b"sound"))
    assert bench.next(b).body == b"sound"


@pytest.mark.parametrize(
    "claim", [b"junk", identity("broker"), identity("a", "broker")], ids=["junk", "name", "role"]
)
def test_a_peer_with_a_senseless_identity_is_counted(bench, claim):
    bench.start()
    (raw := bench.raw(claim)).send(frame("b", b"x"))
    assert bench.dropped("malformed") == 1
    raw.close()


def test_the_sender_holds_back_an_oversized_message_and_stays_connected(bench):
    bench.start()
    a = bench.join("a")
    a.send(("a",), bytes(MAX_MESSAGE_BYTES))
    a.send(("a",), bytes(MAX_MESSAGE_BYTES - 100))
    assert len(bench.next(a).body) == MAX_MESSAGE_BYTES - 100
    assert a.dropped == {"oversized": 1}


def test_the_broker_counts_an_oversized_message_and_outlives_a_vast_one(bench):
    bench.start()
    b = bench.join("b")
    (raw := bench.raw(identity("a"))).send(frame("b", bytes(MAX_MESSAGE_BYTES)))
    assert bench.dropped("oversized") == 1
    raw.send(frame("b", bytes(3 * MAX_MESSAGE_BYTES)))
    sound = frame("b", b"sound")
    assert bench.until(lambda: raw.send(sound) or b.receive(0)).body == b"sound"


def test_only_a_controller_commands_the_broker(bench):
    bench.start()
    a = bench.join("a")
    a.send((BROKER,), encode(Inspect(0, frozenset({"a"}))))
    assert bench.dropped("out-of-place") == 1
    a.send(("a",), b"not cut")
    assert bench.next(a).body == b"not cut"
    assert bench.inspect().pid == os.getpid()


def test_a_cut_peer_neither_sends_nor_receives_until_it_is_healed(bench):
    bench.start()
    a, b = bench.join("a"), bench.join("b")
    bench.inspect(cut=frozenset({"a"}))
    a.send(("b",), b"lost")
    b.send(("a",), b"lost")
    assert bench.dropped("cut", 2) == 2
    bench.inspect(cut=frozenset())
    a.send(("b",), b"healed")
    assert bench.next(b).body == b"healed"


def test_loss_takes_its_share_and_spares_controllers(bench):
    bench.start(link=LinkModel(delay_ms=1, loss=0.25), seed=3)
    bench.dial("a").send(("nobody",) * 2000, b"x")
    lost = bench.dropped("lost")
    assert 420 < lost < 580
    assert bench.dropped("absent", 2000 - lost) == 2000 - lost


def test_delays_are_seeded_and_within_the_jitter():
    def arrivals(seed):
        emulator = Emulator(LinkModel(delay_ms=20, jitter_ms=5), seed)
        for n in range(200):
            emulator.hold(n, b"", 100.0)
        return [[n for n, _ in emulator.release(at_s)] for at_s in (100.015, 100.02, 100.025)]

    early, first_half, second_half = arrivals(1)
    assert (early, sorted(first_half + second_half)) == ([], list(range(200)))
    assert 70 < len(first_half) < 130
    assert arrivals(1) == [early, first_half, second_half] != arrivals(2)


def test_the_broker_does_not_listen_beyond_loopback_without_keys():
    with pytest.raises(ValueError, match="needs keys"):
        Router(Address("0.0.0.0", 0))
