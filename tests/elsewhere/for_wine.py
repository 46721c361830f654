"""Wine's Python loads this as its sitecustomize. pyserial imports a function that Wine 8 lacks."""

import ctypes


def find(library, name):
    stand_in = "CM_Get_Parent" if name == "CM_MapCrToWin32Err" else name
    return ctypes.CDLL.__getitem__(library, stand_in)


ctypes.WinDLL.__getitem__ = find
