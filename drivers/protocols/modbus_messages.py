"""A Modbus request for some registers, and what its reply means. No I/O."""

from collections.abc import Iterator
from contextlib import suppress

from pymodbus.exceptions import ModbusException
from pymodbus.framer import FramerRTU
from pymodbus.pdu import DecodePDU, ModbusPDU
from pymodbus.pdu.register_message import ReadHoldingRegistersRequest, ReadInputRegistersRequest

from config.messages import BAUD_AND_FRAMING, IN_THE_LAB_FILE, joined, setting
from drivers.protocols.registers import Block, CounterError, NoSuchRegisterError

_REQUESTS = {"holding": ReadHoldingRegistersRequest, "input": ReadInputRegistersRequest}
_DECODER = DecodePDU(is_server=False)
_REPLY_TO_FOLLOW = 5
_DEVICE_ID = setting("device_id")
_EXCEPTIONS = {  # those that are not about the request, by code
    _REPLY_TO_FOLLOW: "is busy. Check that nothing else polls it",
    6: "is busy. Check that nothing else polls it",
    10: "has no route in its gateway. Check " + _DEVICE_ID + ", and the gateway's settings",
    11: "does not answer its gateway. Check its power, cable and " + _DEVICE_ID,
}


class StrayReplyError(NoSuchRegisterError):
    """What came was not the answer to the request, which may yet come."""


def request(device_id: int, block: Block) -> ModbusPDU:
    return _REQUESTS[block.table](address=block.address, count=block.size, dev_id=device_id)


def rtu_frames(data: bytes) -> Iterator[bytes]:
    """Find the replies to reads that have a good CRC, among any other bytes."""
    for start in range(len(data) - 4):
        function, size = data[start + 1], data[start + 2]
        length = 5 if function in (0x83, 0x84) else 5 + size if function in (3, 4) else 0
        frame = data[start : start + length]
        is_whole = length and len(frame) == length
        if is_whole and FramerRTU.compute_CRC(frame[:-2]).to_bytes(2) == frame[-2:]:
            yield frame


def is_tcp_frame(data: bytes) -> bool:
    """Say whether bytes begin as a Modbus TCP message does."""
    return len(data) >= 8 and data[2:5] == b"\0\0\0" and data[5] >= 3 and data[7] > 0


def tcp_length(data: bytes, question: bytes) -> int:
    """Give the length of the Modbus TCP message that some bytes begin with, once it is whole."""
    if not is_tcp_frame(data):
        return 0
    length = 6 + data[5]
    # Some devices copy the request's header, with its length. A reply has its own count of bytes.
    if length == len(question) and not question.startswith(data[:length]) and len(data) > 8:
        length = 9 + data[8] if data[7] in (3, 4) else 9 if data[7] in (0x83, 0x84) else length
    return length if len(data) >= length else 0


def has_wide_registers(body: bytes, block: Block) -> bool:
    """Say whether a reply has four bytes for each register, as Enron's Modbus does."""
    function = _REQUESTS[block.table].function_code
    return len(body) == 2 + 4 * block.size and tuple(body[:2]) == (function, 4 * block.size)


def other_scheme(port: str) -> str:
    scheme, _, address = port.partition("://")
    others = {
        "tcp": ("its gateway is transparent", "socket"),
        "socket": ("it or its gateway speaks Modbus TCP", "tcp"),
    }
    if scheme not in others:
        return ""
    case, other = others[scheme]
    return f" If {case}, set " + setting("port", f"{other}://{address}") + "."


def silence(
    port: str, device_id: int, line: str = "", *, ever_answered: bool = True
) -> CounterError:
    return CounterError(
        f"Device {device_id} does not answer at {port}{line}. Check the counter's power, cable and "
        + _DEVICE_ID
        + (", and its " + BAUD_AND_FRAMING if line else "")
        + ". If it is only slow, raise "
        + setting("timeout_s")
        + "."
        + ("" if ever_answered else other_scheme(port))
    )


def stray_reply(port: str, device_id: int) -> CounterError:
    return StrayReplyError(
        f"Device {device_id} at {port} answered another request. "
        "Check that nothing else polls its line."
    )


def registers(body: bytes, port: str, device_id: int, block: Block) -> list[int]:
    """Read a reply, less its address and its check."""
    function, reply = _REQUESTS[block.table].function_code, None
    with suppress(ModbusException):
        reply = _DECODER.decode(body)
    if reply is None:
        raise stray_reply(port, device_id)
    if reply.function_code == function and len(reply.registers) == block.size:
        return list(reply.registers)
    device, code = f"Device {device_id} at {port}", reply.exception_code
    if has_wide_registers(body, block):
        raise StrayReplyError(
            f"{device} gives four bytes for each register, and not two. soildaq can read such a "
            "device only over Modbus TCP, with "
            + setting("bits", 32)
            + ", and with its counts three or more addresses apart."
        )
    if reply.function_code != function | 0x80:
        raise stray_reply(port, device_id)
    if code in _EXCEPTIONS:
        error = StrayReplyError if code == _REPLY_TO_FOLLOW else CounterError
        raise error(f"{device} " + _EXCEPTIONS[code] + f" (Modbus exception {code}).")
    # Some devices give the code for a fault of their own to any request that they cannot meet.
    raise NoSuchRegisterError(
        f"{device} would not give {block.table} register {block.address} "
        f"(Modbus exception {code}). Check "
        + joined(", ", (_DEVICE_ID, setting("table")))
        + " and "
        + setting("address")
        + IN_THE_LAB_FILE
        + f"{', and the device itself for a fault' if code == 4 else ''}."
    )
