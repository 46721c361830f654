import os
import socket
import struct
from asyncio import to_thread
from contextlib import ExitStack

import pytest
import serial
from serial.tools.list_ports_common import ListPortInfo

from config.loader import LabFileError, parse
from drivers.balance.driver import watch_balance
from drivers.counter.links import open_links
from drivers.lines.ports import is_same_port, open_port, read_some, why_not_open, with_lasting_names
from drivers.protocols.frames import Parser
from drivers.protocols.makes import PROTOCOLS
from simulators.balance import Balance
from simulators.wire import Wire
from tests.drivers.listening import listening, needs_pty
from tests.drivers.test_balance import behind_rfc2217, reading, settings, weighs
from tests.site import until

LINE = b"S S     6187.0 g\r\n"


@pytest.fixture
def connected():
    """Give a `socket://` port, and the device server's end of it."""
    with socket.create_server(("127.0.0.1", 0)) as server:
        address = f"socket://127.0.0.1:{server.getsockname()[1]}"
        with open_port(address, 9600, "8N1", timeout_s=20) as port, server.accept()[0] as device:
            yield port, device


def test_a_socket_gives_a_whole_line_in_one_read(connected):
    port, device = connected
    assert port.in_waiting == 0
    device.sendall(b">" + LINE)
    assert port.read(1) == b">"
    assert (port.in_waiting, read_some(port)) == (len(LINE), LINE)


@pytest.mark.parametrize("reset", [False, True])
def test_a_socket_that_ended_is_not_taken_for_silence_and_is_closed(connected, reset):
    port, device = connected
    if reset and os.name == "posix":
        device.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    device.close()
    with pytest.raises(OSError):
        read_some(port)
    connection = port._socket
    port.close()
    assert connection.fileno() == -1


@pytest.mark.parametrize("scheme", ["socket", "rfc2217"])
async def test_a_line_where_nothing_is_sent_is_still_probed(scheme):
    def mute(send):
        return lambda data: None

    await (wire := Wire(behind_rfc2217(mute) if scheme == "rfc2217" else mute)).plug()
    port = await to_thread(open_port, wire.address(scheme), 9600, "8N1")
    assert port._socket.getsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE)
    if hasattr(socket, "TCP_KEEPIDLE"):  # which is two hours unless it is set
        assert port._socket.getsockopt(socket.IPPROTO_TCP, socket.TCP_KEEPIDLE) < 10
    await to_thread(port.close)
    await wire.unplug()


async def test_a_keepalive_option_that_is_refused_drops_no_line(monkeypatch):
    monkeypatch.setattr(socket, "TCP_KEEPIDLE", 9999, raising=False)  # no system has that option
    async with reading(Balance(speed=100).wire) as heard:
        assert (await heard.next(bool)).problem is None


@pytest.mark.parametrize("other", ["com3", "Com3", r"\\.\COM3"])
def test_windows_has_one_port_under_several_spellings(tmp_path, other):
    def lab_file(group, keys, more=""):
        tables = f"[{group}.a]\nport = 'COM3'\n{keys}\n[{group}.b]\nport = '{other}'\n{keys}\n"
        return parse(tmp_path / "lab.toml", f"[lab]\nname = 'L'\n{tables}{more}".encode())

    assert is_same_port("COM3", other) and not is_same_port("COM30", other)
    with pytest.raises(LabFileError, match="is also a's"):
        lab_file("balances", "protocol = 'sbi'")
    with pytest.raises(LabFileError, match="the same count as a"):
        lab_file("compactors", "blows.address = 0")
    with open_links(lab_file("compactors", "blows.address = 0", "device_id = 2").compactors) as to:
        assert to["a"] is to["b"]


async def test_an_rfc2217_socket_that_was_reset_is_closed():
    await (wire := Wire(behind_rfc2217(lambda send: lambda data: None))).plug()
    port = await to_thread(open_port, wire.address("rfc2217"), 9600, "8N1")
    connection = port._socket
    await wire.unplug()

    def is_reset():
        try:
            connection.send(b"x")
        except OSError:
            return True

    await until(is_reset)
    await to_thread(port.close)
    assert connection.fileno() == -1


async def test_a_raw_server_is_not_said_to_be_absent_for_lack_of_rfc2217():
    await (wire := Wire(lambda send: lambda data: None)).plug()
    address = wire.address("rfc2217") + "?timeout=0.2"
    with pytest.raises(serial.SerialException) as refusal:
        await to_thread(open_port, address, 9600, "8N1")
    assert "use socket://" in why_not_open(address, refusal.value)
    await wire.unplug()


@needs_pty
@pytest.mark.parametrize("pty", [False, True])
async def test_a_balance_is_read_with_over_1024_files_open(tmp_path, pty):
    import resource

    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    balance = Balance(speed=100, link=tmp_path / "port" if pty else None)
    with ExitStack() as stack:
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(limits[0], 2048), limits[1]))
        stack.callback(resource.setrlimit, resource.RLIMIT_NOFILE, limits)
        for _ in range(1024):
            stack.callback(os.close, os.open(os.devnull, os.O_RDONLY))
        async with reading(balance.wire) as heard:
            assert (await heard.next(bool)).problem is None


@needs_pty
async def test_the_system_is_told_to_mark_parity_errors(tmp_path):
    import termios

    balance = Balance("and", speed=100, link=tmp_path / "port")
    await balance.wire.plug()
    with_parity = settings(str(tmp_path / "port"), "and").model_copy(update={"framing": "7E1"})
    async with listening(watch_balance, with_parity) as heard:
        await heard.next(weighs(0))
        terminal = os.open(tmp_path / "port", os.O_RDONLY | os.O_NOCTTY)
        modes = termios.tcgetattr(terminal)[0]
        os.close(terminal)
    await balance.wire.unplug()
    marking = termios.INPCK | termios.PARMRK
    assert modes & (marking | termios.IGNPAR | termios.ISTRIP) == marking


@pytest.mark.parametrize(
    ("protocol", "line"), [("and", b"ST,+006187.0  g"), ("ohaus", b"-    6187.0 g")]
)
def test_a_line_with_a_marked_byte_is_no_weight(protocol, line):
    parser = Parser(PROTOCOLS[protocol].classify)
    assert parser.feed(line + b"\r\n")[0].kind == "weight"
    for at in range(len(line)):
        (frame,) = parser.feed(line[:at] + b"\xff\0" + line[at:] + b"\r\n")
        assert frame.kind == "error"


def test_ports_are_listed_by_names_that_survive_replugging(tmp_path):
    folders, found = [tmp_path / "by-id", tmp_path / "by-path"], []
    for n, (product, serial_number) in enumerate([(1, "A1"), (2, None), (3, "0001"), (3, "0001")]):
        (device := tmp_path / f"ttyUSB{n}").touch()
        found.append(port := ListPortInfo(str(device)))
        port.vid, port.pid, port.serial_number, port.location = 1, product, serial_number, f"1-{n}"
        port.description = "USB serial"
        for folder in folders:
            folder.mkdir(exist_ok=True)
            (folder / f"link{n}").symlink_to(device)
    listed = with_lasting_names([ListPortInfo("COM1"), *found], folders)
    assert [port.removeprefix(f"{tmp_path}/") for port, _ in listed] == [
        *("by-id/link0", "by-path/link1", "by-path/link2", "by-path/link3", "COM1")
    ]
    assert (listed[0].description, listed[-1].description) == ("USB serial, A1 (ttyUSB0)", "COM1")
