@echo off
rem Double-click this to run the laboratory in this folder.
setlocal
cd /d "%~dp0"
if errorlevel 1 goto not_local
if exist .venv\Scripts\soildaq.exe goto run
if not exist pyproject.toml goto not_installed

set "python=python"
py -3 -c "" >nul 2>&1
if not errorlevel 1 set "python=py -3"
%python% -c "import sys"
if errorlevel 1 goto no_python
%python% scripts\environment.py
if errorlevel 1 goto failed
echo Setting up soildaq. This happens once, and needs the internet.
.venv\Scripts\python.exe -m pip install --quiet -c constraints.txt -e .
if errorlevel 1 goto not_set_up

:run
.venv\Scripts\soildaq.exe start %*
if errorlevel 1 goto failed
exit /b 0

:not_local
echo Copy this folder to the computer's own disk, then try again.
goto failed
:not_installed
echo soildaq is not installed in this folder. If this is a ZIP file, extract it first.
echo On an offline computer, double-click install.cmd.
goto failed
:no_python
echo Python was not found. Install it from python.org, then try again.
goto failed
:not_set_up
echo soildaq could not be set up, and the lines above say why.
echo If this computer has no internet, see docs\installing.md.
:failed
pause
exit /b 1
