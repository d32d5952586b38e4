"""Every command that REST and the SCADA servers offer."""

from controller.service.commands import farm, turbine

COMMANDS = *farm.COMMANDS, *turbine.COMMANDS
