import asyncio
import itertools

import pytest

from deploy.server.web import feed as feed_module
from deploy.server.web.feed import Feed


@pytest.fixture(autouse=True)
def quick_frames(monkeypatch):
    monkeypatch.setattr(feed_module, "_STATE_EVERY_S", 0.001)


async def test_a_stalled_browser_holds_up_no_other_and_gets_no_backlog():
    feed = Feed(itertools.count().__next__, dict)
    stalled, lively = feed.stream(), feed.stream()
    assert b"data: 0\n" in await anext(stalled)
    for _ in range(50):
        await anext(lively)
    caught_up = await anext(stalled)
    assert caught_up.count(b"event: state") == 1 and int(caught_up.split()[3]) >= 49
    feed.close()


async def test_frames_are_made_only_for_a_browser_and_sent_only_when_new():
    made = []
    feed = Feed(lambda: made.append(1) or len(made) // 10, dict)
    stream = feed.stream()
    await anext(stream)
    assert await anext(stream) == b"event: state\ndata: 1\n\n"
    await stream.aclose()
    await asyncio.wait(asyncio.all_tasks() - {asyncio.current_task()}, timeout=60)
    assert asyncio.all_tasks() == {asyncio.current_task()}


async def test_a_frame_that_cannot_be_made_ends_the_stream_with_its_error():
    with pytest.raises(ZeroDivisionError):
        await anext(Feed(lambda: 1 / 0, dict).stream())
