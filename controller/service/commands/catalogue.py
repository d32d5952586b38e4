"""Every command that REST and the SCADA servers offer."""

from controller.service.commands import farm, turbine
from controller.service.commands.reactive import command as reactive

COMMANDS = *farm.COMMANDS, *turbine.COMMANDS, *reactive.COMMANDS
