"""Installs the mock device in any process that looks for NVIDIA's driver."""

import ctypes

_load = ctypes.CDLL.__init__


def _load_or_mock(library, name, *arguments, **options):
    if name == "libcuda.so.1":
        import mock_device

        ctypes.CDLL.__init__, name = _load, None
        mock_device.install()
    _load(library, name, *arguments, **options)


ctypes.CDLL.__init__ = _load_or_mock
