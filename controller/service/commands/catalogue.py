"""Every command that REST and the SCADA servers offer."""

from controller.service.commands import farm, schedule, several, turbine
from controller.service.commands.reactive import command as reactive

COMMANDS = *farm.COMMANDS, *schedule.COMMANDS, *turbine.COMMANDS, *several.COMMANDS, *reactive.COMMANDS
