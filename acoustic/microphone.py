"""Live audio from a microphone, through PortAudio."""

import queue
from collections.abc import Iterator
from types import ModuleType
from typing import Any

import numpy as np

from _lextree.errors import InputError, log
from _lextree.extras import import_extra
from acoustic.audio.convert import Converter

_BLOCK_SECONDS = 0.05
#: How far the reader may fall behind before audio is dropped.
_BACKLOG_SECONDS = 60.0
#: A device that gives nothing for this long is gone.
_PATIENCE_SECONDS = 5.0
_MOST_CHANNELS = 2  # virtual devices claim dozens


def list_microphones() -> dict[int, str]:
    """The description of each input device, by its number."""
    return {
        device["index"]: f"{device['name']} ({device['default_samplerate']:.0f} Hz)"
        for device in _sounddevice().query_devices()
        if device["max_input_channels"] > 0
    }


class Microphone:
    """An input device, by its number or a part of its name. By default, the system's choice.

    It records at its own rate. `channel` is as for Audio.
    """

    def __init__(self, device: int | str | None = None, *, channel: int | None = None) -> None:
        sounddevice, devices = _sounddevice(), list_microphones()
        if not devices:
            raise InputError("there is no microphone: connect one, or pipe audio in through -")
        if isinstance(device, str) and device.isdecimal():
            device = int(device)
        try:
            self._device = sounddevice.query_devices(device, "input")
        except (ValueError, sounddevice.PortAudioError):
            listing = "; ".join(f"{number}: {name}" for number, name in devices.items())
            which = "is the default" if device is None else f"matches {device!r}"
            raise InputError(f"no one microphone {which}. Choose from {listing}") from None
        self.name: str = self._device["name"]
        self.rate = round(self._device["default_samplerate"])
        self._channel, available = channel, self._device["max_input_channels"]
        self._channels = min(available, _MOST_CHANNELS) if channel is None else channel + 1
        if self._channels > available:
            raise InputError(f"has {available} channel(s), counted from 0", self.name)
        #: How many times audio has been lost, because it was not read in time.
        self.drops = 0

    def chunks(self, rate: float) -> Iterator[np.ndarray]:
        """Mono float32 samples at `rate`, for as long as they are asked for."""
        blocks: queue.Queue[np.ndarray] = queue.Queue(int(_BACKLOG_SECONDS / _BLOCK_SECONDS))
        converter, reported = Converter(self.rate, rate, self._channel), self.drops
        stream = self._open(blocks)
        try:
            while True:
                block = self._next(blocks)
                # Once it has caught up, or every lost block would have a warning of its own.
                if self.drops > reported and (blocks.empty() or not reported):
                    log.warning("%s: audio was dropped, as decoding did not keep up", self.name)
                    reported = self.drops
                yield converter.push(block)
        finally:
            stream.close()

    def _next(self, blocks: queue.Queue[np.ndarray]) -> np.ndarray:
        try:
            return blocks.get(timeout=_PATIENCE_SECONDS)
        except queue.Empty:
            raise InputError("gives no audio: is it still connected?", self.name) from None

    def _open(self, blocks: queue.Queue[np.ndarray]) -> Any:
        def keep(block: np.ndarray, frames: int, time: object, status: Any) -> None:
            self.drops += bool(status.input_overflow)
            try:
                blocks.put_nowait(block.copy())
            except queue.Full:
                self.drops += 1

        sounddevice = _sounddevice()
        try:
            stream = sounddevice.InputStream(
                device=self._device["index"],
                samplerate=self.rate,
                blocksize=round(self.rate * _BLOCK_SECONDS),
                channels=self._channels,
                dtype="float32",
                latency="high",
                callback=keep,
            )
            stream.start()
        except sounddevice.PortAudioError as error:
            cause = f"cannot record ({error}): another program may be using it"
            raise InputError(cause, self.name) from None
        return stream


def _sounddevice() -> ModuleType:
    try:
        return import_extra("sounddevice", "mic", "the microphone")
    except OSError:
        raise InputError(
            "the microphone needs the PortAudio library: apt-get install libportaudio2, "
            "or your system's equivalent"
        ) from None
