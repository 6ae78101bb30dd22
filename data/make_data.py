"""Make the example library and the synthetic traces. Everything here is computed; nothing comes from outside."""

import json
import wave
from pathlib import Path

import numpy as np
from matplotlib.image import imsave

HERE = Path(__file__).parent


def image() -> None:
    """j XOR k, as colour."""
    axis = np.arange(256)
    imsave(HERE / "library/pattern.png", axis[:, None] ^ axis, cmap="viridis", metadata={"Software": None})


def photo() -> None:
    y, x = np.mgrid[-1:1:480j, -1.5:1.5:720j]
    ripples = sum(np.cos(40 * np.hypot(x - centre, y)) for centre in (-0.4, 0.4))
    imsave(HERE / "library/ripples.jpg", ripples, cmap="ocean")


def sound() -> None:
    time = np.arange(2 * 8000) / 8000
    chord = sum(np.sin(2 * np.pi * pitch * time) for pitch in (261.6, 329.6, 392.0)) * np.exp(-1.5 * time)
    with wave.open(str(HERE / "library/chord.wav"), "wb") as file:
        file.setparams((1, 2, 8000, 0, "NONE", ""))
        file.writeframes((chord * 10000).astype("<i2").tobytes())


def tables() -> None:
    primes = [n for n in range(2, 80_000) if all(n % d for d in range(2, int(n**0.5) + 1))]
    (HERE / "library/primes.txt").write_text("".join(f"{prime}\n" for prime in primes))
    angles = "".join(f"{a / 4},{np.sin(np.radians(a / 4)):.9f},{np.cos(np.radians(a / 4)):.9f}\n" for a in range(1441))
    (HERE / "library/sines.csv").write_text(f"degrees,sine,cosine\n{angles}")
    (HERE / "library/gray-code.json").write_text(json.dumps([f"{n ^ n >> 1:011b}" for n in range(2048)]) + "\n")


def vector() -> None:
    turns = np.linspace(0, 24 * np.pi, 3000)
    points = " ".join(f"{100 + a * np.cos(a) * 1.25:.2f},{100 + a * np.sin(a) * 1.25:.2f}" for a in turns)
    shape = f'<polyline points="{points}" fill="none" stroke="teal"/>'
    (HERE / "library/spiral.svg").write_text(
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 200 200">{shape}</svg>\n'
    )


def text() -> None:
    lines = (f"{a:08b} XOR {b:08b} is {a ^ b:08b}.\n" for a in range(0, 256, 7) for b in range(0, 256, 9))
    (HERE / "library/xor-table.txt").write_text("".join(lines))


def trace() -> None:
    """3,000 requests for 200 clips, drawn independently by Zipf's law with exponent 0.9."""
    rng, weights = np.random.default_rng(0), np.arange(1, 201) ** -0.9
    clips = rng.permutation(200)[rng.choice(200, 3000, p=weights / weights.sum())]
    times = np.cumsum(rng.integers(1, 60, 3000))
    rows = "".join(f"{time},clip-{clip:03}\n" for time, clip in zip(times, clips, strict=True))
    (HERE / "traces/synthetic.csv").write_text(f"time,item\n{rows}")


def videos() -> None:
    """12,000 requests from 120 clients in two hours, for 1,500 short videos whose popularity comes and goes."""
    rng = np.random.default_rng(1)
    count, duration = 1500, 7200
    sizes = rng.lognormal(np.log(1e6), 0.25, count).astype(int)
    appeal = rng.permutation(np.arange(1, count + 1) ** -0.7)
    peak_times = rng.uniform(0, duration, count)
    times = np.sort(rng.uniform(0, duration, 12_000))

    rows = ["time,client,video,bytes\n"]
    for time in times:
        # Around its peak, a video is asked for up to ten times as often as usual.
        weights = appeal * (1 + 9 * np.exp(-(((time - peak_times) / 900) ** 2)))
        video = rng.choice(count, p=weights / weights.sum())
        rows.append(f"{time:.1f},c{rng.integers(120)},v{video},{sizes[video]}\n")
    (HERE / "traces/videos.csv").write_text("".join(rows))


if __name__ == "__main__":
    for make in (image, photo, sound, tables, vector, text, trace, videos):
        make()
