"""A turnstile in pulse mode, behind a Modbus module that pymodbus plays.

Usage: turnstile.py tcp|rtuovertcp PORT, or turnstile.py rtu DEVICE.

Coil 2 unlocks it and coil 3 cancels that. It prints each change of its state.
A line such as "passed 1" on standard input sets a discrete input, and is
answered with "read" once the gate has polled the new level several times.
"""
import asyncio
import sys

from pymodbus.datastore import ModbusSequentialDataBlock, ModbusServerContext, ModbusSlaveContext
from pymodbus.server.async_io import ModbusSerialServer, ModbusTcpServer
from pymodbus.transaction import ModbusRtuFramer, ModbusSocketFramer

RELAY, STOP = 2, 3
INPUTS = ["passed", "override", "inhibit", "tamper"]


def say(text):
    print(text, flush=True)


class Coils(ModbusSequentialDataBlock):
    def setValues(self, address, values):
        before = list(self.values)
        super().setValues(address, values)
        if self.values[RELAY] and self.values[STOP]:
            say("free passage")
        for coil, state in (RELAY, "unlocked"), (STOP, "stopped"):
            if self.values[coil] and not before[coil]:
                say(state)


class Contacts(ModbusSequentialDataBlock):
    polls_left = 0

    def getValues(self, address, count=1):
        self.polls_left -= 1
        if self.polls_left == 0:
            say("read")
        return super().getValues(address, count)


async def main(protocol, where):
    # The fire loop is closed, and the relay is on, as a crash would have left it.
    contacts = Contacts(0, [False, False, True, False])
    coils = Coils(0, [False, False, True, False])
    context = ModbusServerContext({1: ModbusSlaveContext(co=coils, di=contacts, zero_mode=True)}, single=False)
    if protocol == "rtu":
        await ModbusSerialServer(context, ModbusRtuFramer, port=where, baudrate=115200).start()
    else:
        framer = ModbusSocketFramer if protocol == "tcp" else ModbusRtuFramer
        server = ModbusTcpServer(context, framer, address=("127.0.0.1", int(where)), allow_reuse_address=True)
        serving = asyncio.create_task(server.serve_forever())
        await asyncio.wait([serving, server.serving], return_when=asyncio.FIRST_COMPLETED)
    say("ready")
    while line := await asyncio.to_thread(sys.stdin.readline):
        name, level = line.split()
        contacts.values[INPUTS.index(name)] = level == "1"
        contacts.polls_left = 4


asyncio.run(main(*sys.argv[1:]))
