"""Generated sensors: any mix of a rate, a kind of values, a kind of stamps and an event."""

import os

import numpy as np

VALUES = 'exact', 'noisy', 'coarse', 'held'
STAMPS = 'exact', 'jitter', 'coarse', 'bursts', 'latency'
EVENTS = 'none', 'gap', 'stall', 'odd stamp', 'rewind', 'wild'
# The property tests use this many sensors, in batches of 50.
COUNT = int(os.environ.get('ROT_AXIS_ANGLE_SENSORS', 300))
BATCHES = [range(start, start + 50) for start in range(0, COUNT, 50)]
EPOCH = 1000.0
MAX_GAP = 10.0  # longer than every gap, with the reads on both sides of it


class Sensor:
    """A wheel whose speed varies a little. The arrays have an entry for each message.

    `times` are the true ones, `truth` is the angle at those, and `angles` and `stamps` are what is
    sent. The event begins at the message `place`. What is not given is chosen by the seed.
    """

    def __init__(self, seed, rate=None, values=None, stamps=None, event=None, speed=None):
        self.rng = rng = np.random.default_rng(seed)
        kinds = [str(rng.choice(each)) for each in (VALUES, STAMPS, EVENTS)]
        values, stamps, event = values or kinds[0], stamps or kinds[1], event or kinds[2]
        self.rate = rate = rate or 10 * 400 ** rng.random()
        self.event, self.name = event, f'{seed}: {rate:.0f} Hz, {values}, {stamps}, {event}'
        self.source_rate = rng.uniform(5, min(60, rate / 1.5)) if values == 'held' else rate
        top = min(15, 1.2 * self.source_rate)
        self.speed = speed or rng.choice([-1, 1]) * rng.uniform(0.1, 1) * top
        self._start, self._phase, self._pace = rng.uniform([-3, 0, 0.2], [3, 7, 0.6])
        self.read_size = int(rng.integers(3, 13)) if stamps == 'bursts' else 1
        start = max(1.2, 6 * self.read_size / rate) * rng.uniform(1, 1.3)
        self.length = rng.uniform(0.05, 2) if event in ('gap', 'stall') else 0.0

        reads = round((2 * start + self.length) * rate / self.read_size)
        self.times = np.arange(reads * self.read_size) / rate
        self.truth = self.angle_at(self.times)
        self.angles, self.stamps = self._measured(values), EPOCH + self._stamped(stamps)
        self.place = int(np.searchsorted(self.times, start))
        self.is_wild = np.zeros(len(self.times), dtype=bool)
        self._disturb(start)

    def angle_at(self, times):
        swing = 0.04 / self._pace * (np.sin(self._pace * times + self._phase) - np.sin(self._phase))
        return self._start + self.speed * (times + swing)

    def speed_at(self, times):
        return self.speed * (1 + 0.04 * np.cos(self._pace * times + self._phase))

    def _measured(self, kind):
        if kind == 'noisy':
            return self.truth + self.rng.normal(0, self.rng.uniform(0.001, 0.02), len(self.times))
        if kind == 'coarse':
            count = 2 * np.pi / round(72 * (4096 / 72) ** self.rng.random())
            return np.floor(self.truth / count) * count
        if kind == 'held':
            return self.angle_at(np.floor(self.times * self.source_rate) / self.source_rate)
        return self.truth.copy()

    def _stamped(self, kind):
        rng, times, period, numbers = (
            self.rng,
            self.times,
            1 / self.rate,
            np.arange(len(self.times)),
        )
        if kind == 'jitter':
            return times + rng.uniform(-0.3, 0.3, len(times)) * period
        if kind == 'coarse':
            tick = rng.choice([0.001, 0.004, 0.01, 0.016])
            return np.floor(times / tick) * tick
        if kind == 'bursts':
            size, spacing = self.read_size, min(10 ** rng.uniform(-5, -3), period / 2)
            return (numbers // size * size + size - 1) * period + numbers % size * spacing
        if kind == 'latency':
            return _in_order(times + rng.exponential(rng.uniform(0.0005, 0.01), len(times)))
        return times.copy()

    def _disturb(self, start):
        rng, place, kept = self.rng, self.place, np.arange(len(self.times))
        is_during = (self.times >= start) & (self.times < start + self.length)
        if self.event == 'gap':
            kept = kept[~is_during]
        elif self.event == 'stall':
            self.stamps[is_during] = EPOCH + start + self.length
            self.stamps[place:] = _in_order(self.stamps[place:])
        elif self.event == 'odd stamp':
            self.stamps[place] += rng.choice([-1, 1]) * min(10 ** rng.uniform(-1, 3.5), EPOCH)
        elif self.event == 'rewind':
            kept = np.r_[:place, kept]
        elif self.event == 'wild':
            self.is_wild[rng.integers(place // 2, len(kept) - 10, 3)] = True
            offsets = rng.choice([-1, 1], len(kept)) * rng.uniform(1.5, np.pi, len(kept))
            self.angles += self.is_wild * offsets
        for name in ('times', 'truth', 'angles', 'stamps', 'is_wild'):
            setattr(self, name, getattr(self, name)[kept])


class Encoder(Sensor):
    """A sensor whose `values` are plain numbers. They wrap after `turns` turns, or with None never.

    `misread` and `frozen` give the same values with some of them wrong.
    """

    def __init__(self, seed, turns, **options):
        super().__init__(seed, event=options.pop('event', EVENTS[seed % 5]), **options)
        self.name += f', wraps at {turns} turns'
        self.span = 2 * np.pi * (turns or np.inf)
        start, lowest = self._start_and_lowest_value(turns)
        angles = self.angles + start
        self.values = (angles - lowest) % self.span + lowest if turns else angles
        self.truth += start + self.values[0] - angles[0]
        self.wraps = np.flatnonzero(np.abs(np.diff(self.values - angles)) > 1) + 1  # first after

    def _start_and_lowest_value(self, turns):
        return 0 if turns == 1 else 9.5, 0  # it starts beyond one turn, if it can

    def _place_for(self, length):
        """Choose where a run of bad values begins: often beside a wrap or the event."""
        rng, count = self.rng, len(self.values)
        centres = [rng.integers(count), 0, self.place, *self.wraps[:1], *self.wraps[-1:]]
        return int(np.clip(rng.choice(centres) + rng.integers(-2, 3), 0, count - length - 3))

    def misread(self, length=1):
        """Return the values with a run of misread ones, and its place."""
        rng, place = self.rng, self._place_for(length)
        values = self.values.copy()
        good = values[place : place + length]
        random = rng.uniform(self.values.min() - 1, self.values.max() + 1, length)
        kinds = np.array(np.broadcast_arrays(0, -1, -good, 4095, random))
        is_mixed = rng.random() < 0.3
        good[:] = kinds[rng.integers(len(kinds), size=length if is_mixed else 1), range(length)]
        return values, place

    def frozen(self):
        """Return the values with one held for up to a second, as in a dropout of the bus."""
        length = min(round(self.rng.uniform(0, 1) * self.rate) + 1, len(self.values) // 2)
        start = self.place if self.event == 'rewind' else 0  # a rewind begins another recording
        place = max(self._place_for(length), start + 3)
        values = self.values.copy()
        values[place : place + length] = values[place - 1]
        return values


class Motor(Encoder):
    """An encoder at up to 20 rad a sample, which is already running, spins up or reverses.

    One that wraps stays below 0.4 of its range a sample. That range has any of the usual forms.
    """

    def __init__(self, seed, turns, **options):
        rng = np.random.default_rng([seed, 1])
        self.motion = str(rng.choice(['running', 'spinning up', 'reversing']))
        self._change_at, self._change_seconds = rng.uniform(0, 1.5), 10 ** rng.uniform(-0.5, 0.3)
        self._rng_for_range = rng
        rate = 20 * 15 ** rng.random()
        top_step = min(20, 0.4 * 2 * np.pi * (turns or np.inf))
        speed = rng.choice([-1, 1]) * top_step * rng.random() ** 2 * rate
        values = str(rng.choice(['exact', 'noisy', 'coarse']))
        super().__init__(seed, turns, rate=rate, speed=speed, values=values, **options)
        self.name += f', {self.motion} at {speed / rate:.2f} rad a sample'

    def angle_at(self, times):
        if self.motion == 'running':
            return self.speed * times
        # The integral of a speed that rises steadily from 0 to 1, and then stays.
        ramp = np.clip(times - self._change_at, 0, self._change_seconds)
        travel = ramp * (times - self._change_at - ramp / 2) / self._change_seconds
        return self.speed * (travel if self.motion == 'spinning up' else times - 2 * travel)

    def _start_and_lowest_value(self, turns):
        rng = self._rng_for_range
        lowest = -self.span * rng.choice([0, 0.5, 1]) if turns else 0
        return rng.choice([0, rng.uniform(-10, 10), rng.uniform(-1000, 1000)]), lowest


class Door:
    """A hinge that opens and closes within 1.6 rad, and rests between its moves.

    Its sensor looks at a steady rate, but publishes only a value that has changed.
    """

    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        rate = 10 * 20 ** rng.random()
        is_smooth, stamps = rng.random() < 0.5, str(rng.choice(['exact', 'jitter', 'latency']))
        count = 2 * np.pi / rng.choice([360, 1024, 4096, 2**16])
        self.name = f'{seed}: {rate:.0f} Hz, {"smooth" if is_smooth else "abrupt"}, {stamps}'
        moves = 8
        targets = np.append(0, rng.uniform(0, 1.6, moves))
        lengths = np.abs(np.diff(targets)) / rng.uniform(0.3, 2, moves) + 0.1
        starts = np.cumsum(rng.uniform(0.5, 10, moves) + np.append(0, lengths[:-1]))

        times = np.arange(0, starts[-1] + lengths[-1] + 1, 1 / rate)
        shares = np.clip((times[:, None] - starts) / lengths, 0, 1)
        if is_smooth:
            shares = (1 - np.cos(np.pi * shares)) / 2
        truth = rng.uniform(-3, 1.4) + shares @ np.diff(targets)
        angles = np.floor(truth / count) * count
        is_sent = np.append(True, np.diff(angles) != 0)
        if stamps == 'jitter':
            times = times + rng.uniform(-0.3, 0.3, len(times)) / rate
        elif stamps == 'latency':
            times = _in_order(times + rng.exponential(0.003, len(times)))
        self.truth, self.angles, self.stamps = (
            truth[is_sent],
            angles[is_sent],
            EPOCH + times[is_sent],
        )
        self.is_wild = np.zeros(len(self.truth), dtype=bool)


def _in_order(stamps):
    """A message cannot overtake another, and takes 2 µs to publish."""
    spacing = 2e-6 * np.arange(len(stamps))
    return np.maximum.accumulate(stamps - spacing) + spacing
