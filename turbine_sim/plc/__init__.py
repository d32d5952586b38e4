"""The simulated plant behind real OPC UA and Modbus servers."""
