"""Three kinds of traffic that once overturned a replay's verdict. Every item has 1 MiB."""

import numpy as np
from replay_model import Request

MIB = 1 << 20
HOUR = 3600


def in_time_order(rows):
    return [Request(int(time), f"c{client}", item, MIB) for time, client, item in sorted(rows)]


def episodes(seed, homes=60, evenings=50, series=60, length=16, new_an_evening=0):
    """Each home has two viewers. On most evenings, each watches the next one to three episodes of a series."""
    rng = np.random.default_rng(seed)
    weights = np.arange(1, series + 1) ** -0.8
    rows = []
    for home in np.repeat(np.arange(homes), 2):
        show, episode = rng.choice(series, p=weights / weights.sum()), rng.integers(length)
        for evening in np.flatnonzero(rng.random(evenings) < 0.7):
            start = (24 * evening + rng.uniform(18, 22)) * HOUR
            for number in range(rng.integers(1, 4)):
                rows.append((start + number * 0.75 * HOUR, home, f"s{show:02}e{episode:02}"))
                episode += 1
                if episode == length:
                    show, episode = new_an_evening * evening + rng.choice(series, p=weights / weights.sum()), 0
    return in_time_order(rows)


def updates(seed, homes=40, packages=700):
    """A package comes out every 10 minutes. Nine homes in ten fetch it once, after 8 hours on average."""
    rng = np.random.default_rng(seed)
    fetches = np.argwhere(rng.random((packages, homes)) < 0.9)
    return in_time_order((600 * new + rng.exponential(8 * HOUR), home, f"p{new:03}") for new, home in fetches)


def films(seed, homes, count=24_000, titles=400):
    """A request every 8 s, with Zipf's law 0.6. The films that are requested do not depend on `homes`."""
    rng = np.random.default_rng(seed)
    weights = np.arange(1, titles + 1) ** -0.6
    asked = rng.choice(titles, count, p=weights / weights.sum())
    clients = rng.integers(homes, size=count)
    return in_time_order((8 * number, clients[number], f"f{asked[number]:03}") for number in range(count))
