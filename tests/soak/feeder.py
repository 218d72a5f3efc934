"""Streams act after act, whatever else is going on, and checks the output topics after each."""

import time
from threading import Event, Thread

from tests.system.business import busy_author

_SLICE = 12
_KEEP_DAYS = 45


class Feeder(Thread):
    def __init__(self, stream, seed):
        super().__init__(daemon=True)
        self.stream, self.author = stream, busy_author(f"soak {seed}", items=16)
        self.checks, self.failure = 0, None
        self.streaming, self.forget, self.finish = Event(), Event(), Event()

    def run(self):
        try:
            while not self.finish.is_set():
                self._play_act()
        except BaseException as error:
            self.failure = error

    def _play_act(self):
        if self.forget.is_set():
            self.author.forgetting, self.author.settings["keep_days"] = True, _KEEP_DAYS
        act = self.author.act(size=80, full=True)
        # What a fixed demand was when it fell overdue has one right answer only if nothing races with the date.
        self.stream.send(act.opening)
        self.stream.settle()
        self.streaming.set()
        self.stream.send_spoiled()
        for first in range(0, len(act.records), _SLICE):
            self.stream.send(act.records[first : first + _SLICE])
            time.sleep(0.08)
        self.streaming.clear()
        self.stream.check()
        self.checks += 1
