"""Counts the messages that never reached a subscription, from their sequence numbers."""

from .arrival import MessageInfo


class LossCounter:
    """The numbers of several publishers cannot be told apart, so a count has to be confirmed."""

    def __init__(self) -> None:
        self._last: int | None = None
        self._lost = self._unconfirmed = 0
        self._has_news = self._is_disordered = self._has_blind_spot = False
        self._has_one_publisher = True

    @property
    def lost(self) -> int | None:
        """None if it is not known. A count of 0 is given only if no loss can have been missed."""
        is_known = self._last is not None and self._has_one_publisher
        return self._lost if is_known and (self._lost or not self._has_blind_spot) else None

    def observe(self, info: MessageInfo) -> None:
        number, last = info.get('publication_sequence_number'), self._last
        self._last, self._has_news = number, True
        if number is not None and last is not None and number != last + 1:
            self._is_disordered |= number <= last
            self._unconfirmed += number - last - 1

    def confirm(self, publishers: int) -> None:
        """Call it regularly, with the current number of publishers."""
        had_one_publisher, self._has_one_publisher = self._has_one_publisher, publishers <= 1
        if self._is_disordered or not (had_one_publisher and self._has_one_publisher):
            self._has_blind_spot |= self._has_news
        else:
            self._lost += self._unconfirmed
        self._unconfirmed, self._has_news, self._is_disordered = 0, False, False
