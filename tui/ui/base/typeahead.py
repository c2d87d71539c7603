"""Keys that arrive together, as over a slow link, are taken one at a time.

Textual sends each key to whatever has the focus when it arrives. Without this, what is typed
straight after a key that opens a dialog would go to the page behind it, and be lost.
"""

import asyncio
from collections import deque

from textual import events
from textual.app import App
from textual.message_pump import MessagePump

_ARROWS = ("up", "down", "left", "right")
_MAX_ROUNDS = 8
_LOOK_AGAIN = 0.05


class Typeahead:
    def __init__(self, app: App[str]) -> None:
        self._app = app
        self._queue: deque[events.Key | events.Paste] = deque()
        self._released: events.Event | None = None
        self.feeding: asyncio.Task[None] | None = None

    def admits(self, event: events.Key | events.Paste) -> bool:
        """Whether this may be handled now. If not, it is posted again when its turn comes."""
        if event is self._released:
            return True
        if self.feeding:
            self._queue.append(event)
            return False
        if self._may_move_focus(event):
            self.feeding = asyncio.create_task(self._feed())
        return True

    def _may_move_focus(self, event: events.Key | events.Paste) -> bool:
        """Arrows never do, which lets those of a key held down be drawn together."""
        focused = self._app.focused
        if isinstance(event, events.Paste) or event.key in _ARROWS:
            return False
        return not (focused and focused.check_consume_key(event.key, event.character))

    async def _feed(self) -> None:
        try:
            await self._settled()
            while self._queue:
                self._released = event = self._queue.popleft()
                waits = self._may_move_focus(event)
                self._app.post_message(event)
                await (self._settled() if waits else _drained(self._app))
        finally:
            self.feeding = None

    async def _settled(self) -> None:
        """Follow the key's path until two rounds have changed neither screen nor focus."""
        app, paths = self._app, []
        for _ in range(_MAX_ROUNDS):
            await _drained(app)
            if not app.screen_stack:
                return
            paths.append((app.focused or app.screen).ancestors_with_self)
            if len(paths) >= 3 and paths[-3] == paths[-2] == paths[-1]:
                return
            for node in paths[-1]:
                await _drained(node)


async def _drained(pump: MessagePump) -> None:
    """Wait until it has dealt with the messages that it has now, however long, or has closed."""
    done = asyncio.get_running_loop().create_future()
    if pump.call_later(done.set_result, None):
        while not done.done() and pump.is_running:
            await asyncio.wait([done], timeout=_LOOK_AGAIN)
