"""The OPC UA and Modbus servers that the site's SCADA talks to."""
