"""Passes the stations' own alerts on to the people whom the hub tells."""

import time
from collections import defaultdict, deque
from collections.abc import Iterable

from aureole.hub.incoming import plain
from aureole.hub.news import NewAlert
from aureole.notify.notifier import Notifier
from aureole.times import DAY_S

MOST_PER_HOUR = 20
"""From one station, so that its flood cannot push the others' notices out of the queue."""

_HOUR_S = 3600.0


class AlertForwarder:
    def __init__(self, notifier: Notifier) -> None:
        self._notifier = notifier
        self._sent_at: dict[str, deque[float]] = defaultdict(deque)

    def forward(self, alerts: Iterable[NewAlert], fetched: bool) -> None:
        """Those that were `fetched` may be a station's whole past, of which a day is news."""
        for alert in alerts:
            if not fetched or alert.time_s > time.time() - DAY_S:
                self._send(alert)

    def _send(self, alert: NewAlert) -> None:
        sent_at, now = self._sent_at[alert.station], time.monotonic()
        while sent_at and now - sent_at[0] >= _HOUR_S:
            sent_at.popleft()
        if len(sent_at) >= MOST_PER_HOUR:
            return
        sent_at.append(now)
        message = plain(alert.message)
        if len(sent_at) == MOST_PER_HOUR:
            message += f" (that is {MOST_PER_HOUR} in an hour, so see its page for any more)"
        source = f"{alert.station}/{plain(alert.source, 60)}"
        self._notifier.alert(source, alert.state, message, alert.time_s)
