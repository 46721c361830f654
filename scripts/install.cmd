@echo off
rem Double-click this in the folder that gather.py made, which puts Python's version in it.
setlocal
set "python=python"
py -3 -c "" >nul 2>&1
if not errorlevel 1 set "python=py -3 "
%python% "%~dp0install.py" %*
if errorlevel 9009 echo Python was not found. Install it, then try again.
pause
