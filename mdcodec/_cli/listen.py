"""Live reception: pictures are rewritten as they improve, until it is time to stop."""

import selectors
import signal
import time
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager

from mdcodec._cli.gallery import Gallery
from mdcodec._cli.sources import Live, Station

_TICK = 0.05  # seconds between looks at the clock
_REDRAW = 0.5  # the least seconds between rounds of redrawing
_BACKLOG = 8  # dropped images that may wait to be drawn, before reception waits for them
_LAST_PULLS = 64  # of each source after the signal to stop, for what the system has buffered


class Listener:
    """Receives on the calling thread and draws on another, so that a slow decode loses nothing."""

    def __init__(self, gallery: Gallery) -> None:
        self._gallery = gallery
        self._painter = ThreadPoolExecutor(1)
        self._jobs: deque[Future[None]] = deque()
        self._stale: dict[int, None] = {}  # images that have gained, the longest waiting first
        self._round: deque[int] = deque()
        self._last_round = -_REDRAW
        self._last_gain = time.monotonic()
        self._stopping = False

    def gained(self, key: int) -> None:
        self._stale[key] = None
        self._last_gain = time.monotonic()

    def dropped(self, key: int, descriptions: list[bytes]) -> None:
        if key in self._stale:
            self._draw(key, descriptions)
        while len(self._jobs) > _BACKLOG:
            self._jobs.popleft().result()

    @contextmanager
    def catching_signals(self) -> Iterator[None]:
        """The first Ctrl-C, termination or hang-up ends reception. A second one interrupts."""

        def stop(*_: object) -> None:
            if self._stopping:
                raise KeyboardInterrupt
            self._stopping = True

        numbers = [signal.SIGINT, signal.SIGTERM]
        if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as it is under nohup
            numbers.append(signal.SIGHUP)
        handlers = {number: signal.signal(number, stop) for number in numbers}
        try:
            yield
        finally:
            for number, handler in handlers.items():
                signal.signal(number, handler)

    def listen(self, station: Station, sources: list[Live], timeout: float | None) -> None:
        """Return when the sources have ended or fallen silent, or on a signal, with all drawn."""
        try:
            self._receive(station, sources, timeout)
        finally:
            for source in sources:
                source.finish()
            for key in list(self._stale):
                self.dropped(key, station.receiver.descriptions(key))
            while self._jobs:
                self._jobs.popleft().result()
            self._painter.shutdown()

    def _receive(self, station: Station, sources: list[Live], timeout: float | None) -> None:
        # Unlike epoll, select takes any file, and unlike poll it takes a terminal on macOS.
        with selectors.SelectSelector() as selector:
            for source in sources:
                selector.register(source, selectors.EVENT_READ, source)

            def pull(wait: float) -> bool:
                ready = selector.select(wait) if selector.get_map() else []
                for key, _ in ready:
                    if not key.data.pull():
                        selector.unregister(key.fileobj)
                        key.data.finish()
                return bool(ready)

            self._last_gain = time.monotonic()
            while selector.get_map() and not self._stopping:
                if pull(_TICK):
                    station.tell_refusals()
                if timeout and time.monotonic() - self._last_gain > timeout:
                    break
                self._redraw(station)
            for _ in range(_LAST_PULLS):
                if not pull(0):
                    break

    def _redraw(self, station: Station) -> None:
        while self._jobs and self._jobs[0].done():
            self._jobs.popleft().result()
        if self._gallery.is_stream:  # What has gone down a pipe cannot be rewritten.
            return
        idle = not self._round and not self._jobs
        if idle and self._stale and time.monotonic() - self._last_round > _REDRAW:
            self._round.extend(self._stale)
            self._last_round = time.monotonic()
        while self._round and len(self._jobs) < _BACKLOG // 2:
            if (key := self._round.popleft()) in self._stale:
                self._draw(key, station.receiver.descriptions(key))

    def _draw(self, key: int, descriptions: list[bytes]) -> None:
        del self._stale[key]
        self._jobs.append(self._painter.submit(self._gallery.show, key, descriptions))
