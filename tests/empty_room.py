"""SIMULATED Wi-Fi of a room in which nothing moves, and FallDeFi's denoising of it."""

from pathlib import Path

import numpy as np

from harflow.captures.capture import ReadOptions
from harflow.captures.formats import read_capture
from harflow.recipes import resolve
from harflow.signals.chain import denoise_streams
from harflow.simulate import card
from harflow.simulate.channel import transfer_function
from harflow.simulate.room import Room

DENOISE_STEPS = resolve({"recipe": "falldefi"}, Path()).denoise


def denoise(csi):
    (denoised,) = denoise_streams([csi], DENOISE_STEPS)
    return denoised


def empty_room_csi(minutes, folder):
    rng = np.random.default_rng(0)
    channel = transfer_function(Room.random(rng), np.zeros((1, 1, 3)), np.zeros(1))
    time_s = card.packet_times(60 * minutes, rng)
    with (folder / "empty.dat").open("wb") as file:
        for chunk_s in np.array_split(time_s, 6 * minutes):
            file.write(card.capture(chunk_s, channel.repeat(len(chunk_s), axis=0), rng))
    return read_capture(folder / "empty.dat", ReadOptions()).streams[0]
