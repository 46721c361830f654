"""Wine's Python loads this as its sitecustomize. pyserial imports a function that Wine 8 lacks."""

import ctypes


class WinDLL(ctypes.WinDLL):
    def __getitem__(self, name):
        return super().__getitem__("CM_Get_Parent" if name == "CM_MapCrToWin32Err" else name)


ctypes.WinDLL = WinDLL
